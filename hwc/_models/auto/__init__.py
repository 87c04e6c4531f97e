"""Automatic forecasting."""
