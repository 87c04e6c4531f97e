"""The structural model, and its maximum-likelihood fit."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from . import _checks, _core
from ._arrays import Floats, Ints, require_series
from ._errors import FitError, InputError, InputTypeError
from ._frozen import FrozenMap, describe, settle
from ._inputs import Past, observe
from ._kalman_fit import Estimates, KalmanFit, filter_series, remainder
from ._list_batch import FitsMany
from ._threads import interruptible

DEFAULT_HARMONICS = 12
MAX_HARMONICS = 500
MAX_CELLS = 500_000_000  # points times states
VARIANCES = ("irregular", "level", "trend", "seasonal")
# The prior variance of the initial state, in units of a one-step error: large enough to be diffuse
# to seven digits, and small enough to leave the filter nine.
DIFFUSE = 1e7


@dataclass(frozen=True, repr=False)
class Kalman(FitsMany):
    """A level, a slope and trigonometric seasons that each drift, plus noise.

    periods: any number of them, whole or fractional.
    trend: whether there is a slope.
    harmonics: sine waves per period; by default half the period, and at most 12.
    variances: fixes any of "irregular", "level", "trend" and "seasonal" (one per period).
    """

    periods: float | Sequence[float] = ()
    trend: bool = True
    _: KW_ONLY
    harmonics: int | Sequence[int] | None = None
    variances: Mapping[str, Any] | None = None

    _releases_gil = True

    def __post_init__(self) -> None:
        given = _checks.as_tuple(self.periods)
        periods = tuple(_checks.number("each of periods", m, 2, _checks.MAX_PERIOD) for m in given)
        if len(set(periods)) < len(periods) or len(periods) > _core.MAX_SEASONS:
            raise InputError(
                f"periods must be at most {_core.MAX_SEASONS} different ones; got {given}"
            )
        periods = tuple(int(m) if m.is_integer() else m for m in periods)
        settle(self, periods=periods, trend=_checks.flag("trend", self.trend))
        if self.harmonics is not None:
            pairs = zip(self._per_period("harmonics", self.harmonics), periods, strict=True)
            counts = tuple(_checks.integer("harmonics", k, 1, int(m // 2)) for k, m in pairs)
            _checks.integer("the sum of harmonics", sum(counts), 1, MAX_HARMONICS)
            settle(self, harmonics=counts)
        if self.variances is not None:
            settle(self, variances=self._checked_variances(self.variances))

    def _per_period(self, name: str, value: Any) -> tuple[Any, ...]:
        values, count = _checks.as_tuple(value), len(self._periods())
        if len(values) != count or not count:
            raise InputError(
                f"{name} must have a value for each of {count} period(s); got {value!r}"
            )
        return values

    def _checked_variances(self, given: Any) -> Mapping[str, Any]:
        if not isinstance(given, Mapping):
            raise InputTypeError(f"variances must be a dict such as {{'trend': 0}}; got {given!r}")
        allowed = tuple(name for name in VARIANCES if name != "trend" or self.trend)
        checked: dict[str, Any] = {}
        for name, value in given.items():
            label = f"variances[{_checks.choice('a key of variances', name, allowed)!r}]"
            values = self._per_period(label, value) if name == "seasonal" else (value,)
            values = tuple(x if x is None else _checks.number(label, x, 0, 1e200) for x in values)
            checked[name] = values if name == "seasonal" else values[0]
        return FrozenMap(checked)

    def __repr__(self) -> str:
        return describe(self)

    def _periods(self) -> tuple[float, ...]:
        return _checks.as_tuple(self.periods)

    def _waves(self) -> tuple[Floats, Ints]:
        """Each harmonic's angle per step, and its season."""
        default = [min(int(m // 2), DEFAULT_HARMONICS) for m in self._periods()]
        counts = _checks.as_tuple(self.harmonics or default)
        angles = [
            2 * math.pi * (j + 1) / m
            for m, k in zip(self._periods(), counts, strict=True)
            for j in range(k)
        ]
        return np.array(angles, np.float64), np.repeat(
            np.arange(len(counts), dtype=np.int64), np.array(counts, int)
        )

    def _structure(self) -> _core.Structure:
        return _core.Structure(len(self._periods()), *self._waves())

    def _rank(self) -> int:
        """How many observations it takes to pin down the initial state."""
        angles = np.unique(self._waves()[0].round(12))
        return 1 + self.trend + 2 * len(angles) - int(np.count_nonzero(angles > math.pi - 1e-9))

    def _prior(self) -> Floats:
        prior = DIFFUSE * np.eye(2 + 2 * len(self._waves()[0]))
        prior[1, 1] *= self.trend
        return prior

    def _fixed(self) -> Floats:
        """The variances in the C core's order, NaN where they are to be estimated."""
        given = {"seasonal": [None] * len(self._periods()), **(self.variances or {})}
        trend = given.get("trend") if self.trend else 0.0
        return np.array(
            [given.get("irregular"), given.get("level"), trend, *given["seasonal"]], float
        )

    def _rigid_fit(self, y: Floats) -> tuple[Floats, float]:
        """The initial state of a model that does not drift, and the size of a one-step error.

        Centring the prior there keeps its finite variance from biasing anything.
        """
        seen = np.flatnonzero(~np.isnan(y))[: int(max(5000, 2 * max(self._periods(), default=0)))]
        time = (seen - seen[0]).astype(np.float64)
        turns = np.outer(time, self._waves()[0])
        waves = np.stack([np.cos(turns), np.sin(turns)], axis=2).reshape(len(seen), -1)
        design = np.column_stack([np.ones(len(seen)), time / len(y) * self.trend, waves])
        values = y[seen] - y[seen[0]]
        state = np.linalg.lstsq(design, values, rcond=1e-7)[0]
        changes = np.diff(values - design @ state)
        later = np.diff(y[~np.isnan(y)])[len(seen) - 1 :]
        state[0], state[1] = state[0] + y[seen[0]], state[1] / len(y) * self.trend
        scale = math.sqrt(np.mean(changes**2))
        if scale <= 1e-13 * np.abs(y[seen]).max():
            return state, math.sqrt(np.mean(later**2)) if len(later) else 0.0
        return state, scale

    def _require_enough(self, y: Floats, estimates: int) -> None:
        seen = np.flatnonzero(~np.isnan(y))
        needed, cycle = self._rank() + estimates + 1, math.ceil(max(self._periods(), default=0))
        if len(seen) < needed or len(y) - seen[0] < cycle:
            raise InputError(
                f"y is too short: this model needs at least {max(needed, cycle)} points and got "
                f"{len(seen)} observed; use fewer periods or harmonics"
            )
        if len(y) * len(self._prior()) > MAX_CELLS:
            raise InputError(
                f"{len(y):,} points times {len(self._prior())} states exceed the limit of "
                f"{MAX_CELLS:,}; use fewer points or harmonics"
            )

    def fit(self, y: Any, X: Any = None) -> KalmanFit:
        """Estimates the variances by maximum likelihood. NaN marks a gap."""
        seen = observe(y, X)
        if seen.X is not None:
            raise InputError("Kalman takes no regressors; drop X=, or use HoltWinters or Auto")
        require_series("y", seen.y)
        variances = self._fixed()
        free = np.isnan(variances)
        self._require_enough(seen.y, int(free.sum()))
        first = int(np.isnan(seen.y).argmin())
        start, scale = self._rigid_fit(seen.y)
        least = math.sqrt(np.nansum(variances))
        scale, converged = max(scale * free.any(), least), True
        if not (free.any() or least):
            raise InputError("variances are all zero, which leaves nothing to filter; free one")
        if scale < 1 / _checks.MAX_MAGNITUDE:
            # An exact fit: the filter still needs some noise, and reports none.
            scale, variances = 0.0, np.eye(len(variances))[0]
        else:
            variances /= scale**2
        if scale and free.any():
            rest = remainder(self, start, seen.y[first:]) / scale
            structure, prior = self._structure(), self._prior()
            converged = interruptible(
                lambda cancel: structure.fit(variances, rest, prior, cancel),
                50 * len(rest) * prior.size,
            )
        if not np.isfinite(variances).all():
            raise FitError("the likelihood is not finite for y; rescale it, or fix fewer variances")
        return filter_series(
            self, Past.of(seen), Estimates(variances, scale, start, first, converged)
        )
