"""A Dask DataFrame, shuffled by series, with one task for each partition."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from hwc._base.errors import optional
from hwc._base.foreign import DaskTable
from hwc._tables.cluster.parts import (
    NUMBER,
    TEXT,
    TIME,
    Columns,
    Part,
    Reader,
    Whole,
    hash_ids,
    untyped_times,
)
from hwc._tables.collecting import DASK, engine_of
from hwc._tables.columns import as_frame
from hwc._tables.rows import UNDECIDED

dask, dd = optional("dask", "dask"), optional("dask.dataframe", "dask")
CPU_COUNT = optional("dask.system", "dask").CPU_COUNT

if TYPE_CHECKING:
    from dask.delayed import Delayed

Result = TypeVar("Result")
# A task reads its part from the reader, the past, any future, and what is known of the whole.
Read: TypeAlias = tuple[Reader, pd.DataFrame, pd.DataFrame | None, Whole]

BUCKET, NUMBER_OF_ROW = "_hwc_bucket", "_hwc_row"


def _empty(table: DaskTable) -> pd.DataFrame:
    # Dask documents this attribute, and has no other way to give a table's types without rows.
    return table._meta  # noqa: SLF001


def _is_text(dtype: np.dtype[np.generic] | pd.api.extensions.ExtensionDtype) -> bool:
    return dtype.kind not in "biufMm" and not isinstance(dtype, pd.PeriodDtype)


def _count_cores() -> int:
    """Those of the default client, or else of the local scheduler."""
    if distributed := sys.modules.get("distributed"):
        with contextlib.suppress(ValueError):
            client = distributed.default_client()
            if not client.asynchronous:
                return sum(client.nthreads().values())
    return int(dask.config.get("num_workers", None) or CPU_COUNT)


def _with_bucket(
    part: pd.DataFrame,
    keys: Sequence[str],
    numbered: bool,
    partition_info: Mapping[str, int] | None = None,
) -> pd.DataFrame:
    added = {BUCKET: hash_ids(part, keys)}
    if numbered:
        first = (partition_info["number"] if partition_info else 0) * 2**40
        added[NUMBER_OF_ROW] = first + np.arange(len(part))
    return part.assign(**added)


def _by_series(table: DaskTable, keys: Sequence[str], count: int, numbered: bool) -> list[Delayed]:
    """A shuffle loses the order of rows, unless they are `numbered`."""
    meta = _with_bucket(_empty(table), keys, numbered)
    keyed = table.map_partitions(_with_bucket, keys, numbered, meta=meta)
    return list(keyed.shuffle(BUCKET, ignore_index=True, npartitions=count).to_delayed())


def _boxed(value: object) -> Delayed:
    """Keeps Dask from taking tuples and dataclasses apart."""
    return dask.delayed(value, traverse=False)


def _in_order(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values(NUMBER_OF_ROW) if NUMBER_OF_ROW in table else table


def _read(
    reader: Reader, past: pd.DataFrame, future: pd.DataFrame | None, whole: Whole
) -> Part | None:
    return reader.read(_in_order(past), None if future is None else _in_order(future), whole)


def _table_of(read: Read, work: Callable[[Part], pd.DataFrame], meta: pd.DataFrame) -> pd.DataFrame:
    if not (part := _read(*read)):
        return meta
    result, time = work(part), part.rows.names.time
    *_, whole = read
    is_from_text = whole.forms.time_type is not None
    if is_from_text and time in meta and result[time].dtype != meta[time].dtype:
        raise untyped_times(time, DASK)
    # A shuffle may turn unknown categories into plain values.
    return result.astype(
        {
            name: "category" if _has_unknown_categories(meta[name]) else meta[name].dtype
            for name in meta
        }
    )


def _has_unknown_categories(column: pd.Series) -> bool:
    is_category = isinstance(column.dtype, pd.CategoricalDtype)
    return is_category and not dd.utils.has_known_categories(column)


def _value_of(read: Read, work: Callable[[Part], Result]) -> list[Result]:
    part = _read(*read)
    return [work(part)] if part else []


class DaskParts:
    def __init__(self, reader: Reader, df: DaskTable, X: Any) -> None:  # noqa: ANN401
        names, numbered = reader.schema.names, reader.schema.duplicates == "last"
        self.reader, self._df = reader, df[names.used()]
        # A small file is read as one partition, and still has work for every core.
        count = max(df.npartitions, _count_cores())
        parts, futures = _by_series(self._df, names.ids, count, numbered), [None] * count
        if X is not None:
            if engine_of(X) != DASK:
                X = dd.from_pandas(as_frame("X", X).to_pandas(), 1, sort=False)
            own = names.of_future().in_table("X", X.columns)
            futures = _by_series(X[own.used()], own.ids, count, numbered)
        shared, whole = _boxed(reader), self._whole(parts)
        self._reads = [(shared, *pair, whole) for pair in zip(parts, futures, strict=True)]

    def _whole(self, parts: list[Delayed]) -> Delayed:
        df, reader, names = self._df, _boxed(self.reader), self.reader.schema.names
        forms, settled = _boxed(UNDECIDED), None
        if texts := [name for name in (names.time, *names.values()) if _is_text(df.dtypes[name])]:
            samples = [dask.delayed(Reader.sample)(reader, x) for x in df[texts].to_delayed()]
            forms = dask.delayed(Reader.decide)(reader, samples)
        time = df.dtypes[names.time]
        if self.reader.needs_survey(zoned=_is_text(time) or not isinstance(time, np.dtype)):
            surveys = [dask.delayed(Reader.survey)(reader, part, forms) for part in parts]
            settled = dask.delayed(Reader.settle)(reader, surveys)
        return dask.delayed(Whole)(forms, settled)

    def _meta(self, columns: Columns) -> pd.DataFrame:
        names = self.reader.schema.names
        time = self._df.dtypes[names.time]
        time = "M8[us]" if _is_text(time) else np.int64 if time.kind in "iuf" else time
        dtypes = {TIME: time, NUMBER: np.float64, TEXT: "string"}
        keys = {name: _empty(self._df)[name].reset_index(drop=True) for name in names.ids}
        return pd.DataFrame(keys | {name: pd.Series(dtype=dtypes[kind]) for name, kind in columns})

    def table(self, work: Callable[[Part], object], columns: Columns) -> object:
        meta = self._meta(columns)
        rest = _boxed(work), _boxed(meta)
        tables = [dask.delayed(_table_of)(read, *rest) for read in self._reads]
        return dd.from_delayed(tables, meta=meta)

    def gather(self, work: Callable[[Part], Result]) -> list[Result]:
        boxed = _boxed(work)
        values = dask.compute(*(dask.delayed(_value_of)(read, boxed) for read in self._reads))
        return [value for own in values for value in own]
