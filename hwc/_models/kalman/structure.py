"""The arguments of a structural model, and the state space that follows from them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats, Ints
from hwc._base.errors import InputError, InputTypeError
from hwc._base.frozen import FrozenMap, describe, settle
from hwc._native import core

DEFAULT_HARMONICS = 12
MAX_HARMONICS = 500
VARIANCES = ("irregular", "level", "trend", "seasonal")
# The prior variance of the initial state, in units of a one-step error: large enough to be diffuse
# to seven digits, and small enough to leave the filter nine.
DIFFUSE = 1e7


@dataclass(frozen=True, repr=False)
class Structural:
    periods: float | Sequence[float] = ()
    trend: bool = True
    _: KW_ONLY
    harmonics: int | Sequence[int] | None = None
    variances: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        given = checks.as_tuple(self.periods)
        periods = tuple(checks.number("each of periods", m, 2, checks.MAX_PERIOD) for m in given)
        if len(set(periods)) < len(periods) or len(periods) > core.MAX_SEASONS:
            raise InputError(
                f"periods must be at most {core.MAX_SEASONS} different ones; got {given}"
            )
        periods = tuple(int(m) if m.is_integer() else m for m in periods)
        settle(self, periods=periods, trend=checks.flag("trend", self.trend))
        if self.harmonics is not None:
            pairs = zip(self._per_period("harmonics", self.harmonics), periods, strict=True)
            counts = tuple(checks.integer("harmonics", k, 1, int(m // 2)) for k, m in pairs)
            checks.integer("the sum of harmonics", sum(counts), 1, MAX_HARMONICS)
            settle(self, harmonics=counts)
        if self.variances is not None:
            settle(self, variances=self._checked_variances(self.variances))

    def _per_period(self, name: str, value: Any) -> tuple[Any, ...]:
        values, count = checks.as_tuple(value), len(self._periods())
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
            label = f"variances[{checks.choice('a key of variances', name, allowed)!r}]"
            values = self._per_period(label, value) if name == "seasonal" else (value,)
            values = tuple(x if x is None else checks.number(label, x, 0, 1e200) for x in values)
            checked[name] = values if name == "seasonal" else values[0]
        return FrozenMap(checked)

    def __repr__(self) -> str:
        return describe(self)

    def _periods(self) -> tuple[float, ...]:
        return checks.as_tuple(self.periods)

    def _waves(self) -> tuple[Floats, Ints]:
        """Each harmonic's angle per step, and its season."""
        default = [min(int(m // 2), DEFAULT_HARMONICS) for m in self._periods()]
        counts = checks.as_tuple(self.harmonics or default)
        angles = [
            2 * math.pi * (j + 1) / m
            for m, k in zip(self._periods(), counts, strict=True)
            for j in range(k)
        ]
        return np.array(angles, np.float64), np.repeat(
            np.arange(len(counts), dtype=np.int64), np.array(counts, int)
        )

    def _structure(self) -> core.Structure:
        return core.Structure(len(self._periods()), *self._waves())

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
