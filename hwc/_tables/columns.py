"""Reads the columns of a data frame, whichever library made it."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Hashable
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from hwc._base.arrays import Bools, Floats, Ints, as_floats
from hwc._base.errors import InputError, InputTypeError, optional
from hwc._base.foreign import ArrowStream, ArrowTable, Column, Frame, Series
from hwc._data.calendar import steps, types
from hwc._data.calendar.parsing.values import from_pandas
from hwc._data.calendar.types import TimeType
from hwc._data.levels import Coded
from hwc._data.text import UnreadableError, is_blank, parse_numbers
from hwc._tables.collecting import collected

if TYPE_CHECKING:
    import narwhals as nw
else:
    nw = optional("narwhals", "frames")

Read = TypeVar("Read")


def as_frame(name: str, value: Any) -> Frame:  # noqa: ANN401
    """An Arrow stream becomes a PyArrow table, or a Polars one if there is only that."""
    value = collected(name, value)
    try:
        frame = nw.from_native(value, pass_through=True)
        if not isinstance(frame, nw.DataFrame) and hasattr(value, "__arrow_c_stream__"):
            frame = nw.from_native(_read_stream(name, value))
    except nw.exceptions.DuplicateError as error:
        raise InputError(f"{name} must not repeat a column name; rename one. {error}") from None
    if isinstance(frame, nw.DataFrame):
        return frame
    remedy = ". Collect it first" if isinstance(frame, nw.LazyFrame) else ""
    raise InputTypeError(
        f"{name} must be a pandas or Polars DataFrame, or a table that offers an Arrow stream; got "
        f"{type(value).__name__}{remedy}"
    )


def _read_stream(name: str, stream: ArrowStream) -> ArrowTable:
    if not find_spec("pyarrow") and find_spec("polars"):
        return optional("polars", "frames").DataFrame(stream)
    pa = optional("pyarrow", "frames")
    try:
        return pa.RecordBatchReader.from_stream(stream).read_all()
    except pa.ArrowInvalid as error:
        raise InputTypeError(
            f"{name} must be a table, and this {type(stream).__name__} gives none ({error})"
        ) from None


def column_of(frame: Frame, name: str) -> Column:
    column = frame.get_column(name)
    if not column.implementation.is_pyarrow():
        return column
    # Few of Arrow's kernels take string views.
    pa, native = optional("pyarrow", "frames"), column.to_native()
    if "string_view" not in str(native.type):
        return column
    text = pa.large_string()
    if pa.types.is_dictionary(native.type):
        native = pa.chunked_array(
            [x.dictionary.cast(text).take(x.indices) for x in native.chunks], text
        )
    return nw.from_native(native.cast(text), series_only=True).alias(name)


def _is_pandas(column: Column) -> bool:
    return bool(column.implementation.is_pandas_like())


def factorize(column: Column) -> tuple[Ints, list[Hashable]]:
    """Each row's place among the distinct values, or -1 where it is null or blank."""
    if _is_pandas(column):
        codes, found = column.to_native().factorize()
        values = found.tolist()
    elif column.null_count() == len(column):
        codes, values = np.full(len(column), -1), []
    elif column.implementation.is_pyarrow():
        native = column.to_native()
        plain = native.cast(getattr(native.type, "value_type", native.type))
        try:
            encoded = plain.dictionary_encode().combine_chunks()
        except NotImplementedError:
            raise TypeError(f"got {native.type}") from None
        codes, values = encoded.indices.fill_null(-1).to_numpy(), encoded.dictionary.to_pylist()
    else:
        column = column.cast(nw.String) if is_category(column) else column
        values = column.drop_nulls().unique(maintain_order=True).to_list()
        if len(values) == len(column):
            return np.arange(len(values)), values
        places = column.replace_strict(
            values, range(len(values)), default=-1, return_dtype=nw.Int64
        )
        codes = places.fill_null(-1).to_numpy()
    return np.asarray(codes, np.int64), values


def _read_distinct(column: Column, read: Callable[[list[Hashable]], Read]) -> tuple[Ints, Read]:
    """Reads each distinct value once. Returns the rows' places (-1 for none) and the reading."""
    codes, values = factorize(column)
    kept = [index for index, value in enumerate(values) if not is_blank(value)]
    places = np.full(len(values) + 1, -1)
    places[kept] = np.arange(len(kept))
    codes = places[codes]
    try:
        return codes, read([values[index] for index in kept])
    except UnreadableError as error:
        error.index = int((codes == error.index).argmax())
        raise


