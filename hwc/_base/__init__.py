"""Errors, argument checks and frozen values."""
