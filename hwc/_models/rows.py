"""Fits that live in a row of the C core's tables."""

from __future__ import annotations

from typing import NamedTuple, Self, TypeAlias

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats
from hwc._base.checks import one_or_all
from hwc._base.errors import HwcError
from hwc._base.names import require
from hwc._data.inputs import Observed
from hwc._data.past import Past
from hwc._native.driver import Driver
from hwc._native.records import Records
from hwc._results.fit_core import FitCore
from hwc._results.protocols import AnyModel

Period: TypeAlias = int | tuple[int, ...] | None


class Upkeep(NamedTuple):
    """What a stream needs to estimate again.

    It keeps so many of the latest points, and needs `least` of them. `age` counts the points of a
    series that is still growing up, and is 0 for any other.
    """

    kept: int
    least: int
    age: int


class RowCore(FitCore):
    """`table` has the one row."""

    __slots__ = ("engine", "table")

    def __init__(self, model: AnyModel, past: Past, engine: Driver, table: Floats) -> None:
        self.model = model
        self.past = past
        self.engine = engine
        self.table = table

    @property
    def row(self) -> Floats:
        return self.table[0]

    def with_row(self, past: Past, engine: Driver, table: Floats) -> Self:
        """A fit of the same model and the same kind."""
        return type(self)(self.model, past, engine, table)

    def with_past(self, past: Past) -> Self:
        return self.with_row(past, self.engine, self.table)

    def saved_arguments(self) -> dict[str, object]:
        return {"model": self.model, "past": self.past, "records": Records(self.engine, self.table)}

    @classmethod
    def restored(cls, model: AnyModel, past: Past, records: Records) -> Self:
        return cls(model, past, records.engine, records.table)

    def validate(self) -> None:
        require(len(self.table) == 1 and self.engine.ok(self.table)[0])
        require(self.past.regressors.width == self.engine.regressors)

    def predict(
        self, h: int, levels: tuple[float, ...], X: Floats | None, floors: bool = True
    ) -> Floats:
        future = None if X is None else X[np.newaxis]
        return self.engine.forecast(self.table, h, levels, future, 1, floors)[:, 0]

    def stack(
        self, h: int, levels: tuple[float, ...], X: Floats | None, nonnegative: bool | None
    ) -> Floats:
        if nonnegative is not None:
            nonnegative = checks.flag("nonnegative", nonnegative)
        out = self.predict(h, levels, X, nonnegative is not False)
        self.finish(out, nonnegative)
        return out

    def advanced(self, y: Floats, X: Floats | None, past: Past) -> Self:
        table = self.engine.update_one(self.table, y, X)
        return self.with_row(past, self.engine, table)

    def refiltered(self, seen: Observed) -> FitCore | None:
        engine = self.engine.frozen(self.row)
        table = engine.fit_one(seen.y, seen.X, None, tick=seen.tick)
        return self.with_row(Past.of(seen), engine, table)

    def not_finite(self, step: int) -> HwcError:
        return self.engine.not_finite(step)

    def periods(self) -> tuple[int, ...]:
        return self.engine.periods

    @property
    def period(self) -> Period:
        return one_or_all(self.periods())

    def upkeep(self) -> Upkeep | None:
        """What a stream needs to estimate again; None if it keeps these parameters."""
        return None

    def latest_errors(self, count: int) -> Floats:
        """Of one step. A fit that has `upkeep` is judged by them."""
        raise NotImplementedError