def _numbers_of(values: list[Hashable], mark: str) -> tuple[Floats, str]:
    texts = [index for index, value in enumerate(values) if not isinstance(value, numbers.Number)]
    try:
        parsed, mark = parse_numbers([str(values[index]) for index in texts], mark)
    except UnreadableError as error:
        error.index = texts[error.index]
        raise
    for index, number in zip(texts, parsed, strict=True):
        values[index] = number
    return as_floats("the column", np.array([*values, None], object)), mark


def _typed_numbers(column: Column) -> object:
    """None if the values have to be looked at one by one."""
    if not (column.dtype.is_numeric() or column.dtype == nw.Boolean):
        return None
    if _is_pandas(column):
        return column.to_native().to_numpy(np.float64, na_value=np.nan)
    if column.implementation.is_pyarrow() and column.dtype.is_integer():
        return column.to_native().cast("float64", safe=False)
    return None if column.dtype.is_decimal() else column.cast(nw.Float64).to_numpy()


def read_numbers(column: Column, mark: str) -> tuple[Floats, str]:
    """Takes and gives the column's decimal mark, which is empty until a text has shown one."""
    if (typed := _typed_numbers(column)) is not None:
        return as_floats("the column", typed), mark
    codes, (values, mark) = _read_distinct(column, lambda values: _numbers_of(values, mark))
    return values[codes], mark


def read_coded(column: Column) -> Coded:
    return Coded(*factorize(column))


def is_category(column: Column) -> bool:
    return column.dtype in (nw.Categorical, nw.Enum)


def may_have_levels(column: Column) -> bool:
    return not (column.dtype.is_numeric() or column.dtype == nw.Boolean or is_typed(column))


def _read_typed(column: Column) -> tuple[Ints, TimeType]:
    is_span = column.dtype == nw.Duration
    if _is_pandas(column):
        pd, native = optional("pandas", "pandas"), column.to_native()
        is_period = isinstance(native.dtype, pd.PeriodDtype)
        index = pd.PeriodIndex if is_period else pd.TimedeltaIndex if is_span else pd.DatetimeIndex
        return from_pandas(index(native))
    unit, zone = getattr(column.dtype, "time_unit", "ms"), getattr(column.dtype, "time_zone", None)
    kind = types.DURATION if is_span else types.DATE if column.dtype == nw.Date else types.DATETIME
    ticks = column.to_numpy().astype(f"{'m' if is_span else 'M'}8[{unit}]", copy=False)
    return ticks.view(np.int64), TimeType(kind, unit, zone)


def is_typed(column: Column) -> bool:
    """Whether a column of times says how it is to be read."""
    # Narwhals knows no periods, and not every name that pandas gives a zone.
    native = str(column.to_native().dtype) if _is_pandas(column) else ""
    return native.startswith(("period", "datetime64")) or column.dtype in (
        nw.Datetime,
        nw.Date,
        nw.Duration,
    )


def read_times(column: Column, like: TimeType | None = None) -> tuple[Ints, Bools, TimeType]:
    """The ticks, where they are missing, and their type. `like` helps to settle a text format."""
    if is_typed(column):
        ticks, kind = _read_typed(column)
        return ticks, ticks == types.NOT_A_TIME, kind
    if column.dtype.is_integer() and not column.null_count():
        return np.asarray(column.to_numpy(), np.int64), np.zeros(len(column), bool), TimeType()
    codes, (ticks, kind) = _read_distinct(column, lambda values: steps.parse(values, like))
    return np.append(ticks, 0)[codes], codes < 0, kind


def take(column: Column, rows: Ints) -> Column:
    """Those rows, with no index of their own."""
    if not _is_pandas(column):
        return column[rows]
    return nw.from_native(take_native(column.to_native(), rows), series_only=True)


def take_native(series: Any, rows: Ints) -> Series:  # noqa: ANN401
    """The same of a pandas Series, in a fraction of the time of its own indexing."""
    # pandas would search its wrapper of an array of objects for missing values.
    values = series.to_numpy() if isinstance(series.dtype, np.dtype) else series.array
    return type(series)(values.take(rows), dtype=series.dtype, name=series.name, copy=False)
