"""What the fits of a table keep, and how a delivery of rows changes that."""
