"""`forecast_frame` on a PySpark DataFrame: shuffle by series, then one Arrow call per partition.

What a partition has to know of the whole table is a *note*: a pickle in a one-row DataFrame, which
is shuffled to every partition with its rows. So the call builds a plan and runs no job, and nothing
goes to the driver.
"""

from __future__ import annotations

import collections
import functools
import itertools
import pickle
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from hwc._base.errors import InputError, optional
from hwc._data.calendar.survey import Settled
from hwc._data.calendar.types import TimeType
from hwc._data.regressors import Regressors
from hwc._tables.columns import as_frame
from hwc._tables.job import Job, untyped_times
from hwc._tables.names import Names

pa, pc = optional("pyarrow", "spark"), optional("pyarrow.compute", "spark")
F, T = optional("pyspark.sql.functions", "spark"), optional("pyspark.sql.types", "spark")

PAST, FUTURE, NOTE = "past", "future", "note"
NOTES = f"{NOTE} binary"
# Buckets are hashed to partitions, so it takes several each to even those out.
BUCKETS_PER_PARTITION = 8
MOMENTS = (T.DateType, T.TimestampType, T.TimestampNTZType)


class Whole(NamedTuple):
    """What is known of the whole table."""

    like: TimeType | None = None
    settled: Settled | None = None
    regressors: Regressors | None = None


class Partition:
    """The rows that a shuffle brought together, of both tables, and the note."""

    def __init__(self, batches: Iterable[Any]) -> None:
        found = list(batches)
        self._rows = pa.Table.from_batches(found) if found else None
        notes = self._rows[NOTE].drop_null() if self._rows else []
        self.whole: Whole = pickle.loads(notes[0].as_py()) if len(notes) else Whole()

    def table(self, role: str, columns: list[str]) -> Any:
        """None if the partition is empty."""
        if not self._rows:
            return None
        own = self._rows.select(_stand_ins(role, len(columns))).rename_columns(columns)
        return own.filter(pc.is_valid(self._rows[role]))


def _stand_ins(role: str, count: int) -> list[str]:
    return [f"{role}{index}" for index in range(count)]


def _select(table: Any, role: str, columns: list[str]) -> Any:
    """By position, since Spark reads dots and backticks in a name, and ignores case."""
    numbered = table.toDF(*_stand_ins("column", len(table.columns)))
    chosen = numbered.select(*(f"column{table.columns.index(name)}" for name in columns))
    return chosen.toDF(*_stand_ins(role, len(columns)))


def _by_series(tables: dict[str, Any], note: Any) -> Any:
    """Each table has its id first. Equal ids meet, whatever the types of their columns."""
    session = tables[PAST].sparkSession
    stated = session.conf.get("spark.sql.shuffle.partitions")
    buckets = BUCKETS_PER_PARTITION * (int(stated) if stated.isdigit() else 200)
    parts = []
    for role, table in tables.items():
        name = table[0]
        if isinstance(table.schema[0].dataType, T.NumericType):
            name = name.cast("double")
        bucket = F.pmod(F.xxhash64(F.trim(name.cast("string"))), F.lit(buckets))
        parts.append(table.withColumns({"bucket": bucket, role: F.lit(True)}))
    if note is None:
        parts[0] = parts[0].withColumn(NOTE, F.lit(None).cast("binary"))
    else:
        every = F.sequence(F.lit(0).cast("long"), F.lit(buckets - 1))
        parts.append(note.withColumn("bucket", F.explode(every)))
    joined = functools.reduce(lambda a, b: a.unionByName(b, allowMissingColumns=True), parts)
    return joined.repartition("bucket").drop("bucket")


def _as_note(value: Any) -> Any:
    return pa.record_batch([pa.array([pickle.dumps(value)], pa.binary())], [NOTE])


def _gathered(column: Any, conclude: Callable[[list[Any]], Whole]) -> Any:
    """A note on all values of a small table of one column, made on an executor."""

    def gather(batches: Iterable[Any]) -> Iterator[Any]:
        if values := [value for batch in batches for value in batch[0].to_pylist()]:
            yield _as_note(conclude(values))

    return column.repartition(1).mapInArrow(gather, NOTES)


def _survey(job: Job, batches: Iterable[Any]) -> Iterator[Any]:
    part, names = Partition(batches), job.schema.names
    if past := part.table(PAST, [names.id, names.time]):
        yield _as_note((part.whole.like, job.survey(past, part.whole.like)))


