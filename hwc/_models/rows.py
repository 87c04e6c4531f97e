"""Fits that live in a row of the C core's tables."""

from __future__ import annotations

import abc
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats
from hwc._base.errors import HwcError, InputError
from hwc._base.names import require
from hwc._data.inputs import Observed, Past
from hwc._native.records import Records
from hwc._results.fit import BaseFit

if TYPE_CHECKING:
    from hwc._models.streams.estimating import Upkeep
    from hwc._models.streams.single import Stream


def read_simulation(
    h: int, paths: int, seed: Any, errors: str, series: int = 1
) -> tuple[int, int, np.random.Generator, str]:
    h, paths = checks.horizon(h), checks.integer("paths", paths, 1, checks.MAX_PATHS)
    checks.output_size(series * h * paths, "use fewer paths or a smaller h")
    errors = checks.choice("errors", errors, ("gaussian", "bootstrap"))
    try:
        return h, paths, np.random.default_rng(seed), errors
    except (TypeError, ValueError):
        raise InputError(
            f"seed must be a non-negative int, a NumPy Generator or None; got {checks.show(seed)}"
        ) from None


class RowFit(BaseFit):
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

    @abc.abstractmethod
    def _draw(
        self, h: int, paths: int, random: np.random.Generator, errors: str, X: Any
    ) -> Floats: ...

    def _seed_key(self, row: int) -> int:
        """What sets the random numbers of this series apart from those of others in a batch."""
        return row

    def _draw_with(
        self, h: int, paths: int, random: np.random.Generator, errors: str, X: Any
    ) -> Floats:
        """As `_draw`, by a generator that is this series' own."""
        return self._draw(h, paths, random, errors, X)

    def simulate(
        self, h: int, paths: int = 1000, seed: Any = 0, *, errors: str = "gaussian", X: Any = None
    ) -> Floats:
        """Future sample paths. Their sums over the steps give the demand over a lead time.

        Parameters
        ----------
        h, paths : int
            The numbers of steps and of paths.
        seed : optional
            Anything that `numpy.random.default_rng` takes; None gives new paths on every call.
        errors : {"gaussian", "bootstrap"}
            By default paths have the distribution that `forecast` gives. "bootstrap" resamples a
            smoother's own centred errors.
        X : array, optional
            The regressors, with a row for each step.

        Returns
        -------
        array of shape (paths, h)

        Examples
        --------
        >>> import hwc
        >>> paths = hwc.Auto(1).fit([0, 3, 0, 0, 5, 1] * 10).simulate(14, paths=500)
        >>> paths.sum(axis=1).shape  # the demand of each path
        (500,)
        """
        h, paths, random, errors = read_simulation(h, paths, seed, errors)
        ahead, future = self._past.ahead(h), self._read_future(X, h)
        values = self._draw(ahead.span, paths, random, errors, ahead.widen(future))
        self._finish(values, False)
        return ahead.pick_one(values)
