"""Arithmetic on blocks.

A profile has three rows with a value for each place in the block: its observations, the sum of
their sizes, and its negative values. Several profiles may be stacked along a second axis.
"""

from __future__ import annotations

import numpy as np

from hwc._base.arrays import Bools, Floats, ratio

# A place in the block that was zero this many times, and never anything else, stays zero.
ALWAYS_ZERO = 4
PRIOR_BLOCKS = 4


def close_blocks(pending: Floats, y: Floats, filled: Floats, size: int) -> tuple[Floats, Floats]:
    """The sums of the blocks that `y` completes, and the rest as rows of (value, stand-in).

    `filled` has stand-ins for the gaps, which count unless most of the block is missing.
    """
    rows = np.vstack([pending.reshape(-1, 2), np.column_stack([y, filled])])
    whole = len(rows) - len(rows) % size
    values, filled = rows[:whole].T.reshape(2, -1, size)
    enough = 2 * np.isnan(values).sum(axis=1) <= size
    return np.where(enough, filled.sum(axis=1), np.nan), rows[whole:]


def in_blocks(y: Floats, first: int, size: int) -> Floats:
    """A row per block, padded with NaN; `first` is the place of the first value."""
    return np.pad(y, (first, -(first + len(y)) % size), constant_values=np.nan).reshape(-1, size)


def _terms(blocks: Floats) -> Floats:
    return np.array([~np.isnan(blocks), np.nan_to_num(np.abs(blocks)), blocks < 0], np.float64)


def tally(profile: Floats, y: Floats, first: int) -> Floats:
    return profile + _terms(in_blocks(y, first, profile.shape[1])).sum(axis=1)


def profiles_before(blocks: Floats) -> Floats:
    """For each block, the profile of the earlier ones."""
    return np.pad(_terms(blocks[:-1]), ((0, 0), (1, 0), (0, 0))).cumsum(axis=1)


def is_open(profile: Floats) -> Bools:
    count, size, _ = profile
    return (size > 0) | (count < ALWAYS_ZERO) | ~size.any(axis=-1, keepdims=True)


def floored(values: Floats, profile: Floats) -> Floats:
    """At or above zero, if no value was ever below."""
    _, _, negatives = profile
    return np.where(negatives.any(axis=-1, keepdims=True), values, np.maximum(values, 0))


def reconcile(fine: Floats, totals: Floats, profile: Floats, ahead: Bools | bool = True) -> Floats:
    """Makes the places `ahead` of each row of `fine` add up to its total; zeroes the others."""
    usable = np.broadcast_to(ahead & is_open(profile), fine.shape)
    fine, totals = np.where(usable, floored(fine, profile), 0.0), floored(totals[:, None], profile)
    sums, sizes = fine.sum(axis=1, keepdims=True), np.abs(fine).sum(axis=1, keepdims=True)
    # Scaling needs a sum that is clear of zero and has the right sign. Otherwise the difference is
    # shared out as the history was.
    observations, summed_sizes, _ = profile
    usual = np.nan_to_num(ratio(summed_sizes, observations))
    scales = (np.abs(sums) > 0.5 * sizes) & (sizes > 1e-12 * usual.sum(axis=-1, keepdims=True))
    scales &= np.sign(sums) * np.sign(totals) >= 0
    shares = usable * usual
    shares = np.where(shares.any(axis=1, keepdims=True), shares, usable)
    shares = np.nan_to_num(ratio(shares, shares.sum(axis=1, keepdims=True)))
    result = np.where(
        scales, fine * (totals / np.where(scales, sums, 1)), fine + shares * (totals - sums)
    )
    return floored(result, profile)


def variance_by_place(errors: Floats) -> Floats:
    """The mean square of each column, drawn towards the overall one if data is thin."""
    count, squares, _ = _terms(errors**2).sum(axis=1)
    overall = squares.sum() / max(count.sum(), 1)
    return (squares + PRIOR_BLOCKS * overall) / (count + PRIOR_BLOCKS)


def cancelling_errors(deviation: Floats, paths: int, random: np.random.Generator) -> Floats:
    """Normal errors for each path, block and place, which leave a block's total nearly as it is."""
    errors = random.standard_normal((paths, *deviation.shape)) * deviation
    shares = np.nan_to_num(ratio(deviation**2, (deviation**2).sum(axis=1, keepdims=True)))
    # The only uncertain place of a block has nothing to cancel against.
    shares[shares > 1 - 1e-9] = 0
    errors -= shares * errors.sum(axis=2, keepdims=True)
    return errors / np.sqrt(1 - shares)
