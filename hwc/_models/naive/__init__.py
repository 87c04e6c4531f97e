"""The seasonal naive forecast."""
