"""Drives the C core over tables of records, one row per series."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _core
from ._arrays import Bools, Floats, Ints
from ._config import backend
from ._errors import HwcError
from ._spec import STATUS, Spec
from ._status import failure
from ._threads import Advance, count_workers, ignore, interruptible, run_chunks

SIMULATED_PATHS = 5000

# Costs count steps of the recursion.
STEPS_PER_FIT = 100  # per point of the series, over all starts
CHUNK_COST = 2_500_000  # a few milliseconds: long enough to keep the lanes full
LEAST_CHUNK = 8  # series, unless they are so long that each is worth a thread


@functools.lru_cache(maxsize=64)
def normal_quantiles(levels: tuple[float, ...]) -> Floats:
    """Two rows: each level's tail probability, and the normal quantile that leaves it above."""
    from statistics import NormalDist

    tails = [(100 - level) / 200 for level in levels]
    return np.array([tails, [-NormalDist().inv_cdf(tail) for tail in tails]])


@functools.cache
def _even_shocks() -> Floats:
    from statistics import NormalDist

    middles = (np.arange(SIMULATED_PATHS) + 0.5) / SIMULATED_PATHS
    return np.array([NormalDist().inv_cdf(p) for p in middles.tolist()])


def split_by_cost(length: Ints, cost_per_point: float, workers: int) -> list[Ints]:
    """Rows in chunks of similar length, the longest first.

    With several workers the chunks shrink towards the end, so that all finish together.
    """
    if not len(length):
        return []
    rows = np.argsort(-length, kind="stable").astype(np.int64, copy=False)
    spent = np.cumsum(length[rows] + 10)
    total = left = float(spent[-1])
    largest = max(CHUNK_COST / cost_per_point, total * LEAST_CHUNK / len(rows))
    smallest = min(largest, total / (32 * workers)) if workers > 1 else largest
    marks = []
    while (left := left - min(max(left / (2 * workers), smallest), largest)) > 0:
        marks.append(total - left)
    edges = [0, *(np.searchsorted(spent, marks) + 1).tolist(), len(rows)]
    return [rows[a:b] for a, b in itertools.pairwise(edges) if a < b]


class Engine:
    """One model, or the candidates of an automatic one."""

    __slots__ = ("arguments", "cost", "pool", "specs")

    def __init__(
        self,
        specs: tuple[Spec, ...],
        given: Floats | None = None,
        automatic: bool = False,
        last_resort: bool = False,
        combines: bool = False,
    ) -> None:
        self.specs = specs
        self.arguments = (specs, given, automatic, last_resort, combines)
        self.pool = _core.Pool(*self.arguments)
        self.cost = STEPS_PER_FIT * sum(spec.loss_horizon + spec.regressors for spec in specs)

    def member(self, index: int) -> Engine:
        return Engine((self.specs[index],))

    def record(self, row: Floats, index: int) -> Floats:
        return row[..., self.pool.columns[index] : self.pool.columns[index + 1]]

    def field(self, table: Floats, field: int) -> Floats:
        """That field of each model, along the last axis."""
        return table[..., np.add(self.pool.columns[:-1], field)]

    def ok(self, table: Floats) -> Bools:
        usable: Bools = np.asarray((self.field(table, STATUS) == 0).any(axis=-1))
        return usable

    def failure(self, row: Floats, name: str = "y") -> HwcError:
        """Why a row failed. The last model asks least of a series, so its reason is the root."""
        return failure(self.record(row, len(self.specs) - 1), name)

    def checked(self, table: Floats, name: str) -> Floats:
        if table[0, self.pool.columns[-2] + STATUS] and not self.ok(table[0]):
            raise self.failure(table[0], name)
        return table

    def fit_one(self, y: Floats, X: Floats | None, minimizer: Callable[..., Any] | None) -> Floats:
        series, table, forced = _core.Series(y, X), np.empty((1, self.pool.width)), backend()
        interruptible(
            lambda cancel: self.pool.fit(series, None, table, forced, minimizer, cancel),
            len(y) * self.cost,
        )
        return self.checked(table, "y")

    def fit_many(
        self,
        series: _core.Series,
        length: Ints,
        minimizer: Callable[..., Any] | None,
        threads: int | None,
        advance: Advance = ignore,
    ) -> Floats:
        table, forced = np.empty((len(length), self.pool.width)), backend()
        cost = float(length.sum()) * self.cost
        workers = count_workers(threads, cost)
        run_chunks(
            lambda rows, cancel: self.pool.fit(series, rows, table, forced, minimizer, cancel),
            split_by_cost(length, self.cost, workers),
            workers,
            cost,
            advance,
        )
        return table

    def update_one(self, table: Floats, y: Floats, X: Floats | None) -> Floats:
        table = table.copy()
        self.pool.update(_core.Series(y, X), None, table)
        return self.checked(table, "y_new")

    def update_many(
        self, table: Floats, series: _core.Series, length: Ints, threads: int | None
    ) -> Floats:
        table, per_point = table.copy(), 4 * len(self.specs)
        cost = float((length + 10).sum()) * per_point
        workers = count_workers(threads, cost)
        chunks = split_by_cost(length, per_point, workers)
        run_chunks(lambda rows, _: self.pool.update(series, rows, table), chunks, workers, cost)
        return table

    def replay(self, record: Floats, y: Floats, X: Floats | None) -> tuple[Floats, Floats]:
        """Rows of fitted values, errors, level, trend and each season; and the resulting record."""
        history = np.empty((4 + len(self.specs[0].periods), len(y)))
        replayed = np.empty(self.pool.width)
        self.pool.replay(_core.Series(y, X), record, history, replayed)
        return history, replayed

    def simulate(self, record: Floats, X: Floats | None, errors: Floats) -> None:
        """Turns rows of errors into sample paths, in place and in pieces that Ctrl-C can end."""
        rows = max(1, CHUNK_COST // (errors.shape[1] + sum(self.specs[0].periods)))
        for first in range(0, len(errors), rows):
            self.pool.simulate(record, X, errors[first : first + rows])

    def forecast(
        self,
        table: Floats,
        h: int,
        levels: tuple[float, ...],
        X: Floats | None,
        threads: int | None = 1,
    ) -> Floats:
        """The mean, then each level's lower bound, then each level's upper; series by h."""
        out = np.empty((1 + 2 * len(levels), len(table), h))
        quantiles = normal_quantiles(levels) if levels else None
        spreads = bool(levels) or self.specs[0].bias_adjust
        shocks = _even_shocks() if spreads and self.pool.simulates else None
        per_step = 10 * SIMULATED_PATHS if shocks is not None else 20 + h if spreads else 4
        cost = len(table) * len(self.specs) * h * per_step

        def work(rows: range, cancel: _core.Cancel | None) -> None:
            self.pool.forecast(table, rows.start, rows.stop, X, quantiles, shocks, out, cancel)

        rows = range(len(table))
        if len(rows) == 1 and cost < CHUNK_COST:
            work(rows, None)
            return out
        size = max(1, len(rows) * CHUNK_COST // max(cost, 1))
        chunks = [rows[first : first + size] for first in rows[::size]]
        run_chunks(work, chunks, count_workers(threads, cost), cost)
        return out
