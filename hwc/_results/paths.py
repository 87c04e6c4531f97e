"""Sample paths, of one fit and of many."""

from __future__ import annotations

import abc
import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats
from hwc._base.errors import InputError, warn
from hwc._data.ahead import Ahead
from hwc._results.fit import BaseFit

TOO_MANY = "use fewer paths or a smaller h"


def read_simulation(
    h: int, paths: int, seed: Any, errors: str, series: int = 1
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


def cannot_simulate(model: Any) -> InputError:
    return InputError(f"the fits of {model!r} cannot simulate; use another of hwc's models")


class SimulatingFit(BaseFit):
    """For fits that have sample paths."""

    __slots__ = ()

    @abc.abstractmethod
    def _draw(
        self, h: int, paths: int, random: np.random.Generator, errors: str, X: Any
    ) -> Floats: ...

    def _resampled_errors(self, random: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """Its own, centred. Those of several variables stay together."""
        own = self._errors()
        own = own[~np.isnan(own).reshape(len(own), -1).any(axis=1)]
        if not len(own):
            raise InputError("errors='bootstrap' needs errors, and this fit has none; drop errors=")
        return random.choice(own - own.mean(axis=0), shape)

    def _without_bootstrap(self) -> InputError:
        return InputError(f"{type(self._model).__name__} has no errors='bootstrap'; drop errors=")

    def _seed_key(self, row: int) -> int:
        """What sets the random numbers of this series apart from those of others in a batch."""
        return row

    def _draw_with(
        self, h: int, paths: int, random: np.random.Generator, errors: str, X: Any
    ) -> Floats:
        """As `_draw`, by a generator that is this series' own."""
        return self._draw(h, paths, random, errors, X)

    def simulate(
        self, h: int, paths: int = 1000, seed: Any = 0, *, errors: str = "gaussian", X: Any = None
    ) -> Floats:
        """Future sample paths. Their sums over the steps give the demand over a lead time.

        Parameters
        ----------
        h, paths : int
            The numbers of steps and of paths.
        seed : optional
            Anything that `numpy.random.default_rng` takes; None gives new paths on every call.
        errors : {"gaussian", "bootstrap"}
            By default paths have the distribution that `forecast` gives. "bootstrap" resamples the
            fit's own centred errors; `Kalman`, `Nested`, `Intermittent` and `Wavelet` refuse it.
        X : array, optional
            The regressors, with a row for each step.

        Returns
        -------
        array of shape (paths, h)
            With a last axis for the variables, if `Affine` has several.

        Examples
        --------
        >>> import hwc
        >>> paths = hwc.Auto(1).fit([0, 3, 0, 0, 5, 1] * 10).simulate(14, paths=500)
        >>> paths.sum(axis=1).shape  # the demand of each path
        (500,)
        """
        h, paths, random, errors = read_simulation(h, paths, seed, errors)
        size = h * paths * math.prod(self._observation_shape())
        checks.output_size(size, TOO_MANY)
        ahead, future = self._past.ahead(h), self._read_future(X, h)
        values = self._draw(ahead.span, paths, random, errors, ahead.widen(future))
        self._finish(values, False)
        return ahead.pick_one(values)


def _observation_shape(fit: Any) -> tuple[int, ...]:
    return fit._observation_shape() if isinstance(fit, BaseFit) else ()


def sample_paths(
    sources: Mapping[int, tuple[Any, int]],
    size: int,
    ahead: Ahead,
    future: Floats | None,
    paths: int,
    random: np.random.Generator,
    errors: str,
) -> Floats:
    """`sources` has the batch and the row of each of `size` series that has a fit."""
    shape = next((_observation_shape(batch._lean_fit(row)) for batch, row in sources.values()), ())
    checks.output_size(size * paths * ahead.span * math.prod(shape), TOO_MANY)
    values = np.full((size, paths, ahead.span, *shape), np.nan)
    entropy = int(random.integers(2**63))
    used: Counter[int] = Counter()
    for series, (batch, row) in sources.items():
        fit = batch._fit(row) if errors == "bootstrap" else batch._lean_fit(row)
        if not isinstance(fit, SimulatingFit):
            raise cannot_simulate(batch.model)
        own, key = None if future is None else future[series], fit._seed_key(series)
        # Equal series have equal keys, and still need paths of their own.
        seeds = [entropy, key, used[key]] if used[key] else [entropy, key]
        used[key] += 1
        values[series] = fit._draw_with(
            ahead.span, paths, np.random.default_rng(seeds), errors, own
        )
    values = ahead.pick(values.swapaxes(0, 1)).swapaxes(0, 1)
    is_finite = np.asarray(np.isfinite(values).all(axis=tuple(range(1, values.ndim))))
    if broken := [series for series in sources if not is_finite[series]]:
        warn(f"{len(broken)} fitted series have paths that are not finite, and get NaN")
        values[broken] = np.nan
    return values
