"""One calendar for indexes and tables: from times to positions, and back."""
