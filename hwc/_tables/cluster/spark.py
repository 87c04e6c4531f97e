"""A PySpark DataFrame, shuffled by series, with one Arrow call for each partition.

What a partition has to know of the whole table is a *note*: a pickle that is made on an executor,
and shuffled to every partition with its rows. So a plan is built without running a job, and no rows
go to the driver.
"""

from __future__ import annotations

import functools
import pickle
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

from hwc._base.errors import InputError, optional
from hwc._base.foreign import SparkTable, TableLike
from hwc._data.calendar.inferring.survey import Survey
from hwc._tables.cluster.parcels import (
    FUTURE,
    PARCELS,
    PAST,
    ROW_NUMBER,
    Batches,
    Partition,
    as_note,
    packed,
)
from hwc._tables.cluster.parts import (
    NUMBER,
    TEXT,
    TIME,
    Columns,
    Part,
    Reader,
    Sample,
    Whole,
    untyped_times,
)
from hwc._tables.collecting import PANDAS_ON_SPARK, as_spark, engine_of
from hwc._tables.columns import as_frame
from hwc._tables.names import Names
from hwc._tables.rows import Forms

if TYPE_CHECKING:
    import pyarrow as pa
    from pyspark.sql import functions as F
    from pyspark.sql import types as T
else:
    pa = optional("pyarrow", "spark")
    F = optional("pyspark.sql.functions", "spark")
    T = optional("pyspark.sql.types", "spark")

Note = TypeVar("Note")

MOMENTS = (T.DateType, T.TimestampType, T.TimestampNTZType)
SPARKS_PARTITIONS = 200  # This is the default of spark.sql.shuffle.partitions.
LEAST_TASKS, MOST_TASKS = 2, 16  # Each core gets so many.
BYTES_PER_TASK = 8 * 2**20  # These are bytes of the source, which is mostly compressed.
# Where Spark hashes buckets to partitions, so many for each partition even them out.
HASHED_BUCKETS = 32


def _stand_ins(role: str, count: int) -> list[str]:
    return [f"{role}{index}" for index in range(count)]


def _select(table: SparkTable, role: str, columns: list[str]) -> SparkTable:
    """By position, since Spark reads dots and backticks in a name, and ignores case."""
    numbered = table.toDF(*_stand_ins("column", len(table.columns)))
    chosen = numbered.select(*(f"column{table.columns.index(name)}" for name in columns))
    return chosen.toDF(*_stand_ins(role, len(columns)))


