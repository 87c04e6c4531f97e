"""Parses a pandas index."""

from __future__ import annotations

from typing import Any

import numpy as np

from hwc._base.arrays import Ints
from hwc._base.checks import show
from hwc._base.errors import InputError, optional
from hwc._base.foreign import Index
from hwc._data.calendar import steps
from hwc._data.calendar.parsing.values import from_pandas, in_one_zone
from hwc._data.calendar.types import TimeType
from hwc._data.text import UnreadableError

UNDATED = "or pass {name}.to_numpy() to treat the values as evenly spaced"


def _from_objects(index: Index, name: str, like: TimeType | None) -> tuple[Index, tuple[str, ...]]:
    values, forms = index.tolist(), like.forms if like else ()
    try:
        if index.inferred_type == "string":
            values, forms = steps.parse_texts(values, forms)
        if len({getattr(value, "tzinfo", None) for value in values}) > 1:
            values = list(in_one_zone(values))
    except UnreadableError as error:
        raise InputError(
            f"the index of {name} has {index[error.index]!r}, which {error.problem}; "
            f"{error.remedy}, " + UNDATED.format(name=name)
        ) from None
    pd = optional("pandas", "pandas")
    return (pd.Index if isinstance(values[0], int) else pd.DatetimeIndex)(values), forms


def parse_index(
    index: Any,  # noqa: ANN401
    name: str,
    like: TimeType | None = None,
) -> tuple[Index, Ints, TimeType]:
    """An index of integers, timedeltas, periods or datetimes, with no label missing."""
    pd, forms = optional("pandas", "pandas"), ()
    if isinstance(index, pd.DatetimeIndex) and index.freq is not None:
        return index, *from_pandas(index)
    if isinstance(index, pd.CategoricalIndex):
        index = index.astype(index.categories.dtype)
    if not isinstance(index, pd.MultiIndex) and not index.hasnans:
        timed = pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex
        objects = ("date", "datetime", "datetime64", "string")
        if not isinstance(index, timed) and (
            index.inferred_type in objects or index.dtype.kind == "M"
        ):
            index, forms = _from_objects(index, name, like)  # type: ignore[assignment]
        if isinstance(index, timed):
            if like and like.period and not like.unit and isinstance(index, pd.PeriodIndex):
                return index, index.asfreq(like.period).asi8, like
            ticks, kind = from_pandas(index)
            return index, ticks, kind._replace(forms=forms)
        if index.dtype.kind in "iu" or (index.dtype.kind == "f" and not np.any(index % 1)):
            return index, index.to_numpy(np.int64), TimeType()
    raise InputError(
        f"the index of {name} must hold dates, periods or integers, none missing; got "
        f"{show(index[:3].tolist())}... Set such an index, " + UNDATED.format(name=name)
    )


def sorting_of(index: Index, ticks: Ints, name: str) -> Ints | None:
    """By the ticks: an index that threads share may misreport its own order."""
    if np.all(ticks[1:] > ticks[:-1]):
        return None
    order = np.argsort(ticks, kind="stable")
    if len(repeats := order[1:][np.diff(ticks[order]) == 0]):
        raise InputError(
            f"the index of {name} repeats {index[repeats.min()]}; aggregate the rows that "
            "share a label, " + UNDATED.format(name=name)
        )
    return order
