"""Candidates from several families in the C core, or one of them alone."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple, Protocol

import numpy as np

from hwc._base.arrays import Bools, Floats, Ints
from hwc._base.errors import HwcError
from hwc._base.names import saved, saved_as
from hwc._native import core
from hwc._native.driver import ColumnNames, Driver
from hwc._native.engine import STEPS_PER_FIT, Engine
from hwc._native.status import STATUS, failure
from hwc._native.threads import CHUNK_COST, run_rows

# In place of a candidate's index, these mean the series itself and each item of its "inputs".
SERIES, INPUT = -1, -2
TABLE_COST = 8  # A candidate's quantiles cost as much as so many smoothers.


@saved_as("Member", if_well_behaved="if_tame")
class Member(NamedTuple):
    """A candidate in the terms of csrc/hwc.h. Saved fits hold these fields."""

    name: str
    family: str
    periods: tuple[int, ...] = ()
    scale: str | None = None
    keeps_zeros: bool = False
    removes_effects: bool = False  # Only format 2 sets it.
    needs_effects: bool = False
    year: float = 0.0
    least_points: int = 0
    most_points: int = 0
    if_well_behaved: float = 0.0
    if_sparse: float = 0.0
    if_wild: float = 0.0
    engine: Engine | None = None
    trend_ends: bool = False
    memory: int = 1
    half_life: float = 1.0
    method: str = "tsb"
    warms_up: bool = True
    alpha: float = math.nan
    beta: float = math.nan
    levels: int = 0

    def key(self) -> tuple[object, ...]:
        """NaN stands for a weight that is estimated, and would equal no other."""
        fields = (None if value != value else value for value in self._replace(engine=None))
        return (*fields, self.engine and self.engine.key())


class HolidayTable(Protocol):
    @property
    def days(self) -> tuple[int, ...]: ...
    @property
    def codes(self) -> tuple[int, ...]: ...
    @property
    def names(self) -> tuple[str, ...]: ...


@saved
class Days(NamedTuple):
    """What a blend knows of dates."""

    # It has the steps a day, the days a step, and a bit for each open weekday.
    clock: tuple[int, int, int]
    learns_dates: bool
    holidays: HolidayTable | None = None

    def holiday_columns(self) -> Ints:
        assert self.holidays
        return np.array([self.holidays.days, self.holidays.codes], np.int64)


class View(NamedTuple):
    """On a candidate's scale, the series is what it sees times the factors, plus the offsets."""

    seen: Floats
    factors: Floats
    offsets: Floats

    def back(self, values: Floats) -> Floats:
        return values * self.factors + self.offsets


class Smoothers(NamedTuple):
    engine: Engine
    records: Floats


class Finding(NamedTuple):
    """What the reading found at a stretch of the window."""

    first: int
    end: int
    kind: str
    before: float  # A step has a level before it and one after it.
    after: float


def spans_of(widths: dict[str, int], first: int = 0) -> dict[str, slice]:
    edges = itertools.pairwise(itertools.accumulate(widths.values(), initial=first))
    return {name: slice(*pair) for name, pair in zip(widths, edges, strict=True)}


