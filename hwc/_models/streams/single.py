"""The stream of one series."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats, as_floats
from hwc._base.errors import HwcError, InputError
from hwc._base.names import public
from hwc._data.inputs import Observed, Past
from hwc._data.remarks import Remarks
from hwc._models.streams.watch import (
    GAPS,
    by_name,
    check_level,
    check_sensitivity,
    from_names,
    open_watch,
)
from hwc._native import core
from hwc._native.status import failure

PLANNED_LABELS = 1024


@public
@core.with_hot_path
class Stream(core.Ticker):
    """A fit that moves on in place, from `fit.stream()`.

    It keeps no history, so it stays the same size. It pickles, and threads may share it.

    Attributes
    ----------
    next : float
        The forecast of the next point.
    alarm : bool
        Whether the last point began an incident.
    """

    __slots__ = ("_fit", "_sensitivity")

    def __init__(self, fit: Any, watch: Floats, sensitivity: float) -> None:
        self._fit, self._sensitivity = fit, sensitivity
        watches = np.array([watch], np.float64)
        watches[0, GAPS] = 0
        self._open(core.Feed(fit._engine.pool, fit._table.copy(), watches, sensitivity), 0)

    def update(self, y: Any, /) -> float:
        """Takes in the next point.

        Parameters
        ----------
        y : float
            NaN or None is a gap. A fit with regressors also takes their values, as `X`.

        Returns
        -------
        float
            The point's score: its error over the recent errors' standard deviation. NaN for a gap.

        Raises
        ------
        InputError, FitError
            If the model cannot take the value. The stream is then as it was.

        Examples
        --------
        >>> import hwc
        >>> live = hwc.HoltWinters().fit([9, 11] * 20).stream()
        >>> round(live.update(13))
        3
        """
        return self._take(self._number(y), None)

    def _number(self, y: Any) -> float:
        value = as_floats("y", y)
        if value.ndim:
            raise InputError(
                f"y must be one number; got {checks.show(y)}. Call update for each point, or use "
                "the fit's own update"
            )
        return float(value)

    def _refusal(self, fault: list[float]) -> HwcError:
        return failure(np.array(fault), "y", self._fit._past.regressors.labels)

    def _without_next(self) -> HwcError:
        if self._fit._past.regressors.width:
            return InputError(
                "the next point depends on its regressors; use to_fit().forecast(1, X=...)"
            )
        return self._fit._not_finite(0)

    def _past_after(self, count: int, gaps: int) -> Past:
        past: Past = self._fit._past
        return past._replace(length=past.length + count, gaps=past.gaps + gaps)

    def _now(self) -> tuple[Any, Floats]:
        fit, watches = self._fit, np.empty((1, core.WATCH_WIDTH))
        table = np.empty_like(fit._table)
        past = self._past_after(self._copy(table, watches), int(watches[0, GAPS]))
        return type(fit)(fit._model, past, fit._engine, table), watches[0]

    def to_fit(self) -> Any:
        """The ordinary fit as of now.

        Returns
        -------
        fit
            What `update(..., refit=False)` of the first fit would have given for the same points,
            bit for bit, but without the history.

        Examples
        --------
        >>> import hwc
        >>> live = hwc.HoltWinters().fit([9, 11] * 20).stream()
        >>> score = live.update(10)
        >>> live.to_fit().forecast(2).mean.round().tolist()
        [10.0, 10.0]
        """
        return self._now()[0]

    def interval(self, level: float = 95, X: Any = None) -> tuple[float, float]:
        """The bounds of the next point.

        Parameters
        ----------
        level : float
            In percent.
        X : array, optional
            The regressors of that point.

        Returns
        -------
        lower, upper : float

        Examples
        --------
        >>> import hwc
        >>> live = hwc.HoltWinters().fit([9, 11] * 20).stream()
        >>> [round(bound) for bound in live.interval(95)]
        [8, 12]
        """
        fit = self.to_fit()
        ahead, future = fit._past.ahead(1), fit._read_future(X, 1)
        _, lower, upper = fit._stack(ahead.span, check_level(level), ahead.widen(future), None)
        return float(lower[-1]), float(upper[-1])

    def __reduce__(self) -> tuple[Any, ...]:
        fit, watch = self._now()
        return _restore_stream, (fit, by_name(watch), self._sensitivity)

    def __repr__(self) -> str:
        return f"<stream of {self._fit.model!r} after {self.to_fit()._past.extent}>"


class TransformedStream(Stream):
    """Turning a forecast back may leave it infinite, so `next` has to be checked."""

    __slots__ = ()
    next = core.Ticker.next  # type: ignore[assignment]


class GeneralStream(Stream):
    """With regressors, or on a calendar whose labels skip or repeat positions."""

    __slots__ = ("_length", "_line", "_lock", "_planned")

    def __init__(self, fit: Any, watch: Floats, sensitivity: float) -> None:
        super().__init__(fit, watch, sensitivity)
        self._lock, self._line, self._length = (
            threading.RLock(),
            fit._past.timeline,
            fit._past.length,
        )
        self._planned: list[tuple[int, int]] = []  # times and positions of labels, the next last

    def _past_after(self, count: int, gaps: int) -> Past:
        return super()._past_after(count, gaps)._replace(timeline=self._line)

    def _now(self) -> tuple[Any, Floats]:
        with self._lock:
            return super()._now()

    def _next_label(self) -> tuple[int, int]:
        if not self._line or self._line.calendar.is_even:
            return 0, self._length
        if not self._planned:
            ticks, steps = self._line.grid.following(np.array([self._length]), PLANNED_LABELS)
            positions = self._length + (np.arange(PLANNED_LABELS) if steps is None else steps[0])
            self._planned = list(zip(ticks[0].tolist(), positions.tolist(), strict=True))[::-1]
        return self._planned[-1]

    @property
    def next(self) -> float:
        with self._lock:
            if self._next_label()[1] <= self._length or self._fit._past.regressors.width:
                return core.Ticker.next.__get__(self)  # type: ignore[attr-defined]
            return float(np.asarray(self.to_fit().forecast(1).mean)[0])

    def update(self, y: Any, X: Any = None) -> float:
        value, known = self._number(y), self._fit._past.regressors
        with Remarks():
            inputs = known.read(X, 1)
            if self._fit._fills_holes and value == value:
                known.note_holes(inputs)
        with self._lock:
            time, position = self._next_label()
            if position > self._length:
                # A refusal has to come before the gaps are taken in.
                self.to_fit()._updated(Observed(np.array([value]), inputs))
                for _ in range(position - self._length):
                    self._take(np.nan, None if inputs is None else np.full_like(inputs, np.nan))
            if is_late := position < self._length:
                from hwc._data.calendar.placing import warn_of_late

                warn_of_late(np.array([value == value]))
                self._pass()
            score = np.nan if is_late else self._take(value, inputs)
            self._length = max(self._length, position + 1)
            if self._planned:
                self._line = self._line._replace(last=time)
                self._planned.pop()
            return score


def _of(fit: Any, watch: Floats, sensitivity: float) -> Stream:
    line = fit._past.timeline
    plain = not fit._past.regressors.width and (not line or line.calendar.is_even)
    specs = getattr(fit._engine, "specs", ())
    checked = any(spec.boxcox for spec in specs)
    return (GeneralStream if not plain else TransformedStream if checked else Stream)(
        fit, watch, sensitivity
    )


def open_stream(fit: Any, sensitivity: float) -> Stream:
    sensitivity = check_sensitivity(sensitivity)
    lean = type(fit)(fit._model, fit._past.forgotten(), fit._engine, fit._table)
    return _of(lean, open_watch(fit), sensitivity)


@public
def _restore_stream(fit: Any, watch: dict[str, Any], sensitivity: float) -> Stream:
    return _of(fit, from_names(watch), sensitivity)
