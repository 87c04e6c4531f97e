"""What several rows for one id and step come to."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats, Ints, ratio
from hwc._data.calendar.bins import Bins
from hwc._data.calendar.times import Runs
from hwc._tables.rows import Rows

RULES = ("error", "sum", "mean", "last")


def checked_rule(duplicates: str) -> str:
    return checks.choice("duplicates", duplicates, RULES)


def _sums(values: Floats, groups: Runs) -> Floats:
    """NaN counts as nothing. Rounding goes by the order, so that is made the same every time."""
    terms = np.where(np.isnan(values), 0.0, values)
    is_exact = np.array_equal(terms, np.rint(terms)) and np.abs(terms).max() < 2**32
    if groups.length.max() > 2 and not is_exact:
        terms = terms[np.lexsort((terms, groups.spread(groups.start)))]
    with np.errstate(invalid="ignore", over="ignore"):
        sums = np.add.reduceat(terms, groups.start)
    # Infinities that cancel must not pass for a gap.
    return np.where(np.isnan(sums), np.inf, sums)


def _count_values(values: Floats, groups: Runs) -> Ints:
    return np.add.reduceat(~np.isnan(values), groups.start, dtype=np.int64)


def _total(values: Floats, groups: Runs) -> Floats:
    return np.where(_count_values(values, groups) > 0, _sums(values, groups), np.nan)


def _mean(values: Floats, groups: Runs) -> Floats:
    """The mean of equal values is that very value."""
    low, high = np.fmin.reduceat(values, groups.start), np.fmax.reduceat(values, groups.start)
    return np.where(low == high, low, ratio(_sums(values, groups), _count_values(values, groups)))


def _commonest(places: Floats, groups: Runs) -> Floats:
    """Of a regressor's levels. In a tie, the one that is commoner in the whole table wins."""
    best, most = np.full(len(groups), np.nan), np.zeros(len(groups), np.int64)
    for place in np.unique(places[~np.isnan(places)]).tolist():
        count = np.add.reduceat(places == place, groups.start, dtype=np.int64)
        best[count > most] = place
        most = np.maximum(most, count)
    return best


def _last(values: Floats, groups: Runs) -> Floats:
    return values[groups.last]


def _combiners(rows: Rows, rule: str) -> Sequence[Callable[[Floats, Runs], Floats]]:
    """One for each column of values. A sum of prices would mean nothing."""
    if rule == "last":
        return [_last] * len(rows.values)
    combiners = [_commonest if levels else _mean for levels in rows.levels()]
    if rule == "sum" and rows.names.target is not None:
        combiners[0] = _total
    return combiners


def one_per_step(rows: Rows, rule: str, bins: Bins | None) -> Rows:
    """With `bins`, a rule that combines rows also moves each to the time of its step."""
    if not len(rows.runs):
        return rows
    is_binned = bins is not None and rule != "error"
    if not (is_binned or rows.has_repeats):
        return rows
    times = bins.labels(rows.times) if bins and is_binned else rows.times
    is_first = rows.runs.steps(times.absolute) != 0
    is_first[rows.runs.start] = True
    if rule == "error":
        raise rows.fault(
            int(is_first.argmin()),
            "is repeated",
            "aggregate or drop the duplicate rows, or say what they mean with duplicates='sum', "
            "'mean' or 'last' (local times need their time zone)",
        )
    groups = Runs(np.flatnonzero(is_first), len(is_first))
    values = rows.values
    if len(groups) < groups.count:
        pairs = zip(_combiners(rows, rule), values, strict=True)
        values = [combine(column, groups) for combine, column in pairs]
    runs = Runs(np.searchsorted(groups.start, rows.runs.start), len(groups))
    return rows.replaced(runs, times.take(groups.start), values)