def _count_partitions(table: SparkTable) -> int:
    """Adaptive execution would merge them by their bytes, which say little of the work of a fit.

    It leaves a stated count alone. Spark's default suits only a large table, since each partition
    costs a call into Python.
    """
    session = table.sparkSession
    stated = str(session.conf.get("spark.sql.shuffle.partitions"))
    if stated.isdigit() and int(stated) != SPARKS_PARTITIONS:
        return int(stated)
    # Spark Connect does not tell its cores, and dynamic allocation has yet to ask for them.
    may_grow = str(session.conf.get("spark.dynamicAllocation.enabled", "false")).lower() == "true"
    if may_grow or "_jdf" not in vars(table):
        return SPARKS_PARTITIONS
    cores = session.sparkContext.defaultParallelism
    # Only the table in the JVM tells its size, and one that Spark does not know is enormous.
    plan = table._jdf.queryExecution().optimizedPlan()  # noqa: SLF001
    size = int(plan.stats().sizeInBytes())
    tasks = min(1 + size // (cores * BYTES_PER_TASK), MOST_TASKS)
    return cores * max(tasks, LEAST_TASKS)


def _conclude(
    conclude: Callable[[list[Note]], Whole], buckets: int, batches: Batches
) -> Iterator[pa.RecordBatch]:
    if notes := Partition(batches).notes():
        yield as_note(conclude(notes), buckets)


def _sample(reader: Reader, texts: list[str], batches: Batches) -> Iterator[pa.RecordBatch]:
    if past := Partition(batches).table(PAST, reader.schema.names.used()):
        yield as_note(reader.sample(past.select(texts)))


def _decide(reader: Reader, samples: list[dict[str, Sample]]) -> Whole:
    return Whole(reader.decide(samples))


def _survey(reader: Reader, batches: Batches) -> Iterator[pa.RecordBatch]:
    partition = Partition(batches)
    if past := partition.table(PAST, reader.schema.names.used()):
        forms = partition.whole.forms
        yield as_note((forms, reader.survey(past, forms)))


def _settle(reader: Reader, notes: list[tuple[Forms, list[Survey]]]) -> Whole:
    forms, surveys = zip(*notes, strict=True)
    return Whole(forms[0], reader.settle(surveys))


def _as_announced(
    column: pa.ChunkedArray, kind: str, time_type: pa.DataType
) -> pa.Array | pa.ChunkedArray:
    """The Arrow types have to be the very ones that Spark announced."""
    if kind == NUMBER:
        # Spark's aggregates skip a null, and turn into NaN with a NaN.
        return pa.array(column.to_numpy(), pa.float64(), from_pandas=True)
    if kind == TEXT:
        return column.cast(pa.string())
    return column.cast(time_type) if pa.types.is_timestamp(time_type) else column


def _table_of(
    reader: Reader,
    future: Names | None,
    work: Callable[[Part], pa.Table],
    columns: Columns,
    batches: Batches,
) -> Iterator[pa.RecordBatch]:
    partition, names = Partition(batches), reader.schema.names
    if not (part := partition.part(reader, future)):
        return
    like = partition.whole.forms.time_type
    if like and (like.zone or not like.tick):
        raise untyped_times(names.time, "Spark")
    *id_types, time_type = partition.types()[: len(names.ids) + 1]
    result = work(part)
    made = [result[name].cast(kind) for name, kind in zip(names.ids, id_types, strict=True)]
    made += [_as_announced(result[name], kind, time_type) for name, kind in columns]
    yield from pa.table(made, result.column_names).to_batches(max_chunksize=100_000)


def _note_of(
    reader: Reader, work: Callable[[Part], object], batches: Batches
) -> Iterator[pa.RecordBatch]:
    if part := Partition(batches).part(reader, None):
        yield as_note(work(part))


class SparkParts:
    """The functions above run on executors, which cannot be sent a DataFrame."""

    def __init__(self, reader: Reader, source: TableLike, X: Any) -> None:  # noqa: ANN401
        self.reader = reader
        self._as_pandas = engine_of(source) == PANDAS_ON_SPARK
        df, names = as_spark(source), reader.schema.names
        if df.isStreaming:
            raise InputError("df is a Spark stream; pass the table of all rows so far")
        self._past = _select(df, PAST, names.used())
        self._time_type = self._past.schema[len(names.ids)].dataType
        self._partitions = _count_partitions(df)
        # Spark 4.0 cannot be told which partition a row is for.
        self._is_direct = hasattr(type(df), "repartitionById")
        self._buckets = self._partitions * (1 if self._is_direct else HASHED_BUCKETS)
        parcels = self._packed(PAST, self._past)
        self._future = None if X is None else names.of_future().in_table("X", X.columns)
        if self._future:
            future = self._read_future(as_spark(X), self._future)
            parcels = parcels.union(self._packed(FUTURE, future))
        self._shuffled = self._informed(self._by_bucket(parcels))

    def _read_future(self, X: SparkTable, names: Names) -> SparkTable:
        if not hasattr(X, "sparkSession"):
            rows = as_frame("X", X).select(names.used()).to_arrow()
            X = self._past.sparkSession.createDataFrame(rows.replace_schema_metadata())
        future, at = _select(X, FUTURE, names.used()), len(names.ids)
        if isinstance(self._time_type, MOMENTS) and isinstance(future.schema[at].dataType, MOMENTS):
            # Spark's own rule: a time without a zone is in that of the session.
            is_date = isinstance(self._time_type, T.DateType)
            kind = T.TimestampNTZType() if is_date else self._time_type
            future = future.withColumn(future.columns[at], future[at].cast(kind))
        return future

    def _packed(self, role: str, table: SparkTable) -> SparkTable:
        schema = self.reader.schema
        if schema.duplicates == "last":
            table = table.withColumn(ROW_NUMBER, F.monotonically_increasing_id())
        pack = functools.partial(packed, role, len(schema.names.ids), self._buckets)
        return table.mapInArrow(pack, PARCELS)

    def _by_bucket(self, parcels: SparkTable) -> SparkTable:
        if self._is_direct:
            return parcels.repartitionById(self._partitions, "bucket")
        return parcels.repartition(self._partitions, "bucket")

    def _with_note(
        self, shuffled: SparkTable, notes: SparkTable, conclude: Callable[..., Whole]
    ) -> SparkTable:
        """Gives each partition the one note that all those notes come to."""
        each = functools.partial(_conclude, functools.partial(conclude, self.reader), self._buckets)
        return self._by_bucket(shuffled.union(notes.repartition(1).mapInArrow(each, PARCELS)))

    def _informed(self, shuffled: SparkTable) -> SparkTable:
        """Every pass reads the same shuffle, which Spark then runs only once."""
        reader, informed = self.reader, shuffled
        fields = list(zip(reader.schema.names.used(), self._past.schema, strict=True))
        fields = fields[len(reader.schema.names.ids) :]
        if texts := [name for name, field in fields if isinstance(field.dataType, T.StringType)]:
            samples = shuffled.mapInArrow(functools.partial(_sample, reader, texts), PARCELS)
            informed = self._with_note(shuffled, samples, _decide)
        if reader.needs_survey(zoned=isinstance(self._time_type, T.TimestampType | T.StringType)):
            surveys = informed.mapInArrow(functools.partial(_survey, reader), PARCELS)
            informed = self._with_note(shuffled, surveys, _settle)
        return informed

    def _schema(self, columns: Columns) -> T.StructType:
        kinds = {TIME: self._time_type, NUMBER: T.DoubleType(), TEXT: T.StringType()}
        if isinstance(self._time_type, T.StringType):
            kinds[TIME] = T.TimestampNTZType()
        elif isinstance(self._time_type, T.NumericType):
            kinds[TIME] = T.LongType()
        keys = zip(self.reader.schema.names.ids, self._past.schema, strict=False)
        fields = [T.StructField(name, field.dataType) for name, field in keys]
        return T.StructType(fields + [T.StructField(name, kinds[kind]) for name, kind in columns])

    def table(self, work: Callable[[Part], pa.Table], columns: Columns) -> object:
        each = functools.partial(_table_of, self.reader, self._future, work, columns)
        result = self._shuffled.mapInArrow(each, self._schema(columns))
        return result.pandas_api() if self._as_pandas else result

    def gather(self, work: Callable[[Part], Note]) -> list[Note]:
        notes = self._shuffled.mapInArrow(functools.partial(_note_of, self.reader, work), PARCELS)
        return [pickle.loads(row["content"]) for row in notes.collect()]
