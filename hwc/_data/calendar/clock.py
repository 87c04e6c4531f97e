"""How the positions of a dated series fall on days, in the terms of csrc/hwc.h."""

from typing import NamedTuple

from hwc._base.names import saved

DAYS_A_YEAR = 365.25
EVERY_DAY = 0b1111111


@saved
class Clock(NamedTuple):
    steps_a_day: int = 1
    days_a_step: int = 1
    open_days: int = EVERY_DAY  # Each weekday has a bit, and Monday the lowest.

    @property
    def steps_a_year(self) -> float:
        return DAYS_A_YEAR * self.open_days.bit_count() / 7 * self.steps_a_day / self.days_a_step


WEEKLY = Clock(days_a_step=7)
