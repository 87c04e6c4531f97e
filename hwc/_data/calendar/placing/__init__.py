"""The third step: from times and their calendars to positions."""