@saved
class Blend(Driver):
    __slots__ = (
        "candidate_window",
        "days",
        "input_spans",
        "is_format2",
        "members",
        "spans",
        "window",
    )
    pool: core.Blend

    # An explicit model's search can take hundreds of times its usual cost, and a blend's cannot.
    brief_fit = 100_000_000

    def __init__(
        self,
        members: tuple[Member, ...],
        regressors: int = 0,
        window: int = 1,
        candidate_window: int = 1,
        is_format2: bool = False,
        days: Days | None = None,
    ) -> None:
        self.members = members
        self.regressors = regressors
        self.is_format2 = is_format2
        self.window = window
        self.candidate_window = candidate_window
        self.days = days
        engines = [member.engine for member in members]
        pools = tuple(x.pool if x else None for x in engines)
        self.pool = core.Blend(
            members, pools, regressors, window, candidate_window, is_format2, days
        )
        self.periods = members[0].periods
        self.cost = sum(x.cost if x else STEPS_PER_FIT for x in engines)
        self.models = sum(TABLE_COST + (x.models if x else 0) for x in engines)
        firsts = {SERIES: 0, **dict(enumerate(self.pool.columns))}
        self.spans = {i: spans_of(self.pool.fields(i), first) for i, first in firsts.items()}
        self.input_spans = spans_of(self.pool.fields(INPUT))

    def saved_arguments(self) -> dict[str, object]:
        names = ("members", "regressors", "window", "candidate_window", "is_format2", "days")
        return {name: getattr(self, name) for name in names}

    def key(self) -> tuple[object, ...]:
        members = [member.key() for member in self.members]
        windows = self.window, self.candidate_window
        return members, self.regressors, windows, self.is_format2, self.days

    def layouts(self) -> list[dict[str, slice]]:
        found = [spans_of(self.pool.fields(SERIES))]
        for index, member in enumerate(self.members):
            found += [
                spans_of(self.pool.fields(index)),
                *(member.engine.layouts() if member.engine else ()),
            ]
        return found

    def part(self, table: Floats, name: str, index: int = SERIES) -> Floats:
        return table[..., self.spans[index][name]]

    def value(self, table: Floats, name: str, index: int = SERIES) -> Floats:
        return table[..., self.spans[index][name].start]

    def field(self, table: Floats, name: str) -> Floats:
        """That field of each candidate, along the last axis."""
        return table[..., [self.spans[i][name].start for i in range(len(self.members))]]

    def of_inputs(self, table: Floats, name: str) -> Floats:
        """That field of each regressor, and then of the flag for holidays, along the last axis."""
        *_, last = self.input_spans.values()
        return self.part(table, "inputs")[..., self.input_spans[name].start :: last.stop]

    def smoothers(self, table: Floats, index: int) -> Smoothers:
        """A candidate's pool, and a view of its records."""
        engine, first = self.members[index].engine, self.pool.pool_columns[index]
        assert engine
        return Smoothers(engine, table[..., first : first + engine.pool.width])

    def ok(self, table: Floats) -> Bools:
        usable: Bools = np.asarray(table[..., STATUS] == 0)
        return usable

    def failure(self, row: Floats, name: str = "y", columns: ColumnNames = None) -> HwcError:
        return failure(row, name, columns)

    def checked(self, table: Floats, name: str, columns: ColumnNames = None) -> Floats:
        if table[0, STATUS]:
            raise failure(table[0], name, columns)
        return table

    def origin(self, row: Floats) -> int:
        """The points of the series before the window, from which the row counts positions."""
        return int(self.value(row, "origin"))

    def findings(self, row: Floats) -> list[Finding]:
        """In the order of time."""
        kinds = {code: kind for kind, code in core.FINDINGS.items()}
        count = int(self.value(row, "finding_count"))
        columns = (self.part(row, f"finding_{name}")[:count].tolist() for name in Finding._fields)
        return sorted(
            Finding(int(first), int(end), kinds.get(kind, ""), before, after)
            for first, end, kind, before, after in zip(*columns, strict=True)
        )

    def count_outliers(self, table: Floats) -> Ints:
        lengths = self.part(table, "finding_end") - self.part(table, "finding_first")
        is_outlier = self.part(table, "finding_kind") == core.FINDINGS["outlier"]
        return np.sum(lengths, axis=-1, where=is_outlier).astype(np.int64)

    def review(self, table: Floats, new: core.Series, length: Ints, threads: int | None) -> Bools:
        """Which rows should be estimated again once they have taken in the new points."""
        stale = np.empty(len(table), np.int64)
        cost = 20 * self.models
        run_rows(lambda rows, _: self.pool.review(new, rows, table, stale), length, cost, threads)
        return stale != 0

    def is_stale(self, table: Floats, y: Floats, X: Floats | None) -> bool:
        """The same for one row."""
        stale = np.empty(1, np.int64)
        self.pool.review(core.Series(y, X), None, table, stale)
        return bool(stale[0])

    def overdue(self, table: Floats) -> Bools:
        found = np.empty(len(table), np.int64)
        self.pool.mark_overdue(table, found)
        return found != 0

    def has_seen(self, row: Floats, y: Floats, X: Floats | None) -> bool:
        y = y[self.origin(row) :]
        checksum = np.nansum(np.abs(y) * (1 + np.arange(len(y)) % 7))
        return math.isclose(checksum, self.value(row, "checksum"), rel_tol=1e-9)

    def frozen(self, row: Floats) -> Blend:
        """The same candidates, with the smoothers' weights fixed."""
        members = list(self.members)
        for index, member in enumerate(members):
            if member.engine and not self.value(row, "status", index):
                engine, records = self.smoothers(row, index)
                members[index] = member._replace(engine=engine.frozen(records))
            # In format 2 the plain smoothers took regressors themselves.
            if (pool := members[index].engine) and pool.regressors:
                specs = tuple(spec._replace(regressors=0) for spec in pool.specs)
                members[index] = member._replace(engine=pool.with_specs(specs))
        windows = self.window, self.candidate_window
        return Blend(tuple(members), self.regressors, *windows, days=self.days)

    def view(self, row: Floats, index: int, y: Floats, X: Floats | None) -> View:
        """Of the whole series."""
        out = np.empty((3, len(y)))
        self.pool.view(core.Series(y, X), row, index, True, out)
        return View(*out)

    def view_ahead(self, row: Floats, index: int, h: int, X: Floats | None) -> View:
        """Of the next steps, in which nothing has been seen."""
        out = np.full((3, h), np.nan)
        self.pool.view(core.Series(out[0], X), row, index, False, out)
        return View(*out)

    def backcast(self, row: Floats, y: Floats, X: Floats | None, origins: Ints, h: int) -> Floats:
        """Central forecasts from past origins, with a row for each; NaN where there is none."""
        out, first = np.full((len(origins), h), np.nan), self.origin(row)
        early = int(np.searchsorted(origins, first))
        if early < len(origins):
            window = core.Series(y[first:], None if X is None else X[first:])
            self.pool.backcast(window, row, origins[early:] - first, out[early:])
        return out

    def central(self, row: Floats, h: int) -> Floats:
        """The same from the present, which needs no history. Not for a fit with regressors."""
        out = np.empty((1, h))
        self.pool.backcast(None, row, np.zeros(1, np.int64), out)
        return out[0]

    def simulate(
        self, row: Floats, X: Floats | None, picks: Floats, shared: Floats, shocks: Floats
    ) -> None:
        """Turns rows of normal shocks into paths, in place and in pieces that Ctrl-C can end."""
        rows = max(TABLE_COST, CHUNK_COST // (shocks.shape[1] + sum(self.periods)))
        for first in range(0, len(shocks), rows):
            piece = slice(first, first + rows)
            self.pool.simulate(row, X, picks[piece], shared[piece], shocks[piece])
