"""An autoregression on the scales of a series."""
