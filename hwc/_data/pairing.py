"""Pairs the values of two pandas objects by their labels."""

from __future__ import annotations

from typing import cast

from hwc._base.arrays import Ints, is_series
from hwc._base.checks import show
from hwc._base.errors import InputError
from hwc._base.foreign import DataFrame, Index, Series


def _only_numbers_rows(labels: Index) -> bool:
    """As pandas labels values that came without labels."""
    return labels.dtype.kind in "iu" and labels.tolist() == list(range(len(labels)))


def _order(name: str, own: Index, other: str, wanted: Index, is_time: bool) -> Ints | slice:
    """Where each wanted label is among the own ones."""
    if own.equals(wanted):
        return slice(None)
    if own.is_unique and wanted.is_unique:
        places = own.astype(object).get_indexer(wanted.astype(object))
        if (places >= 0).all():
            return places
    for numbered, labelled in ((own, wanted), (wanted, own)):
        if _only_numbers_rows(numbered) and (labelled.is_monotonic_increasing or not is_time):
            return slice(None)
    raise InputError(
        f"{name} must have the labels of {other}, {show(wanted[0])} to {show(wanted[-1])}; got "
        f"{show(own[0])} to {show(own[-1])}. Give both the same, or pass {name}.to_numpy() to pair "
        "the values by position"
    )


def aligned(
    name: str, value: Series | DataFrame, other: str, model: Series | DataFrame
) -> Series | DataFrame:
    """`value` in the order of `model`, which has its shape."""
    rows = _order(name, value.index, other, model.index, is_time=True)
    if is_series(value):
        return value.iloc[rows]
    frame, like = cast("tuple[DataFrame, DataFrame]", (value, model))
    return frame.iloc[rows, _order(name, frame.columns, other, like.columns, is_time=False)]
