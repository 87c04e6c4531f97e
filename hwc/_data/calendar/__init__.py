"""One calendar for indexes and tables. `steps.py` takes times to positions, and `Grid` back."""
