"""What a fit shows to people: summaries, HTML, plots and tests of its errors."""
