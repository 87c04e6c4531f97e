"""Fits that move on in place, a point at a time."""
