"""Backtests and model selection."""
