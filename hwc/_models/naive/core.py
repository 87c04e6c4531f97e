"""Keeps the latest value at each place in the season."""

from __future__ import annotations

import math
from typing import NamedTuple, Self

import numpy as np

import hwc
from hwc._base.arrays import Floats, require_finite, require_series
from hwc._base.errors import InputError
from hwc._base.names import require, saved_as
from hwc._data.inputs import Observed
from hwc._data.past import Past
from hwc._results.fit_core import FitCore
from hwc._results.forecast import stack_gaussian
from hwc._results.reports.summaries import format_rows

# A fit keeps these sums over its errors. The second divides each square by its age in cycles.
COUNT, SCALED_SQUARES, SQUARES = range(3)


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
    age: Floats = np.where(source, 1.0, cycles) + (rows - source)
    return Repeats(known[source, np.arange(period)].reshape(-1)[:size], age.reshape(-1)[:size])


def fitted_to(model: hwc.SeasonalNaive, seen: Observed, period: int) -> NaiveCore:
    if np.isnan(seen.y).all():
        problem = "has no observation" if len(seen.y) else "is empty"
        raise InputError(f"y {problem}; pass at least one observation")
    if len(seen.y) < period:
        raise InputError(
            f"y is too short: a period of {period} needs as many points and got {len(seen.y)}; "
            "use a shorter period, or 1 to repeat the last value"
        )
    return _filtered(model, Past.of(seen), period)


def _filtered(model: hwc.SeasonalNaive, past: Past, period: int) -> NaiveCore:
    blank = NaiveCore(model, past, np.full(period, np.nan), np.ones(period), np.zeros(3))
    return blank.moved(past.points().y, past)


@saved_as("SeasonalNaiveFit")
class NaiveCore(FitCore):
    """`latest` and `cycles` are those of the next cycle, as in `Repeats`."""

    __slots__ = ("_cycles", "_latest", "sums")

    model: hwc.SeasonalNaive

    def __init__(
        self, model: hwc.SeasonalNaive, past: Past, latest: Floats, cycles: Floats, sums: Floats
    ) -> None:
        super().__init__(model, past)
        self._latest = latest
        self._cycles = cycles
        self.sums = sums

    def face(self) -> hwc.SeasonalNaiveFit[object]:
        return hwc.SeasonalNaiveFit(self)

    def saved_arguments(self) -> dict[str, object]:
        return {
            "model": self.model,
            "past": self.past,
            "latest": self._latest,
            "cycles": self._cycles,
            "sums": self.sums,
        }

    def validate(self) -> None:
        require(self._latest.ndim == 1 and self._latest.shape == self._cycles.shape)
        require(self.sums.shape == (3,) and np.all(self.sums >= 0) and np.all(self._cycles >= 1))
        require(not np.isnan(self._latest).all())

    @property
    def period(self) -> int:
        return len(self._latest)

    @property
    def is_blank(self) -> bool:
        return bool(np.isnan(self._latest).all())

    def sse(self) -> float:
        return float(self.sums[SQUARES])

    def periods(self) -> tuple[float, ...]:
        return (self.period,) if self.period > 1 else ()

    def mean_square(self) -> float:
        return self.sse() / self.sums[COUNT] if self.sums[COUNT] else math.nan

    def moved(self, y: Floats, past: Past) -> Self:
        value, cycles = _repeat(self._latest, self._cycles, y)
        count = len(y)
        squares = (y - value[:count]) ** 2
        counts = ~np.isnan(squares)
        squares = squares[counts]
        sums = [len(squares), (squares / cycles[:count][counts]).sum(), squares.sum()]
        latest, ages = value[count:].copy(), cycles[count:].copy()
        return type(self)(self.model, past, latest, ages, self.sums + sums)

    def advanced(self, y: Floats, X: Floats | None, past: Past) -> Self:
        require_finite("y_new", y, gaps=True)
        return self.moved(y, past)

    def refiltered(self, seen: Observed) -> NaiveCore:
        require_series("y", seen.y)
        return fitted_to(self.model, seen, self.period)

    def rewound(self, length: int) -> NaiveCore | None:
        fit = _filtered(self.model, self.past.until(length), self.period)
        return None if fit.is_blank else fit

    def _replay(self) -> Repeats:
        y = self.past.points().y
        value, cycles = _repeat(np.full(self.period, np.nan), np.ones(self.period), y)
        return Repeats(value[: len(y)], cycles[: len(y)])

    def fitted(self) -> Floats:
        return self._replay().value

    def errors(self) -> Floats:
        value, cycles = self._replay()
        return (self.past.points().y - value) / np.sqrt(cycles)

    def _deviation(self) -> float:
        """Before any place has come twice, the spread of the values stands in, or one's size."""
        if self.sums[COUNT]:
            return math.sqrt(self.sums[SCALED_SQUARES] / self.sums[COUNT])
        known = self._latest[~np.isnan(self._latest)]
        return float(math.sqrt(2) * known.std(ddof=1) if len(known) > 1 else abs(known[0]))

    def _next_cycle(self) -> Repeats:
        is_known = ~np.isnan(self._latest)
        if is_known.all():
            return Repeats(self._latest, self._cycles)
        steps_ago = self._cycles * self.period - np.arange(self.period)
        last = np.where(is_known, steps_ago, np.inf).argmin()
        return Repeats(np.where(is_known, self._latest, self._latest[last]), self._cycles)

    def predict(self, h: int, levels: tuple[float, ...], X: Floats | None) -> Floats:
        value, cycles = self._next_cycle()
        later, place = np.divmod(np.arange(h), self.period)
        if not levels:
            return value[np.newaxis, place]
        deviation = self._deviation() * np.sqrt(cycles[place] + later)
        return stack_gaussian(value[place], deviation, levels)

    def draw(
        self, h: int, paths: int, random: np.random.Generator, errors: str, X: Floats | None
    ) -> Floats:
        value, cycles = self._next_cycle()
        places = min(self.period, h)
        shape = (paths, -(-h // places), places)
        if errors == "gaussian":
            steps = random.normal(0.0, self._deviation(), shape)
        else:
            steps = self._resampled_errors(random, shape)
        steps[:, 0] *= np.sqrt(cycles[:places])
        return (value[:places] + steps.cumsum(axis=1)).reshape(paths, -1)[:, :h]

    def summary(self) -> str:
        rows = {
            "next cycle": self._next_cycle().value,
            "sigma": self._deviation(),
            "sse": self.sse(),
        }
        title = f"SeasonalNaive fitted to {self.past.extent}, period {self.period}"
        return format_rows(title, rows)
