"""The seasonal naive forecast."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats, require_finite, require_series
from hwc._base.errors import InputError
from hwc._base.frozen import describe, settle
from hwc._base.names import public, require, saved
from hwc._data.inputs import Observed, Past, observe
from hwc._data.panel import Panel, from_observed
from hwc._models import seasons
from hwc._models.base import FitsMany
from hwc._results.fit import format_rows
from hwc._results.forecast import stack_gaussian
from hwc._results.paths import SimulatingFit


class Repeats(NamedTuple):
    """For each new point and then each of the next cycle: its forecast, and that one's age."""

    value: Floats
    cycles: Floats


def _repeat(latest: Floats, cycles: Floats, y: Floats) -> Repeats:
    """`latest` and `cycles` are those of the cycle that begins with `y`."""
    period, size = len(latest), len(latest) + len(y)
    known = np.concatenate([latest, y, np.full(-size % period, np.nan)]).reshape(-1, period)
    rows = np.arange(len(known))[:, None]
    source = np.maximum.accumulate(np.where(np.isnan(known), 0, rows))
    age: Any = rows - source + np.where(source, 1.0, cycles)
    return Repeats(known[source, np.arange(period)].reshape(-1)[:size], age.reshape(-1)[:size])


@public
@saved
@dataclass(frozen=True, repr=False)
class SeasonalNaive(FitsMany):
    """Forecasts each step by the latest observation at the same place in the season.

    It is the baseline that any other model has to beat. Intervals take each place for a random
    walk. A place that was never observed gets the last observation of all.

    Parameters
    ----------
    period : int, optional
        Points per season; 1 repeats the last value. By default it is read from dates, or else
        detected.

    Examples
    --------
    >>> import hwc
    >>> hwc.SeasonalNaive(3).fit([1, 5, 3, 2, 6, 4]).forecast(4).mean.tolist()
    [2.0, 6.0, 4.0, 2.0]
    """

    period: int | None = None

    def __post_init__(self) -> None:
        if self.period is not None:
            settle(self, period=checks.integer("period", self.period, 1, checks.MAX_PERIOD))

    def __repr__(self) -> str:
        return describe(self)

    def _shortest_periods(self, panel: Panel, threads: int | None) -> Any:
        return seasons.shortest(panel, threads, self.period)

    def _period_of(self, seen: Observed) -> int:
        if self.period is not None:
            return seasons.stated(self.period, seen.seasons).period
        if seen.seasons:
            return seen.seasons.period
        return int(seasons.detect_periods(from_observed([seen]), 1)[0])

    def fit(self, y: Any, X: Any = None) -> SeasonalNaiveFit:
        """Keeps the last cycle, and measures how much one cycle differs from the next.

        Parameters
        ----------
        y : array or Series
            One series. NaN, None and masked values are gaps, and dates give the period and the
            labels.
        X : None
            This model takes no regressors.

        Returns
        -------
        SeasonalNaiveFit

        Examples
        --------
        >>> import hwc
        >>> hwc.SeasonalNaive().fit([3, 8, 5, 1] * 20).period
        4
        """
        seen = observe(y, X)
        if seen.X is not None:
            raise InputError("SeasonalNaive takes no regressors; drop X=, or use Auto")
        require_series("y", seen.y)
        return _fitted_to(self, seen, self._period_of(seen))


def _fitted_to(model: SeasonalNaive, seen: Observed, period: int) -> SeasonalNaiveFit:
    if np.isnan(seen.y).all():
        problem = "has no observation" if len(seen.y) else "is empty"
        raise InputError(f"y {problem}; pass at least one observation")
    if len(seen.y) < period:
        raise InputError(
            f"y is too short: a period of {period} needs as many points and got {len(seen.y)}; "
            "use a shorter period, or 1 to repeat the last value"
        )
    return _filtered(model, Past.of(seen), period)


def _filtered(model: SeasonalNaive, past: Past, period: int) -> SeasonalNaiveFit:
    blank = SeasonalNaiveFit(model, past, np.full(period, np.nan), np.ones(period), np.zeros(3))
    return blank._moved(past.arrays()[0], past)


