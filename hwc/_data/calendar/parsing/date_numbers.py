"""Whole numbers that spell dates."""

import numpy as np

from hwc._base.arrays import Ints

FIRST_YEAR, END_YEAR = 1900, 2200
LOOKS_LIKE_A_DATE = "looks like a date written as a number"


def _begin_with_years(labels: Ints, digits: int) -> bool:
    """Whether each is a year and so many digits more."""
    return bool(labels.min() > FIRST_YEAR * 10**digits and labels.max() < END_YEAR * 10**digits)


def _count_up_to(places: Ints, last: int) -> bool:
    return bool(np.all((places >= 1) & (places <= last)))


def spell_dates(labels: Ints) -> bool:
    """202412 to 202501 is one month, not 89 steps. Weeks, days, hours and quarters are alike."""
    if _begin_with_years(labels, 1):
        # A few plain counts can end in 1 to 4, but hardly those of two years.
        return _count_up_to(labels % 10, 4) and len(np.unique(labels)) > 4
    if _begin_with_years(labels, 2):
        return _count_up_to(labels % 100, 53)
    for digits in (4, 6, 8, 10):
        if _begin_with_years(labels, digits):
            return _count_up_to(labels // 10 ** (digits - 2) % 100, 12) and (
                digits == 4 or _count_up_to(labels // 10 ** (digits - 4) % 100, 31)
            )
    return False
