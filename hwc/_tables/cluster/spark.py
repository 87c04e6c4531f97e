"""A PySpark DataFrame, shuffled by series, with one Arrow call for each partition.

What a partition has to know of the whole table is a *note*: a pickle in a one-row DataFrame, which
is shuffled to every partition with its rows. So a plan is built without running a job, and no rows
go to the driver.
"""

from __future__ import annotations

import functools
import pickle
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from hwc._base.errors import InputError, optional
from hwc._tables.cluster.parts import (
    NUMBER,
    TEXT,
    TIME,
    Columns,
    Part,
    Reader,
    Whole,
    untyped_times,
)
from hwc._tables.collecting import PANDAS_ON_SPARK, as_spark, engine_of
from hwc._tables.columns import as_frame
from hwc._tables.id_columns import INVISIBLE
from hwc._tables.names import Names
from hwc._tables.spark_zones import in_zone

pa, pc = optional("pyarrow", "spark"), optional("pyarrow.compute", "spark")
F, T = optional("pyspark.sql.functions", "spark"), optional("pyspark.sql.types", "spark")

PAST, FUTURE, NOTE = "past", "future", "note"
NOTES = f"{NOTE} binary"
MOMENTS = (T.DateType, T.TimestampType, T.TimestampNTZType)
SPARKS_PARTITIONS = 200  # the default of spark.sql.shuffle.partitions
LEAST_TASKS, MOST_TASKS = 2, 16  # for each core
BYTES_PER_TASK = 8 * 2**20  # of the source, which is mostly compressed
# Buckets are hashed to partitions, so it takes many each to even those out.
BUCKETS_PER_PARTITION = 256
MOST_BUCKETS = 2**13
WIDE_SPACES = "".join(filter(str.isspace, map(chr, range(0x80, 0x3001))))


class Partition:
    """The rows that a shuffle brought together, of both tables, and the note."""

    def __init__(self, batches: Iterable[Any]) -> None:
        found = list(batches)
        self.rows = pa.Table.from_batches(found) if found else None
        notes = self.rows[NOTE].drop_null() if self.rows else []
        self.whole: Whole = pickle.loads(notes[0].as_py()) if len(notes) else Whole()

    def table(self, role: str, columns: list[str], in_order: bool = False) -> Any:
        """None if the partition is empty. The column of a role numbers its rows."""
        if not self.rows:
            return None
        own = self.rows.select([*_stand_ins(role, len(columns)), role])
        own = own.filter(pc.is_valid(own[role]))
        own = own.sort_by(role) if in_order else own
        return in_zone(own.drop_columns(role).rename_columns(columns))

    def part(self, reader: Reader, future: Names | None) -> Part | None:
        names, in_order = reader.schema.names, reader.schema.duplicates == "last"
        past = self.table(PAST, names.used(), in_order)
        if not past:
            return None
        return reader.read(past, future and self.table(FUTURE, future.used(), in_order), self.whole)


def _stand_ins(role: str, count: int) -> list[str]:
    return [f"{role}{index}" for index in range(count)]


def _select(table: Any, role: str, columns: list[str]) -> Any:
    """By position, since Spark reads dots and backticks in a name, and ignores case."""
    numbered = table.toDF(*_stand_ins("column", len(table.columns)))
    chosen = numbered.select(*(f"column{table.columns.index(name)}" for name in columns))
    return chosen.toDF(*_stand_ins(role, len(columns)))


def _count_partitions(table: Any) -> int:
    """Adaptive execution would merge them by their bytes, which say little of the work of a fit.

    It leaves a stated count alone. Spark's default suits only a large table, since each partition
    costs a call into Python.
    """
    session = table.sparkSession
    stated = session.conf.get("spark.sql.shuffle.partitions")
    if stated.isdigit() and int(stated) != SPARKS_PARTITIONS:
        return int(stated)
    # Spark Connect does not tell its cores, and dynamic allocation has yet to ask for them.
    may_grow = session.conf.get("spark.dynamicAllocation.enabled", "false").lower() == "true"
    if may_grow or "_jdf" not in vars(table):
        return SPARKS_PARTITIONS
    cores = session.sparkContext.defaultParallelism
    # A size that Spark does not know is given as enormous.
    size = int(table._jdf.queryExecution().optimizedPlan().stats().sizeInBytes())
    tasks = min(1 + size // (cores * BYTES_PER_TASK), MOST_TASKS)
    return cores * max(tasks, LEAST_TASKS)


def _key(table: Any, index: int) -> Any:
    """Equal for equal ids whatever their types, and for those that differ only in spaces."""
    key, kind = table[index], table.schema[index].dataType
    if isinstance(kind, T.NumericType):
        return key.cast("double")
    text = key.cast("string")
    # Translating takes several times as long as hashing, so plain ASCII is spared it.
    plain = F.translate(text, WIDE_SPACES + INVISIBLE, " " * len(WIDE_SPACES))
    return F.trim(F.when(F.octet_length(text) == F.length(text), text).otherwise(plain))


def _as_note(value: Any) -> Any:
    return pa.record_batch([pa.array([pickle.dumps(value)], pa.binary())], [NOTE])


def _concluded(notes: Any, conclude: Callable[[list[Any]], Whole]) -> Any:
    """One note on all those notes, made on an executor."""

    def gather(batches: Iterable[Any]) -> Iterator[Any]:
        if found := [pickle.loads(note) for batch in batches for note in batch[0].to_pylist()]:
            yield _as_note(conclude(found))

    return notes.repartition(1).mapInArrow(gather, NOTES)


def _sample(reader: Reader, names: list[str], batches: Iterable[Any]) -> Iterator[Any]:
    if found := list(batches):
        yield _as_note(reader.sample(pa.Table.from_batches(found).rename_columns(names)))


def _decide(reader: Reader, samples: list[Any]) -> Whole:
    return Whole(reader.decide(samples))


def _survey(reader: Reader, batches: Iterable[Any]) -> Iterator[Any]:
    partition, names = Partition(batches), reader.schema.names
    if past := partition.table(PAST, [*names.ids, names.time]):
        yield _as_note((partition.whole.forms, reader.survey(past, partition.whole.forms)))


def _settle(reader: Reader, notes: list[Any]) -> Whole:
    forms, surveys = zip(*notes, strict=True)
    return Whole(forms[0], reader.settle(surveys))


def _as_announced(column: Any, kind: str, time_type: Any) -> Any:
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
    work: Callable[[Part], Any],
    columns: Columns,
    batches: Iterable[Any],
) -> Iterator[Any]:
    partition, names = Partition(batches), reader.schema.names
    if not (part := partition.part(reader, future)):
        return
    like = partition.whole.forms.time_type
    if like and (like.zone or not like.tick):
        raise untyped_times(names.time, "Spark")
    assert partition.rows
    stand_ins = _stand_ins(PAST, len(names.ids) + 1)
    *id_types, time_type = (partition.rows[name].type for name in stand_ins)
    result = work(part)
    made = [result[name].cast(kind) for name, kind in zip(names.ids, id_types, strict=True)]
    made += [_as_announced(result[name], kind, time_type) for name, kind in columns]
    yield from pa.table(made, result.column_names).to_batches(max_chunksize=100_000)


