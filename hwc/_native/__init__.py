"""The Cython module, its driver and its threads."""
