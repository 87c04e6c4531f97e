"""Explicit exponential smoothing."""
