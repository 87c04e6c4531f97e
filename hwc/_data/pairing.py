"""Pairs the values of two pandas objects by their labels."""

from __future__ import annotations

from typing import Any

from hwc._base.checks import show
from hwc._base.errors import InputError


def _only_numbers_rows(labels: Any) -> bool:
    """As pandas labels values that came without labels."""
    return labels.dtype.kind in "iu" and labels.tolist() == list(range(len(labels)))


def _order(name: str, own: Any, other: str, wanted: Any, is_time: bool) -> Any:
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


def aligned(name: str, value: Any, other: str, model: Any) -> Any:
    """`value` in the order of `model`, which has its shape."""
    rows = _order(name, value.index, other, model.index, is_time=True)
    if value.ndim == 1:
        return value.iloc[rows]
    return value.iloc[rows, _order(name, value.columns, other, model.columns, is_time=False)]
