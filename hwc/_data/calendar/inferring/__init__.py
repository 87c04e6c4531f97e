"""The second step: from times to the calendar of each series."""
