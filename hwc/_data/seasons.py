"""The seasons that dates propose."""

from __future__ import annotations

from typing import NamedTuple

from hwc._base.names import saved

DAYS_A_YEAR = 365.25


@saved
class Seasons(NamedTuple):
    """What dates propose: whole periods, and the steps in a year unless those periods are one."""

    periods: tuple[int, ...] = ()
    year: float = 0.0

    @classmethod
    def of(cls, period: int | None, year: float) -> Seasons | None:
        """A day is followed by its week."""
        if period is None:
            return None
        is_day = period > 1 and abs(year / period - DAYS_A_YEAR) < 0.01
        return cls((period, 7 * period) if is_day else (period,) * (period > 1), year)
