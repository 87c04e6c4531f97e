"""Reads each part of a distributed table just as the whole table would be read."""

from __future__ import annotations

import decimal
import itertools
import numbers
import zlib
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from hwc._base.arrays import Ints
from hwc._base.errors import InputError
from hwc._data.calendar import steps
from hwc._data.calendar.inferring.settling import Rule, settle
from hwc._data.calendar.inferring.survey import Survey, merged, survey
from hwc._data.calendar.rule import ELAPSED
from hwc._data.levels import decide_levels
from hwc._data.regressors import Regressors
from hwc._data.text import UnreadableError, is_blank, parse_numbers, telling_numbers
from hwc._tables.columns import as_frame, column_of, is_category, read_coded
from hwc._tables.id_columns import as_seen
from hwc._tables.rows import UNDECIDED, Forms, Rows
from hwc._tables.table import Schema, no_rows

TIME, NUMBER, TEXT = "time", "number", "text"
Columns = Sequence[tuple[str, str]]  # Each one that follows the ids has a name and a kind.
Result = TypeVar("Result")
Value = TypeVar("Value")


class Sample(NamedTuple):
    """What a column of text has in one part."""

    counts: list[tuple[Hashable, int]]
    is_category: bool


class Whole(NamedTuple):
    """What is known of the whole table."""

    forms: Forms = UNDECIDED
    settled: Rule | None = None


class Part(NamedTuple):
    """Whole series, with their rows of any X."""

    rows: Rows
    X: object
    settled: Rule | None


class Parts(Protocol):
    """A table that is split by series. A part without rows does no work."""

    reader: Reader

    def table(self, work: Callable[[Part], object], columns: Columns) -> object:
        """The tables that `work` gives, as a lazy one."""

    def gather(self, work: Callable[[Part], Result]) -> list[Result]:
        """What `work` gives, computed now."""


def untyped_times(column: str, engine: str) -> InputError:
    return InputError(
        f"column {column!r} holds integers or UTC offsets as text, and {engine} needs the "
        "result's type in advance; convert the column first"
    )


def _hash(value: object) -> int:
    """Equal for equal numbers of any type, and for texts that differ only in their spaces."""
    if isinstance(value, numbers.Real | decimal.Decimal):
        return zlib.crc32(str(float(value)).encode())
    text = as_seen(str(value))
    return zlib.crc32(text.encode(errors="replace"))


def hash_ids(table: object, keys: Sequence[str]) -> Ints:
    """For each row a number that its id has in every partition and table."""
    frame = as_frame("df", table)
    hashed = np.zeros(len(frame), np.int64)
    for key in keys:
        codes, values = read_coded(column_of(frame, key))
        hashed = (31 * hashed + np.array([*map(_hash, values), 0])[codes]) % (2**31 - 1)
    return hashed


def _distinct(counts: Sequence[tuple[Hashable, int]]) -> list[Hashable]:
    values = dict.fromkeys(value for value, count in counts if count)
    return [x for x in values if x is not None and x == x and not is_blank(x)]


def _texts(counts: Sequence[tuple[Hashable, int]]) -> list[str]:
    return [str(value) for value in _distinct(counts) if not isinstance(value, numbers.Number)]


def _read(
    column: str, read: Callable[[Sequence[Value]], tuple[object, Result]], values: Sequence[Value]
) -> Result:
    """How those values have to be read."""
    try:
        _, form = read(values)
        return form
    except UnreadableError as error:
        raise InputError(
            f"column {column!r} has {values[error.index]!r}, which {error.problem}; {error.remedy}"
        ) from None


class Reader(NamedTuple):
    """Takes up to three passes: `sample` of any rows and then `decide`; `survey` of whole series
    and then `settle`; and `read`.
    """

    schema: Schema
    with_categories: bool

    def for_columns(self, columns: Sequence[str]) -> Reader:
        names = self.schema.names.in_table("df", columns)
        return self._replace(schema=self.schema._replace(names=names))

    def sample(self, texts: object) -> dict[str, Sample]:
        """Of a table that has only the columns whose type does not say how to read them."""
        frame, found = as_frame("df", texts), {}
        for name in frame.columns:
            column = column_of(frame, name)
            counts = read_coded(column).counts()
            if name == self.schema.names.target:
                counts = [(text, 1) for text in telling_numbers(_texts(counts))]
            found[name] = Sample(counts, is_category(column))
        return found

    def decide(self, samples: Sequence[dict[str, Sample]]) -> Forms:
        names = self.schema.names
        counts = {
            name: [pair for sample in samples if name in sample for pair in sample[name].counts]
            for name in (names.time, *names.values())
        }
        categories = {name for own in samples for name in own if own[name].is_category}
        times = _distinct(counts[names.time])
        time_type = _read(names.time, steps.parse, times) if times else None
        levels = [
            decide_levels(f"column {x!r}", counts[x], self.with_categories and x in categories)
            for x in names.regressors
        ]
        marks = tuple(
            "" if own else _read(name, parse_numbers, _texts(counts[name]))
            for name, own in zip(names.values(), [(), *levels], strict=True)
        )
        regressors = Regressors.of(tuple(map(str, names.regressors)) or None, levels)
        return Forms(time_type, regressors, marks)

    def needs_survey(self, zoned: bool) -> bool:
        """A stated step leaves nothing open, unless it may be elapsed or local."""
        given = self.schema.frequency
        if not given or not given.is_clock or self.schema.fills:
            return True
        return zoned and given.unit == ELAPSED

    def survey(self, table: object, forms: Forms) -> list[Survey]:
        """A list of one, or of none for an empty part."""
        names = self.schema.names._replace(target=None, regressors=())
        rows = self.schema.in_steps(Rows("df", table, names, Forms(forms.time_type)))
        if not len(rows.runs):
            return []
        given = self.schema.frequency
        return [survey(rows.times, rows.runs, given, self.schema.fills, whole=False).compact(given)]

    def settle(self, surveys: Sequence[list[Survey]]) -> Rule:
        found = list(itertools.chain(*surveys))
        if not found:
            raise no_rows()
        return settle(merged(found), self.schema.frequency, self.schema.fills)

    def read(self, table: object, X: object, whole: Whole) -> Part | None:
        names = self.schema.names
        rows = Rows("df", table, names, whole.forms, with_categories=self.with_categories)
        return Part(rows, X, whole.settled) if len(rows.runs) else None
