"""Demand that is zero much of the time."""