@saved
class SeasonalNaiveFit(SimulatingFit):
    """A fitted `SeasonalNaive`."""

    __slots__ = ("_cycles", "_latest", "_sums")

    def __init__(
        self, model: SeasonalNaive, past: Past, latest: Floats, cycles: Floats, sums: Floats
    ) -> None:
        super().__init__(model, past)
        self._latest, self._cycles = latest, cycles  # of the next cycle, as in `Repeats`
        self._sums = sums  # errors, their squares per cycle of age, and their plain squares

    def _arguments(self) -> dict[str, Any]:
        return self._named("model", "past", "latest", "cycles", "sums")

    def _validate(self) -> None:
        require(self._latest.ndim == 1 and self._latest.shape == self._cycles.shape)
        require(self._sums.shape == (3,) and np.all(self._sums >= 0) and np.all(self._cycles >= 1))
        require(not np.isnan(self._latest).all())

    @property
    def period(self) -> int:
        """The period in use, whether it was given, read from dates or detected."""
        return len(self._latest)

    @property
    def sse(self) -> float:
        """Sum of squared `residuals`."""
        return float(self._sums[2])

    def _periods(self) -> tuple[float, ...]:
        return (self.period,) if self.period > 1 else ()

    def _mean_square(self) -> float:
        return self.sse / self._sums[0] if self._sums[0] else math.nan

    def _moved(self, y: Floats, past: Past) -> Self:
        (value, cycles), count = _repeat(self._latest, self._cycles, y), len(y)
        squares = (y - value[:count]) ** 2
        counts = ~np.isnan(squares)
        squares = squares[counts]
        sums = [len(squares), (squares / cycles[:count][counts]).sum(), squares.sum()]
        latest, ages = value[count:].copy(), cycles[count:].copy()
        return type(self)(self._model, past, latest, ages, self._sums + sums)

    def _advanced(self, y: Floats, X: Floats | None, past: Past) -> Self:
        require_finite("y_new", y, gaps=True)
        return self._moved(y, past)

    def _refiltered(self, seen: Observed) -> Any:
        require_series("y", seen.y)
        return _fitted_to(self._model, seen, self.period)

    def _rewound(self, length: int) -> Any:
        fit = _filtered(self._model, self._past.until(length), self.period)
        return None if np.isnan(fit._latest).all() else fit

    def _replay(self) -> Repeats:
        y = self._past.arrays()[0]
        value, cycles = _repeat(np.full(self.period, np.nan), np.ones(self.period), y)
        return Repeats(value[: len(y)], cycles[: len(y)])

    def _fitted(self) -> Floats:
        return self._replay().value

    def _errors(self) -> Floats:
        value, cycles = self._replay()
        return (self._past.arrays()[0] - value) / np.sqrt(cycles)

    def _deviation(self) -> float:
        """Before any place has come twice, the spread of the values stands in, or one's size."""
        if self._sums[0]:
            return math.sqrt(self._sums[1] / self._sums[0])
        known = self._latest[~np.isnan(self._latest)]
        return float(math.sqrt(2) * known.std(ddof=1) if len(known) > 1 else abs(known[0]))

    def _next_cycle(self) -> Repeats:
        is_known = ~np.isnan(self._latest)
        if is_known.all():
            return Repeats(self._latest, self._cycles)
        steps_ago = self._cycles * self.period - np.arange(self.period)
        last = np.where(is_known, steps_ago, np.inf).argmin()
        return Repeats(np.where(is_known, self._latest, self._latest[last]), self._cycles)

    def _predict(self, h: int, levels: tuple[float, ...], X: Floats | None) -> Floats:
        (value, cycles), (later, place) = self._next_cycle(), np.divmod(np.arange(h), self.period)
        if not levels:
            return value[np.newaxis, place]
        deviation = self._deviation() * np.sqrt(cycles[place] + later)
        return stack_gaussian(value[place], deviation, levels)

    def _draw(self, h: int, paths: int, random: np.random.Generator, errors: str, X: Any) -> Floats:
        (value, cycles), places = self._next_cycle(), min(self.period, h)
        shape = (paths, -(-h // places), places)
        if errors == "gaussian":
            steps = random.normal(0.0, self._deviation(), shape)
        else:
            steps = self._resampled_errors(random, shape)
        steps[:, 0] *= np.sqrt(cycles[:places])
        return (value[:places] + steps.cumsum(axis=1)).reshape(paths, -1)[:, :h]

    def summary(self) -> str:
        rows = {"next cycle": self._next_cycle().value, "sigma": self._deviation(), "sse": self.sse}
        title = f"SeasonalNaive fitted to {self._past.extent}, period {self.period}"
        return format_rows(title, rows)
