"""Fits that live in a row of the C core's tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats
from hwc._base.errors import HwcError
from hwc._base.names import require
from hwc._data.inputs import Observed, Past
from hwc._native.records import Records
from hwc._results.paths import SimulatingFit

if TYPE_CHECKING:
    from hwc._models.streams.estimating import Upkeep
    from hwc._models.streams.single import Stream


class RowFit(SimulatingFit):
    __slots__ = ("_engine", "_table")

    def __init__(self, model: Any, past: Past, engine: Any, table: Floats) -> None:
        self._model, self._past, self._engine, self._table = model, past, engine, table

    def _arguments(self) -> dict[str, Any]:
        return {**self._named("model", "past"), "records": Records(self._engine, self._table)}

    @classmethod
    def _restored(cls, model: Any, past: Past, records: Records) -> Self:
        return cls(model, past, records.engine, records.table)

    def _validate(self) -> None:
        require(len(self._table) == 1 and self._engine.ok(self._table)[0])
        require(self._past.regressors.width == self._engine.regressors)

    def _predict(
        self, h: int, levels: tuple[float, ...], X: Floats | None, floors: bool = True
    ) -> Floats:
        future = None if X is None else X[np.newaxis]
        return self._engine.forecast(self._table, h, levels, future, 1, floors)[:, 0]

    def _stack(
        self, h: int, levels: tuple[float, ...], X: Floats | None, nonnegative: bool | None
    ) -> Floats:
        nonnegative = checks.flag_or_none("nonnegative", nonnegative)
        out = self._predict(h, levels, X, nonnegative is not False)
        self._finish(out, nonnegative)
        return out

    def _advanced(self, y: Floats, X: Floats | None, past: Past) -> Self:
        table = self._engine.update_one(self._table, y, X)
        return type(self)(self._model, past, self._engine, table)

    def _refiltered(self, seen: Observed) -> Self:
        engine = self._engine.frozen(self._table[0])
        table = engine.fit_one(seen.y, seen.X, None, tick=seen.tick)
        return type(self)(self._model, Past.of(seen), engine, table)

    def _not_finite(self, step: int) -> HwcError:
        return self._engine.not_finite(step)

    def _periods(self) -> tuple[int, ...]:
        return self._engine.periods

    @property
    def period(self) -> int | tuple[int, ...] | None:
        """The period in use, whether it was given, read from dates or detected."""
        periods = self._periods()
        return periods if periods[1:] else periods[0] if periods else None

    def _upkeep(self) -> Upkeep | None:
        """What a stream needs to estimate again; None if it keeps these parameters."""
        return None

    def stream(self, *, sensitivity: float = 1.0, refit: str | bool = "auto") -> Stream:
        """Opens a stream, which takes a point at a time in place, scores it and raises alarms.

        Parameters
        ----------
        sensitivity : float
            From 0.01 to 100. At 1 an alarm takes an error well beyond any of the recent past; at 2
            half as large a one will do.
        refit : "auto" or False
            With "auto", a stream of `Auto` keeps its latest points, and now and then an update
            pauses to estimate again on them. With False, and for other models, the parameters stay.

        Returns
        -------
        Stream

        Examples
        --------
        >>> import hwc
        >>> live = hwc.Auto(1).fit([9, 11, 10, 12, 8] * 20).stream()
        >>> for y in (11, 50, 10):
        ...     print(round(live.update(y)) > 10, live.alarm)
        False False
        True True
        False False
        """
        from hwc._models.streams.single import open_stream

        return open_stream(self, sensitivity, refit)