def _note_of(reader: Reader, work: Callable[[Part], Any], batches: Iterable[Any]) -> Iterator[Any]:
    if part := Partition(batches).part(reader, None):
        yield _as_note(work(part))


class SparkParts:
    """The functions above run on executors, which cannot be sent a DataFrame."""

    def __init__(self, reader: Reader, df: Any, X: Any) -> None:
        self.reader, self._as_pandas = reader, engine_of(df) == PANDAS_ON_SPARK
        df, names = as_spark(df), reader.schema.names
        if df.isStreaming:
            raise InputError("df is a Spark stream; pass the table of all rows so far")
        self._past = _select(df, PAST, names.used())
        self._time_type = self._past.schema[len(names.ids)].dataType
        self._partitions = _count_partitions(df)
        tables = {PAST: self._past}
        self._future = None if X is None else names.of_future().in_table("X", X.columns)
        if self._future:
            tables[FUTURE] = self._read_future(as_spark(X), self._future)
        self._shuffled = self._by_series(tables, self._note())

    def _read_future(self, X: Any, names: Names) -> Any:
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

    def _by_series(self, tables: dict[str, Any], note: Any) -> Any:
        """Each table has its keys first."""
        schema, count = self.reader.schema, self._partitions
        buckets = max(min(BUCKETS_PER_PARTITION * count, MOST_BUCKETS), 8 * count)
        number = F.monotonically_increasing_id() if schema.duplicates == "last" else F.lit(True)
        parts = []
        for role, table in tables.items():
            keys = [_key(table, index) for index in range(len(schema.names.ids))]
            bucket = F.pmod(F.xxhash64(F.lit(0), *keys), F.lit(buckets))
            parts.append(table.withColumns({"bucket": bucket, role: number}))
        if note is None:
            parts[0] = parts[0].withColumn(NOTE, F.lit(None).cast("binary"))
        else:
            every = F.sequence(F.lit(0).cast("long"), F.lit(buckets - 1))
            parts.append(note.withColumn("bucket", F.explode(every)))
        joined = functools.reduce(lambda a, b: a.unionByName(b, allowMissingColumns=True), parts)
        return joined.repartition(count, "bucket").drop("bucket")

    def _note(self) -> Any:
        """None if every partition can be read on its own."""
        reader, past, note = self.reader, self._past, None
        used, keys = reader.schema.names.used(), len(reader.schema.names.ids)
        is_text = [isinstance(field.dataType, T.StringType) for field in past.schema]
        if texts := [index for index in range(keys, len(used)) if is_text[index]]:
            sample = functools.partial(_sample, reader, [used[index] for index in texts])
            samples = past.select(*(past[index] for index in texts)).mapInArrow(sample, NOTES)
            note = _concluded(samples, functools.partial(_decide, reader))
        if reader.needs_survey(zoned=isinstance(self._time_type, T.TimestampType | T.StringType)):
            times = self._by_series({PAST: past.select(past.columns[: keys + 1])}, note)
            surveys = times.mapInArrow(functools.partial(_survey, reader), NOTES)
            note = _concluded(surveys, functools.partial(_settle, reader))
        return note

    def _schema(self, columns: Columns) -> Any:
        kinds = {TIME: self._time_type, NUMBER: T.DoubleType(), TEXT: T.StringType()}
        if isinstance(self._time_type, T.StringType):
            kinds[TIME] = T.TimestampNTZType()
        elif isinstance(self._time_type, T.NumericType):
            kinds[TIME] = T.LongType()
        keys = zip(self.reader.schema.names.ids, self._past.schema, strict=False)
        fields = [T.StructField(name, field.dataType) for name, field in keys]
        return T.StructType(fields + [T.StructField(name, kinds[kind]) for name, kind in columns])

    def table(self, work: Callable[[Part], Any], columns: Columns) -> Any:
        each = functools.partial(_table_of, self.reader, self._future, work, columns)
        result = self._shuffled.mapInArrow(each, self._schema(columns))
        return result.pandas_api() if self._as_pandas else result

    def gather(self, work: Callable[[Part], Any]) -> list[Any]:
        notes = self._shuffled.mapInArrow(functools.partial(_note_of, self.reader, work), NOTES)
        return [pickle.loads(row[0]) for row in notes.collect()]
