"""Drives the C core over a table with a row per series."""

from __future__ import annotations

import abc
import functools

import numpy as np

from hwc._base.arrays import Bools, Floats, Ints
from hwc._base.errors import HwcError
from hwc._base.normal import normal_quantiles
from hwc._native import core
from hwc._native.config import backend
from hwc._native.status import overflow
from hwc._native.threads import (
    CHUNK_COST,
    WORTH_INTERRUPTING,
    Advance,
    are_brief,
    count_workers,
    ignore,
    interruptible,
    run_chunks,
    run_rows,
)

ColumnNames = tuple[str, ...] | None


class Driver(abc.ABC):
    """Costs count steps of the recursion: per point of a fit, and per model otherwise."""

    __slots__ = ("cost", "models", "periods", "pool", "regressors")
    cost: int
    models: int
    periods: tuple[int, ...]
    pool: core.Pool | core.Blend
    regressors: int
    brief_fit = WORTH_INTERRUPTING  # Ctrl-C can wait for a fit up to this cost.

    @abc.abstractmethod
    def saved_arguments(self) -> dict[str, object]: ...

    @abc.abstractmethod
    def key(self) -> tuple[object, ...]:
        """Equal for engines whose rows can share a table."""

    def can_share_table(self, other: Driver) -> bool:
        return self is other or self.key() == other.key()

    @abc.abstractmethod
    def frozen(self, row: Floats) -> Driver:
        """The same models, with the weights of that row fixed."""

    @abc.abstractmethod
    def layouts(self) -> list[dict[str, slice]]:
        """The fields of each record in a row."""

    @abc.abstractmethod
    def ok(self, table: Floats) -> Bools: ...

    @abc.abstractmethod
    def failure(self, row: Floats, name: str = "y", columns: ColumnNames = None) -> HwcError: ...

    @abc.abstractmethod
    def checked(self, table: Floats, name: str, columns: ColumnNames = None) -> Floats:
        """A table of one row, unless that has failed."""

    @abc.abstractmethod
    def has_seen(self, row: Floats, y: Floats, X: Floats | None) -> bool:
        """Whether this is the series that the row was fitted to and updated with."""

    def shocks(self, spreads: bool) -> Floats | None:
        """Evenly spaced normal quantiles, if intervals have to be simulated."""
        return None

    def not_finite(self, step: int) -> HwcError:
        """Why a forecast is not finite from that step on."""
        return overflow(step)

    def fit_one(
        self,
        y: Floats,
        X: Floats | None,
        minimizer: core.Minimizer | None,
        columns: ColumnNames = None,
        tick: int | None = None,
    ) -> Floats:
        series = core.Series(y, X, None, None, None if tick is None else np.array([tick], np.int64))
        table, forced = np.empty((1, self.pool.width)), backend()
        fit = functools.partial(self.pool.fit, series, None, table, forced, minimizer)
        interruptible(fit, len(y) * self.cost, self.brief_fit)
        return self.checked(table, "y", columns)

    def fit_many(
        self,
        series: core.Series,
        length: Ints,
        minimizer: core.Minimizer | None,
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
            self.brief_fit,
        )
        return table

    def update_one(self, table: Floats, y: Floats, X: Floats | None) -> Floats:
        table = table.copy()
        self.pool.update(core.Series(y, X), None, table)
        return self.checked(table, "y_new")

    def update_many(
        self, table: Floats, series: core.Series, length: Ints, threads: int | None
    ) -> Floats:
        table, per_point = table.copy(), 4 * self.models
        run_rows(lambda rows, _: self.pool.update(series, rows, table), length, per_point, threads)
        return table

    def forecast(
        self,
        table: Floats,
        h: int,
        levels: tuple[float, ...],
        X: Floats | None,
        threads: int | None = 1,
        floors: bool = False,
    ) -> Floats:
        """The mean, then each level's lower bound, then each level's upper; series by h."""
        out = np.empty((1 + 2 * len(levels), len(table), h))
        quantiles = normal_quantiles(levels) if levels else None
        shocks = self.shocks(bool(levels))
        per_step = 20 if shocks is None else 10 * len(shocks)
        cost = len(table) * self.models * h * per_step

        if len(table) == 1 and cost < CHUNK_COST:
            self.pool.forecast(table, 0, 1, X, quantiles, shocks, out, floors, None)
            return out

        def work(rows: range, cancel: core.Cancel | None) -> None:
            self.pool.forecast(
                table, rows.start, rows.stop, X, quantiles, shocks, out, floors, cancel
            )

        rows = range(len(table))
        size = max(1, len(rows) * CHUNK_COST // max(cost, 1))
        chunks = [rows[first : first + size] for first in rows[::size]]
        run_chunks(work, chunks, count_workers(threads, cost), caller_works=are_brief(chunks, cost))
        return out
