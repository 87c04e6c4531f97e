"""The affine model x' = Ax + Bu + k."""
