"""Regressors that hold text or categories. Each level but the commonest becomes a flag."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Floats, Ints, is_missing, is_real
from hwc._base.checks import MAX_LEVELS, show
from hwc._base.errors import InputError
from hwc._data.text import is_blank, is_number

Levels = tuple[str, ...]  # The commonest comes first. A column of numbers has none.
# A fraction with a currency or a unit is a number to be converted, and no level.
_AMOUNT = re.compile(r"\D*\d+([.,]\d+)+\D*")


class Coded(NamedTuple):
    """A column as each row's place among its distinct values, or -1 for a missing one."""

    codes: Ints
    values: list[Hashable]

    def counts(self) -> list[tuple[Hashable, int]]:
        counts = np.bincount(self.codes + 1, minlength=len(self.values) + 1)
        return list(zip([None, *self.values], counts.tolist(), strict=True))


def level_of(value: object) -> str:
    """Equal for 3, 3.0 and "3", as which one column may come; empty for a missing value."""
    if is_missing(value):
        return ""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return unicodedata.normalize("NFKC", str(value)).strip()


def decide_levels(column: str, counts: Iterable[tuple[Hashable, int]], is_category: bool) -> Levels:
    """A column is one of numbers if most of its distinct values are; then any other is a fault.

    Only a category may have whole numbers for levels. Where having no value is commonest, as when
    only promotions are entered, that is a level and no hole.
    """
    tally: Counter[str] = Counter()
    numeric, missing = set(), 0
    for value, count in counts:
        if not (isinstance(value, str) or is_real(value) or is_missing(value)):
            return ()
        if not (level := level_of(value)):
            missing += count
        elif count:
            tally[level] += count
            is_amount = not is_category and _AMOUNT.fullmatch(level)
            if is_real(value) or is_amount or is_number(level):
                numeric.add(level)
    if 2 * len(numeric) > sum(not is_blank(level) for level in tally):
        are_codes = all(level.lstrip("-").isdigit() for level in numeric)
        if not (is_category and are_codes and len(tally) <= MAX_LEVELS):
            return ()
    if len(tally) > MAX_LEVELS:
        raise InputError(
            f"{column} has {len(tally):,} different texts, such as {show(list(tally)[:3])}, and a "
            f"regressor may have {MAX_LEVELS} levels; merge the rare ones, convert it to numbers "
            "or leave it out"
        )
    levels = tuple(sorted(tally, key=lambda level: (-tally[level], level)))
    return ("", *levels) if levels and missing > tally[levels[0]] else levels


class Placed(NamedTuple):
    """Each row's place among the levels, NaN for a missing value, and beyond them the unknown."""

    places: Floats
    unknown: list[str]


def place_among(levels: Sequence[str], column: Coded) -> Placed:
    known = {"": np.nan} | {level: float(place) for place, level in enumerate(levels)}
    own = [level_of(value) for value in column.values]
    unknown = [level for level in dict.fromkeys(own) if level not in known]
    known |= {level: float(len(levels) + place) for place, level in enumerate(unknown)}
    return Placed(np.array([*map(known.__getitem__, own), known[""]])[column.codes], unknown)


def flagged(levels: Sequence[str]) -> Sequence[str]:
    """A single level still has a column, which is constant."""
    return levels[1:] or levels


def as_flags(levels: Sequence[str], places: Floats) -> list[Floats]:
    holes = np.where(np.isnan(places), np.nan, 0.0)
    return [holes + (places == place) for place in range(1, len(levels))] or [holes]
