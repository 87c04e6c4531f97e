"""Long tables in and out."""
