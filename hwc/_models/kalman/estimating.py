"""The maximum-likelihood fit of a structural model."""

from __future__ import annotations

import math

import numpy as np

import hwc
from hwc._base import checks
from hwc._base.arrays import Floats, require_series
from hwc._base.errors import FitError, InputError
from hwc._data.inputs import Observed
from hwc._data.past import Past
from hwc._models.kalman.core import Estimates, KalmanCore, filter_series, remainder
from hwc._models.kalman.structure import LEVEL, SLOPE, StateSpace, state_space
from hwc._native.threads import interruptible

MAX_CELLS = 500_000_000  # This limits points times states.
REFINEMENTS = 3  # These win back the digits that the normal equations lose.


def _rigid_fit(space: StateSpace, y: Floats) -> tuple[Floats, float]:
    """The initial state of a model that does not drift, and the size of a one-step error.

    Centring the prior there keeps its finite variance from biasing anything.
    """
    seen = np.flatnonzero(~np.isnan(y))[: int(max(5000, 2 * max(space.periods, default=0)))]
    time = (seen - seen[0]).astype(np.float64)
    turns = np.outer(time, space.angles)
    waves = np.stack([np.cos(turns), np.sin(turns)], axis=2).reshape(len(seen), -1)
    design = np.column_stack([np.ones(len(seen)), time / len(y) * space.has_trend, waves])
    values = y[seen] - y[seen[0]]
    # Such products would wake the threads of BLAS, which then spin beside those of a batch.
    inverse = np.linalg.pinv(np.einsum("ti,tj", design, design), 1e-13, hermitian=True)
    state, rest = np.zeros(len(inverse)), values
    for _ in range(REFINEMENTS):
        state += inverse @ np.einsum("ti,t", design, rest)
        rest = values - np.einsum("ti,i", design, state)
    changes = np.diff(rest)
    later = np.diff(y[~np.isnan(y)])[len(seen) - 1 :]
    state[LEVEL] += y[seen[0]]
    state[SLOPE] = state[SLOPE] / len(y) * space.has_trend
    scale = math.sqrt(np.mean(changes**2))
    if scale <= 1e-13 * np.abs(y[seen]).max():
        return state, math.sqrt(np.mean(later**2)) if len(later) else 0.0
    return state, scale


def _require_enough(space: StateSpace, y: Floats, estimates: int) -> None:
    seen = np.flatnonzero(~np.isnan(y))
    needed, cycle = space.rank + estimates + 1, math.ceil(max(space.periods, default=0))
    if len(seen) < needed or len(y) - seen[0] < cycle:
        raise InputError(
            f"y is too short: this model needs at least {max(needed, cycle)} points and got "
            f"{len(seen)} observed; use fewer periods or harmonics"
        )
    if len(y) * space.size > MAX_CELLS:
        raise InputError(
            f"{len(y):,} points times {space.size} states exceed the limit of "
            f"{MAX_CELLS:,}; use fewer points or harmonics"
        )


def estimate(model: hwc.Kalman, seen: Observed) -> KalmanCore:
    space = state_space(model)
    if seen.X is not None:
        raise InputError("Kalman takes no regressors; drop X=, or use HoltWinters or Auto")
    require_series("y", seen.y)
    variances = space.fixed()
    free = np.isnan(variances)
    _require_enough(space, seen.y, int(free.sum()))
    first = int(np.isnan(seen.y).argmin())
    start, scale = _rigid_fit(space, seen.y)
    least = math.sqrt(np.nansum(variances))
    scale = max(scale, least) if free.any() else least
    converged = True
    if not (free.any() or least):
        raise InputError("variances are all zero, which leaves nothing to filter; free one")
    if scale < 1 / checks.MAX_MAGNITUDE:
        # An exact fit: the filter still needs some noise, and reports none.
        scale, variances = 0.0, np.eye(len(variances))[0]
    else:
        variances /= scale**2
    if scale and free.any():
        rest = remainder(space, start, seen.y[first:]) / scale
        structure, prior = space.to_core(), space.prior()
        converged = interruptible(
            lambda cancel: structure.fit(variances, rest, prior, cancel),
            50 * len(rest) * prior.size,
        )
    if not np.isfinite(variances).all():
        raise FitError("the likelihood is not finite for y; rescale it, or fix fewer variances")
    return filter_series(model, Past.of(seen), Estimates(variances, scale, start, first, converged))
