"""All that only the files and pickles of earlier releases need. A digit names the format."""
