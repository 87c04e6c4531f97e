"""Rows as they travel through a shuffle of Spark: many in one binary value.

Spark spends more time on each row that it shuffles and hands to Python than a fit does.
"""

from __future__ import annotations

import itertools
import pickle
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from hwc._base.errors import optional
from hwc._tables.cluster.parts import Part, Reader, Whole, hash_ids
from hwc._tables.names import Names
from hwc._tables.spark_zones import in_zone

if TYPE_CHECKING:
    import pyarrow as pa
else:
    pa = optional("pyarrow", "spark")

Batches: TypeAlias = Iterable[pa.RecordBatch]

PARCELS = "bucket int, role string, content binary"
PAST, FUTURE, NOTE = "past", "future", "note"  # These are the roles of parcels.
ROW_NUMBER = "number"
ROWS_AT_ONCE = 500_000


def _parcels(buckets: list[int], role: str, contents: list[bytes]) -> pa.RecordBatch:
    columns = pa.array(buckets, pa.int32()), pa.array([role] * len(buckets), pa.string())
    return pa.record_batch(
        [*columns, pa.array(contents, pa.binary())], ["bucket", "role", "content"]
    )


def as_note(value: object, buckets: int = 1) -> pa.RecordBatch:
    """A copy for each bucket."""
    return _parcels(list(range(buckets)), NOTE, [pickle.dumps(value)] * buckets)


def _in_chunks(batches: Batches) -> Iterator[pa.Table]:
    held, rows = [], 0
    for batch in batches:
        held.append(batch)
        rows += len(batch)
        if rows >= ROWS_AT_ONCE:
            yield pa.Table.from_batches(held).combine_chunks()
            held, rows = [], 0
    if rows:
        yield pa.Table.from_batches(held).combine_chunks()


def _as_bytes(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


def packed(role: str, keys: int, buckets: int, batches: Batches) -> Iterator[pa.RecordBatch]:
    """The first so many columns are the keys."""
    for rows in _in_chunks(batches):
        bucket = hash_ids(in_zone(rows), rows.column_names[:keys]) % buckets
        order = np.argsort(bucket, kind="stable")
        used, start = np.unique(bucket[order], return_index=True)
        rows, spans = rows.take(order), itertools.pairwise([*start.tolist(), len(order)])
        yield _parcels(used.tolist(), role, [_as_bytes(rows[first:end]) for first, end in spans])


class Partition:
    """The parcels that a shuffle brought together."""

    def __init__(self, batches: Batches) -> None:
        self.contents: dict[str, list[bytes]] = {PAST: [], FUTURE: [], NOTE: []}
        for batch in batches:
            for parcel in batch.to_pylist():
                self.contents[parcel["role"]].append(parcel["content"])

    def notes(self) -> list[Any]:
        return list(map(pickle.loads, self.contents[NOTE]))

    @property
    def whole(self) -> Whole:
        notes = self.contents[NOTE]
        return pickle.loads(notes[0]) if notes else Whole()

    def types(self) -> list[pa.DataType]:
        """Of the columns of the past, as Spark has them."""
        return pa.ipc.open_stream(self.contents[PAST][0]).schema.types

    def table(self, role: str, columns: list[str]) -> pa.Table | None:
        """None if the partition has no such rows."""
        if not self.contents[role]:
            return None
        rows = pa.concat_tables(pa.ipc.open_stream(x).read_all() for x in self.contents[role])
        if ROW_NUMBER in rows.column_names:
            rows = rows.sort_by(ROW_NUMBER).drop_columns(ROW_NUMBER)
        return in_zone(rows.rename_columns(columns))

    def part(self, reader: Reader, future: Names | None) -> Part | None:
        past = self.table(PAST, reader.schema.names.used())
        if past is None:
            return None
        X = future and self.table(FUTURE, future.used())
        if future and X is None:
            X = pa.table({name: pa.array([], pa.float64()) for name in future.used()})
        return reader.read(past, X, self.whole)
