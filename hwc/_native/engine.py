"""Drives the C core over tables of records, one row per series."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from hwc._base.arrays import Bools, Floats, Ints
from hwc._base.errors import HwcError
from hwc._base.names import saved
from hwc._base.normal import normal_quantiles
from hwc._native import core
from hwc._native.config import backend
from hwc._native.spec import Spec
from hwc._native.status import STATUS, beyond_transform, failure, overflow
from hwc._native.threads import (
    CHUNK_COST,
    Advance,
    are_brief,
    count_workers,
    ignore,
    interruptible,
    run_chunks,
    run_rows,
)

SIMULATED_PATHS = 5000

Names = tuple[str, ...] | None  # of the regressors

STEPS_PER_FIT = 100  # of the recursion, per point of the series, over all starts


@functools.cache
def _even_shocks() -> Floats:
    from statistics import NormalDist

    middles = (np.arange(SIMULATED_PATHS) + 0.5) / SIMULATED_PATHS
    return np.array([NormalDist().inv_cdf(p) for p in middles.tolist()])


@saved
class Engine:
    """One model, or the candidates of an automatic one."""

    __slots__ = ("cost", "given", "pool", "rules", "specs")

    def __init__(
        self,
        specs: tuple[Spec, ...],
        given: Floats | None = None,
        automatic: bool = False,
        last_resort: bool = False,
        combines: bool = False,
    ) -> None:
        self.specs, self.given = specs, given
        self.rules = {"automatic": automatic, "last_resort": last_resort, "combines": combines}
        self.pool = core.Pool(specs, given, automatic, last_resort, combines)
        self.cost = STEPS_PER_FIT * sum(spec.loss_horizon + spec.regressors for spec in specs)

    def _arguments(self) -> dict[str, Any]:
        return {"specs": self.specs, "given": self.given, **self.rules}

    def with_specs(self, specs: tuple[Spec, ...]) -> Engine:
        return Engine(specs, self.given, **self.rules)

    def member(self, index: int) -> Engine:
        return Engine((self.specs[index],)) if self.rules["automatic"] else self

    def record(self, row: Floats, index: int) -> Floats:
        return row[..., self.pool.columns[index] : self.pool.columns[index + 1]]

    def places(self, name: str) -> Ints:
        """Where each model has that field in a row."""
        return np.add(self.pool.columns[:-1], core.FIELDS[name])

    def field(self, table: Floats, name: str) -> Floats:
        """That field of each model, along the last axis."""
        return table[..., self.places(name)]

    def layouts(self) -> list[dict[str, slice]]:
        """The fields of each record in a row."""
        return [self.pool.layout(index) for index in range(len(self.specs))]

    def part(self, records: Floats, name: str, index: int = 0) -> Floats:
        """A field of any width, from records of one model."""
        return records[..., self.pool.layout(index)[name]]

    def ok(self, table: Floats) -> Bools:
        usable: Bools = np.asarray((self.field(table, "status") == 0).any(axis=-1))
        return usable

    def failure(self, row: Floats, name: str = "y", columns: Names = None) -> HwcError:
        """Why a row failed. The last model asks least of a series, so its reason is the root."""
        return failure(self.record(row, len(self.specs) - 1), name, columns)

    def not_finite(self, step: int) -> HwcError:
        """Why a forecast is not finite from that step on."""
        spec = self.specs[0]
        return (beyond_transform if spec.boxcox and spec.power < 0 else overflow)(step)

    def checked(self, table: Floats, name: str, columns: Names = None) -> Floats:
        if table[0, self.pool.columns[-2] + STATUS] and not self.ok(table[0]):
            raise self.failure(table[0], name, columns)
        return table

    def fit_one(
        self,
        y: Floats,
        X: Floats | None,
        minimizer: Callable[..., Any] | None,
        columns: Names = None,
    ) -> Floats:
        series, table, forced = core.Series(y, X), np.empty((1, self.pool.width)), backend()
        interruptible(
            lambda cancel: self.pool.fit(series, None, table, forced, minimizer, cancel),
            len(y) * self.cost,
        )
        return self.checked(table, "y", columns)

    def fit_many(
        self,
        series: core.Series,
        length: Ints,
        minimizer: Callable[..., Any] | None,
        threads: int | None,
        advance: Advance = ignore,
    ) -> Floats:
        table, forced = np.empty((len(length), self.pool.width)), backend()
        run_rows(
            lambda rows, cancel: self.pool.fit(series, rows, table, forced, minimizer, cancel),
            length,
            self.cost,
            threads,
            advance,
        )
        return table

    def update_one(self, table: Floats, y: Floats, X: Floats | None) -> Floats:
        table = table.copy()
        self.pool.update(core.Series(y, X), None, table)
        return self.checked(table, "y_new")

    def update_many(
        self, table: Floats, series: core.Series, length: Ints, threads: int | None
    ) -> Floats:
        table, per_point = table.copy(), 4 * len(self.specs)
        run_rows(lambda rows, _: self.pool.update(series, rows, table), length, per_point, threads)
        return table

    def replay(self, record: Floats, y: Floats, X: Floats | None) -> tuple[Floats, Floats]:
        """Rows of fitted values, errors, outliers, level, trend and seasons; and the record."""
        history = np.empty((5 + len(self.specs[0].periods), len(y)))
        replayed = np.empty(self.pool.width)
        self.pool.replay(core.Series(y, X), record, history, replayed)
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
        per_step = 10 * SIMULATED_PATHS if shocks is not None else 40 if spreads else 4
        cost = len(table) * len(self.specs) * h * per_step

        def work(rows: range, cancel: core.Cancel | None) -> None:
            self.pool.forecast(table, rows.start, rows.stop, X, quantiles, shocks, out, cancel)

        rows = range(len(table))
        if len(rows) == 1 and cost < CHUNK_COST:
            work(rows, None)
            return out
        size = max(1, len(rows) * CHUNK_COST // max(cost, 1))
        chunks = [rows[first : first + size] for first in rows[::size]]
        run_chunks(work, chunks, count_workers(threads, cost), caller_works=are_brief(chunks, cost))
        return out
