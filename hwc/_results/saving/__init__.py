"""Writes fits to files and pickles."""
