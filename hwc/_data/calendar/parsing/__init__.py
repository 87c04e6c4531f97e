"""The first step: from whatever a column holds to integer times."""
