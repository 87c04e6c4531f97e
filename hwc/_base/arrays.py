"""Turns whatever holds numbers into float64 arrays, with NaN for what is missing."""

from __future__ import annotations

import numbers
import sys
from operator import attrgetter
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard, TypeVar

import numpy as np

from hwc._base.checks import MAX_LENGTH, MAX_MAGNITUDE, one_or_all, show
from hwc._base.errors import InputError, InputTypeError

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import NDArray

    Array: TypeAlias = NDArray[Any]
    Floats: TypeAlias = NDArray[np.float64]
    Ints: TypeAlias = NDArray[np.int64]
    Bools: TypeAlias = NDArray[np.bool_]
    Objects: TypeAlias = NDArray[np.object_]
else:
    # A script should not have to wait for the import of numpy.typing.
    Array = Floats = Ints = Bools = Objects = np.ndarray

Element = TypeVar("Element", bound=Array)

FLOAT64 = np.dtype(np.float64)


def is_pandas(value: object, *kinds: str) -> bool:
    """Never imports pandas: without it loaded, nothing can be one of its objects."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, attrgetter(*kinds)(pandas))


def is_series(value: object) -> TypeGuard[pd.Series[float]]:
    return is_pandas(value, "Series")


def is_labelled(value: object) -> TypeGuard[pd.Series[float] | pd.DataFrame]:
    return is_pandas(value, "Series", "DataFrame")


def is_masked(value: object) -> TypeGuard[np.ma.MaskedArray]:
    """Asking NumPy for that class would import its module, which takes longer than most fits."""
    return "numpy.ma" in sys.modules and isinstance(value, np.ma.MaskedArray)


def is_missing(item: object) -> bool:
    if isinstance(item, float | np.floating):
        return bool(item != item)
    return (
        item is None
        or item is np.ma.masked
        or item is getattr(sys.modules.get("pandas"), "NA", None)
    )


def is_real(item: object) -> bool:
    return isinstance(item, numbers.Number | np.bool_) and not isinstance(item, complex)


def _from_objects(name: str, items: Array) -> Floats:
    values = np.empty(items.size)
    for position, item in enumerate(items.flat):
        if is_missing(item):
            values[position] = np.nan
        elif is_real(item):
            try:
                values[position] = float(item)
            except (OverflowError, ValueError):
                values[position] = np.inf
        else:
            raise InputTypeError(
                f"{name} must hold real numbers; got {show(item)} at position {position}. "
                "Convert it to numbers first, with NaN where a value is missing"
            )
    return values.reshape(items.shape)


def as_floats(name: str, value: object) -> Floats:
    """A C-contiguous float64 array, which may share memory with `value`."""
    if type(value) is not np.ndarray and is_series(value) and value.dtype == FLOAT64:
        # This is several times quicker than NumPy's way of asking.
        value = value.to_numpy()
    if type(value) is np.ndarray and value.dtype == FLOAT64 and value.flags.carray:
        return value
    if is_masked(value):
        return np.where(np.ma.getmaskarray(value), np.nan, as_floats(name, value.data))
    try:
        array = np.asarray(value)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"{name} must be numbers in rows of one length; got {show(value)}. "
            "For series of different lengths use fit_many"
        ) from error
    if array.ndim == 1 and len(array) > MAX_LENGTH:
        raise InputError(
            f"{name} has {len(array):,} points and the limit is {MAX_LENGTH:,}; "
            "aggregate it or keep its latest part"
        )
    if array.dtype.kind == "O":
        return _from_objects(name, array)
    if array.dtype.kind not in "fiub":
        raise InputTypeError(
            f"{name} must hold real numbers; got values of type {array.dtype}, {show(value)}. "
            "Convert it to numbers first"
        )
    if array.dtype == FLOAT64 and array.flags.carray:
        return array
    with np.errstate(over="ignore"):
        return np.require(array, FLOAT64, ["C", "A"])


def as_vector(name: str, value: object) -> Floats:
    array = as_floats(name, value)
    if array.ndim == 2 and array.shape[1] == 1:
        return array[:, 0]
    if array.ndim != 1:
        got = f"shape {array.shape}" if array.ndim else show(value)
        raise InputError(
            f"{name} must be one series, a 1-D sequence of numbers; got {got}. "
            "For many series use fit_many"
        )
    return array


def require_finite(name: str, values: Floats, *, gaps: bool) -> None:
    """Refuses infinite and enormous values, and NaN too unless `gaps` are allowed."""
    size = np.abs(values)
    bad = size > MAX_MAGNITUDE if gaps else ~(size <= MAX_MAGNITUDE)
    if bad.any():
        where = tuple(int(i) for i in np.argwhere(bad)[0])
        remedy = "use NaN for a missing value" if gaps else "fill in every value"
        raise InputError(
            f"{name} must be finite and at most {MAX_MAGNITUDE:g} in size; "
            f"got {values[where]} at position {one_or_all(where)} "
            f"({int(bad.sum())} such in all); {remedy}"
        )


def require_series(name: str, values: Floats) -> None:
    """Refuses what the C core refuses of a smoother's series: the infinite, huge and minute."""
    require_finite(name, values, gaps=True)
    spread = np.fmax.reduce(values, initial=-np.inf) - np.fmin.reduce(values, initial=np.inf)
    if np.any((spread > 0) & (spread < 1 / MAX_MAGNITUDE)):
        raise InputError(
            f"{name} must be constant or vary by at least {1 / MAX_MAGNITUDE:g}; "
            "multiply it by a constant"
        )


def is_gap(y: Floats) -> Bools:
    """For each time, whether it has no value at all."""
    return np.asarray(np.isnan(y).all(axis=1)) if y.ndim > 1 else np.isnan(y)


def distinct(values: Ints) -> Ints:
    """As `np.unique`, and without a sort where the values are close together.

    That also spares a single fit the import of masked arrays, which `np.unique` brings.
    """
    if not values.size or int(values.max()) - int(low := values.min()) > 4 * values.size:
        return np.unique(values)
    present = np.zeros(values.max() - low + 1, bool)
    present[values - low] = True
    return np.flatnonzero(present) + low


def read_only(array: Element) -> Element:
    array.flags.writeable = False
    return array


def ratio(top: Array | np.generic | float, bottom: Array | np.generic | float) -> Floats:
    """NaN, without a warning, where `bottom` is not positive."""
    out = np.full(np.broadcast(top, bottom).shape, np.nan)
    return np.divide(top, bottom, out=out, where=np.asarray(bottom) > 0)
