"""The arguments of `simulate`, and the sample paths of many series."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats
from hwc._base.errors import InputError, warn
from hwc._base.foreign import Seed
from hwc._data.ahead import Ahead
from hwc._results.any_fit import AnyFit
from hwc._results.batch_core import BatchCore
from hwc._results.fit_core import FitCore, cannot_simulate

TOO_MANY = "use fewer paths or a smaller h"


def read_simulation(
    h: int, paths: int, seed: Seed, errors: str, series: int = 1
) -> tuple[int, int, np.random.Generator, str]:
    h, paths = checks.horizon(h), checks.integer("paths", paths, 1, checks.MAX_PATHS)
    checks.output_size(series * h * paths, TOO_MANY)
    errors = checks.choice("errors", errors, ("gaussian", "bootstrap"))
    try:
        return h, paths, np.random.default_rng(seed), errors
    except (TypeError, ValueError):
        raise InputError(
            f"seed must be a non-negative int, a NumPy Generator or None; got {checks.show(seed)}"
        ) from None


def _observation_shape(fit: AnyFit) -> tuple[int, ...]:
    return fit.observation_shape() if isinstance(fit, FitCore) else ()


def sample_paths(
    sources: Mapping[int, tuple[BatchCore, int]],
    size: int,
    ahead: Ahead,
    future: Floats | None,
    paths: int,
    random: np.random.Generator,
    errors: str,
) -> Floats:
    """`sources` has the batch and the row of each of `size` series that has a fit."""
    shape = next((_observation_shape(batch.lean_fit(row)) for batch, row in sources.values()), ())
    checks.output_size(size * paths * ahead.span * math.prod(shape), TOO_MANY)
    values = np.full((size, paths, ahead.span, *shape), np.nan)
    entropy = int(random.integers(2**63))
    used: Counter[int] = Counter()
    for series, (batch, row) in sources.items():
        fit = batch.fit(row) if errors == "bootstrap" else batch.lean_fit(row)
        if not (isinstance(fit, FitCore) and fit.can_simulate):
            raise cannot_simulate(batch.model)
        own, key = None if future is None else future[series], fit.seed_key(series)
        # Equal series have equal keys, and still need paths of their own.
        seeds = [entropy, key, used[key]] if used[key] else [entropy, key]
        used[key] += 1
        values[series] = fit.draw_with(ahead.span, paths, np.random.default_rng(seeds), errors, own)
    values = ahead.pick(values.swapaxes(0, 1)).swapaxes(0, 1)
    is_finite = np.asarray(np.isfinite(values).all(axis=tuple(range(1, values.ndim))))
    if broken := [series for series in sources if not is_finite[series]]:
        warn(f"{len(broken)} fitted series have paths that are not finite, and get NaN")
        values[broken] = np.nan
    return values
