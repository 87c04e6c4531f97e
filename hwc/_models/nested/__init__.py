"""A fine forecast, rescaled to a coarse forecast of its block sums."""