def _settle(job: Job, notes: list[bytes]) -> Whole:
    likes, surveys = zip(*map(pickle.loads, notes), strict=True)
    return Whole(likes[0], job.settle(list(itertools.chain(*surveys))))


def _with_levels(job: Job, past: Any, note: Any) -> Any:
    """The note, with what the columns of text say of the regressors."""
    names, first = job.schema.names.regressors, len(past.columns) - len(job.schema.names.regressors)
    texts = [
        i for i in range(len(names)) if isinstance(past.schema[first + i].dataType, T.StringType)
    ]
    if not texts:
        return note
    cells = [F.struct(F.lit(i).alias("column"), past[first + i].alias("value")) for i in texts]
    counts = past.select(F.inline(F.array(*cells))).groupBy("column", "value").count()
    rows = counts if note is None else counts.unionByName(note, allowMissingColumns=True)
    return _gathered(rows.select(F.struct(*rows.columns)), functools.partial(_decide_levels, job))


def _decide_levels(job: Job, rows: list[dict[str, Any]]) -> Whole:
    whole, counts = Whole(), collections.defaultdict(list)
    for row in rows:
        if row.get(NOTE):
            whole = pickle.loads(row[NOTE])
        else:
            counts[job.schema.names.regressors[row["column"]]].append((row["value"], row["count"]))
    return whole._replace(regressors=job.decide_regressors(counts))


def _forecast(job: Job, future: Names | None, batches: Iterable[Any]) -> Iterator[Any]:
    part, names = Partition(batches), job.schema.names
    past, (like, settled, known) = part.table(PAST, names.used()), part.whole
    if not past or not len((rows := job.read(past, like, known)).runs):
        return
    if like and (like.zone or not like.tick):
        raise untyped_times(names.time, "Spark")
    result = job.run(rows, future and part.table(FUTURE, future.used()), settled)
    # The Arrow types have to be the very ones that Spark announced.
    kinds = {names.id: past.schema[0].type, "status": pa.string()}
    if pa.types.is_timestamp(past.schema[1].type):
        kinds[names.time] = past.schema[1].type
    schema = pa.schema([(x.name, kinds.get(x.name, x.type)) for x in result.schema])
    yield from result.cast(schema).to_batches(max_chunksize=100_000)


def _result_schema(job: Job, id_type: Any, time_type: Any) -> Any:
    if isinstance(time_type, T.StringType):
        time_type = T.TimestampNTZType()
    elif isinstance(time_type, T.NumericType):
        time_type = T.LongType()
    names = job.schema.names
    values = [(name, T.DoubleType()) for name in job.value_columns]
    fields = [(names.id, id_type), (names.time, time_type), *values, ("status", T.StringType())]
    return T.StructType([T.StructField(*field) for field in fields])


def _read_future(X: Any, names: Names, session: Any, time_type: Any) -> tuple[Any, Names]:
    own = names.of_future().in_table("X", X.columns)
    if not hasattr(X, "sparkSession"):
        rows = as_frame("X", X).select(own.used()).to_arrow()
        X = session.createDataFrame(rows.replace_schema_metadata())
    future = _select(X, FUTURE, own.used())
    if isinstance(time_type, MOMENTS) and isinstance(future.schema[1].dataType, MOMENTS):
        # Spark's own rule: a time without a zone is in that of the session.
        kind = T.TimestampNTZType() if isinstance(time_type, T.DateType) else time_type
        future = future.withColumn(future.columns[1], future[1].cast(kind))
    return future, own


def forecast_spark(job: Job, df: Any, X: Any) -> Any:
    if df.isStreaming:
        raise InputError("df is a Spark stream; pass the table of all rows so far")
    job = job.for_parts(df.columns)
    past = _select(df, PAST, job.schema.names.used())
    id_type, time_type = (field.dataType for field in past.schema[:2])
    tables, future = {PAST: past}, None
    if X is not None:
        tables[FUTURE], future = _read_future(X, job.schema.names, df.sparkSession, time_type)

    note = None
    if isinstance(time_type, T.StringType):
        note = _gathered(past.select(past[1]).distinct(), lambda x: Whole(job.read_texts(x)))
    if job.needs_survey(zoned=isinstance(time_type, T.TimestampType | T.StringType)):
        keys = _by_series({PAST: past.select(past.columns[:2])}, note)
        surveys = keys.mapInArrow(functools.partial(_survey, job), NOTES)
        note = _gathered(surveys, functools.partial(_settle, job))
    note = _with_levels(job, past, note)
    schema = _result_schema(job, id_type, time_type)
    return _by_series(tables, note).mapInArrow(functools.partial(_forecast, job, future), schema)
