"""The structural model."""
