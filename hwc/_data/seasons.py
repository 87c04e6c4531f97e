"""The seasons that dates propose."""

from __future__ import annotations

from typing import NamedTuple, TypeVar, cast

from hwc._base.checks import as_tuple
from hwc._base.names import saved
from hwc._data.calendar.clock import DAYS_A_YEAR, Clock

# Periods of so many days count the whole cycle. Others, such as 21 and 252, count business days.
WHOLE_DAYS = (7, 14, 28, 364, 365, DAYS_A_YEAR, 366)


Stated = TypeVar("Stated")


@saved
class Seasons(NamedTuple):
    """What dates propose: whole periods, and the steps in a year unless those periods are one."""

    periods: tuple[int, ...] = ()
    year: float = 0.0
    # Where times are closed, each period that users may name has the positions that it spans.
    aliases: tuple[tuple[float, float], ...] = ()
    clock: Clock | None = None  # Only steps of up to a day, and weeks, have one.

    @classmethod
    def of(cls, period: int) -> Seasons:
        return cls((period,) if period > 1 else ())

    @classmethod
    def of_week(cls, whole_day: int, day: int, week: int, open_week: int) -> Seasons:
        """From the steps in a whole day, the positions in a day and a week, and the open times."""
        aliases: list[tuple[float, float]] = []
        if week != 7 * whole_day or open_week != week:
            aliases = [(whole_day, day), *((whole_day * n, week * n / 7) for n in WHOLE_DAYS)]
            aliases.append((open_week, week))
        periods = tuple(m for m in dict.fromkeys((day, week)) if m > 1)
        return cls(periods, DAYS_A_YEAR * week / 7, tuple(aliases))

    @property
    def period(self) -> int:
        """For a model with one season; 1 for yearly data."""
        return min(self.periods, default=1)

    def counted(self, periods: Stated, whole: bool = True) -> Stated:
        """A user's period, or periods, in positions; each may count open times or whole cycles."""
        if not self.aliases or periods is None:
            return periods
        spans, given = dict(reversed(self.aliases)), as_tuple(periods)
        found = tuple(round(spans.get(m, m)) if whole else spans.get(m, m) for m in given)
        if len(set(found)) < len(found):
            return periods
        return cast(Stated, found if isinstance(periods, tuple) else found[0])

    def of_blocks(self, ratio: int, blocks: int) -> Seasons | None:
        """Those of the sums over blocks of `ratio` positions, so many of which make a cycle."""
        if blocks < 2:
            return None
        whole = {span: said for said, span in reversed(self.aliases)}.get(ratio, ratio)
        aliases = tuple((said / whole, span / ratio) for said, span in self.aliases)
        return Seasons((blocks,), aliases=aliases)


NO_SEASONS = Seasons()
