"""Which bounds and quantiles a caller wants.

Models know intervals only. A quantile is a bound of the interval that ends there, and the median is
that of the interval at level 0, so the two can never disagree.
"""

from typing import NamedTuple, Self

from hwc._base import checks
from hwc._base.checks import Levels

MEAN = 0  # The mean is this row of a stack. The lower bounds follow, and then the upper ones.


def level_ending_at(probability: float) -> float:
    return round(abs(100 - 200 * probability), 10)


class Wanted(NamedTuple):
    levels: tuple[float, ...] = ()
    quantiles: tuple[float, ...] = ()
    intervals: tuple[float, ...] = ()  # A model has to work out these levels to give both.

    @classmethod
    def of(cls, level: Levels, quantiles: Levels = None) -> Self:
        levels = checks.levels(level)
        if quantiles is None:
            return cls(levels, (), levels)
        probabilities = checks.quantiles(quantiles)
        intervals = {*levels, *map(level_ending_at, probabilities)}
        return cls(levels, probabilities, tuple(sorted(intervals)))

    def row_of(self, level: float, upper: bool) -> int:
        """In a stack of the mean, each interval's lower bound and each interval's upper bound."""
        first = 1 + len(self.intervals) if upper else 1
        return first + self.intervals.index(level)


MEAN_ONLY = Wanted()
