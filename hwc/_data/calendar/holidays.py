"""Holidays, by the `holidays` package or as given, as a table that a fit can keep."""

from __future__ import annotations

import datetime
import functools
import re
import threading
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from hwc._base.checks import show
from hwc._base.errors import InputError, InputTypeError, optional
from hwc._base.frozen import FrozenMap
from hwc._base.names import require, saved
from hwc._base.quiet import quietly

YEARS = range(1950, 2101)
MAX_HOLIDAYS = 100_000
FIRST_MONDAY = datetime.date(1970, 1, 5)
# These days are not off for everyone, but shops may feel them all the same.
MINOR_CATEGORIES = ("bank", "catholic", "de_facto", "half_day", "optional", "unofficial")
UNNAMED = "holiday"
REMEDY = (
    "pass an ISO country code such as 'US', a subdivision such as 'DE-BY', a list of dates, or a "
    "mapping of dates to names"
)

# Holidays are stated as a place, or as ISO dates with or without their names.
Stated = str | tuple[str, ...] | FrozenMap[str, str]
Named = list[tuple[datetime.date, str]]

_PACKAGE_LOCK = threading.Lock()


@saved
class Holidays(NamedTuple):
    """Days count from Monday, 5 January 1970, and ascend. `codes` has the place of each day's name.

    The first `public` names are those of days off.
    """

    days: tuple[int, ...]
    codes: tuple[int, ...]
    names: tuple[str, ...]
    public: int

    @classmethod
    def of(cls, public: Named, minor: Named) -> Holidays:
        rows = {(date, name, False) for date, name in public}
        rows |= {(date, name, True) for date, name in set(minor) - set(public)}
        names = sorted({(is_minor, name) for _, name, is_minor in rows})
        code_of = {pair: code for code, pair in enumerate(names)}
        pairs = [((date - FIRST_MONDAY).days, code_of[is_minor, x]) for date, x, is_minor in rows]
        days, codes = zip(*sorted(pairs), strict=True)
        return cls(days, codes, tuple(x for _, x in names), sum(not x for x, _ in names))

    def validate(self) -> None:
        require(all(isinstance(name, str) for name in self.names))


def _iso_date(value: Any) -> str:  # noqa: ANN401
    try:
        if isinstance(value, np.datetime64):
            value = value.astype("M8[D]").item()
        if isinstance(value, str):
            value = datetime.datetime.fromisoformat(value.strip())
        return datetime.date(value.year, value.month, value.day).isoformat()
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f"holidays has {show(value)}, which is no date such as '2024-12-25'; {REMEDY}"
        ) from None


def _as_items(value: object) -> list[object]:
    if isinstance(value, datetime.date | np.datetime64):
        return [value]
    if not isinstance(value, Iterable) or isinstance(value, bytes) or hasattr(value, "columns"):
        raise InputTypeError(f"holidays cannot be {show(value)}; {REMEDY}")
    items = [item for item, _ in zip(value, range(MAX_HOLIDAYS + 1), strict=False)]
    if not 1 <= len(items) <= MAX_HOLIDAYS:
        count = "more" if items else "none"
        raise InputError(f"holidays must have 1 to {MAX_HOLIDAYS:,} dates; got {count}; {REMEDY}")
    return items


def checked_holidays(value: Any) -> Stated:  # noqa: ANN401
    """In a form that is hashable and can be saved. It does not ask the package."""
    if isinstance(value, str):
        country, dash, subdivision = value.strip().partition("-")
        if not re.fullmatch("[A-Za-z]{2,3}", country) or bool(dash) != bool(subdivision):
            raise InputError(f"holidays={value!r} is no country; {REMEDY}")
        return f"{country.upper()}{dash}{subdivision}"
    dates = _as_items(value.keys() if hasattr(value, "get_list") else value)
    if not isinstance(value, Mapping):
        return tuple(sorted(set(map(_iso_date, dates))))
    names = list(value.values())
    if wrong := [name for name in names if not isinstance(name, str)]:
        raise InputTypeError(f"holidays must map dates to names; got the name {show(wrong[0])}")
    return FrozenMap(sorted(zip(map(_iso_date, dates), names, strict=True)))


def _from_package(place: str) -> Holidays:
    package = optional("holidays", "holidays")
    country, _, subdivision = place.partition("-")
    try:
        whole = package.country_holidays(country)
    except NotImplementedError:
        raise InputError(
            f"holidays={place!r} names a country that the holidays package does not know; {REMEDY}"
        ) from None
    known = {x.upper(): x for x in (*whole.subdivisions, *whole.subdivisions_aliases)}
    if subdivision and subdivision.upper() not in known:
        raise InputError(
            f"holidays={place!r} names an unknown subdivision; pass {country!r} alone, or with a "
            f"dash and one of {list(whole.subdivisions)}"
        )
    # Without a language that it supports, the package goes by the locale.
    language = "en_US" if "en_US" in whole.supported_languages else whole.default_language

    def named(categories: Iterable[str]) -> Named:
        found = package.country_holidays(
            country,
            known.get(subdivision.upper()),
            years=YEARS,
            language=language,
            categories=tuple(categories),
        )
        pairs = [(date, name) for date in list(found) for name in found.get_list(date)]
        # Some versions list Sweden's Sundays, which belong to the week.
        return [(date, name) for date, name in pairs if name != "Sunday"]

    minor = [x for x in MINOR_CATEGORIES if x in whole.supported_categories]
    easter = optional("dateutil.easter", "holidays").easter
    sundays = [(easter(year), "Easter Sunday") for year in YEARS]
    # For some lunar calendars the package warns that it lacks far years, which nobody asked for.
    with _PACKAGE_LOCK, quietly():
        others = named(minor) if minor else []
        return Holidays.of(named([whole.default_category]), sundays + others)


@functools.lru_cache(maxsize=32)
def holidays_of(stated: Stated) -> Holidays:
    if isinstance(stated, str):
        return _from_package(stated)
    names = stated if isinstance(stated, Mapping) else dict.fromkeys(stated, UNNAMED)
    return Holidays.of([(datetime.date.fromisoformat(x), name) for x, name in names.items()], [])
