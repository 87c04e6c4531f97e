"""The stream of one series."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np

from hwc._base import checks
from hwc._base.arrays import as_floats
from hwc._base.errors import HwcError, InputError
from hwc._base.names import public
from hwc._data.inputs import Observed, Past
from hwc._data.regressors import Regressors
from hwc._data.remarks import Remarks
from hwc._models.streams import feeds, pickling
from hwc._models.streams.estimating import estimated_again
from hwc._models.streams.incident import Incident, incident_of
from hwc._native import core
from hwc._native.status import failure

PLANNED_LABELS = 1024


@public
@core.with_hot_path
class Stream(core.Ticker):
    """A fit that moves on in place, from `fit.stream()`.

    It stays the same size. It pickles, and threads may share it.

    Attributes
    ----------
    next : float
        The forecast of the next point.
    alarm : bool
        Whether the last point began an incident.
    """

    __slots__ = ()

    def __init__(self, feed: core.Feed) -> None:
        self._open(feed)

    @property
    def _regressors(self) -> Regressors:
        known: Regressors = self._feed.fit._past.regressors
        return known

    def update(self, y: Any, /) -> float:
        """Takes in the next point.

        Parameters
        ----------
        y : float
            NaN or None is a gap. A fit with regressors also takes their values, as `X`.

        Returns
        -------
        float
            The point's score: the value that would be as unlikely under a standard normal
            distribution as this point is at its step. NaN for a gap.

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
        return failure(np.array(fault), "y", self._regressors.labels)

    def _not_finite(self) -> HwcError:
        error: HwcError = self._feed.fit._not_finite(0)
        return error

    def _without_next(self) -> HwcError:
        if self._regressors.width:
            return InputError(
                "the next point depends on its regressors; use to_fit().forecast(1, X=...)"
            )
        return self._not_finite()

    def _estimate_again(self) -> None:
        """Other threads may go on meanwhile; the new fit catches up with them."""
        if found := estimated_again(self._feed, "the stream"):
            self._hand_over(*found)

    def _dated(self, past: Past) -> Past:
        return past

    def _now(self, *, with_state: bool) -> feeds.Moment:
        now = feeds.moment_of(self._feed, with_state=with_state)
        return now._replace(fit=now.fit._with_past(self._dated(now.fit._past)))

    @property
    def incident(self) -> Incident | None:
        """The incident that the last point began, with its kind and what was expected; or None."""
        return incident_of(self._feed)

    def to_fit(self) -> Any:
        """The ordinary fit as of now.

        Returns
        -------
        fit
            What `update(..., refit=False)` of the first fit, or of the stream's latest estimate,
            would have given for the same points, bit for bit, but without the history.

        Examples
        --------
        >>> import hwc
        >>> live = hwc.HoltWinters().fit([9, 11] * 20).stream()
        >>> score = live.update(10)
        >>> live.to_fit().forecast(2).mean.round().tolist()
        [10.0, 10.0]
        """
        return self._now(with_state=False).fit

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
        return self._bounds(level, self._feed.fit._read_future(X, 1))

    _checked_interval = interval

    def _quantiles(self, level: float) -> tuple[float, float]:
        return feeds.quantiles_of(level)

    def __reduce__(self) -> tuple[Any, ...]:
        now = self._now(with_state=True)
        return _restore_stream, (now.fit, pickling.by_name(now), now.feed.sensitivity)

    def __repr__(self) -> str:
        fit = self.to_fit()
        return f"<stream of {fit.model!r} after {fit._past.extent}>"


class TransformedStream(Stream):
    """Turning a forecast back may leave it infinite, so `next` has to be checked."""

    __slots__ = ()
    next = core.Ticker.next  # type: ignore[assignment]


class GeneralStream(Stream):
    """With regressors, or on a calendar whose labels skip or repeat positions."""

    __slots__ = ("_is_due", "_length", "_line", "_lock", "_planned")

    def __init__(self, feed: core.Feed) -> None:
        super().__init__(feed)
        self._lock = threading.RLock()
        self._line, self._length = feed.fit._past.timeline, feed.fit._past.length
        self._planned: list[tuple[int, int]] = []  # times and positions of labels, the next last
        self._is_due = False

    def _dated(self, past: Past) -> Past:
        return past._replace(timeline=self._line)

    def _now(self, *, with_state: bool) -> feeds.Moment:
        with self._lock:
            return super()._now(with_state=with_state)

    def _estimate_again(self) -> None:
        """It waits for the end of `update`, so that an interruption leaves the labels in step."""
        self._is_due = True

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
            if self._next_label()[1] <= self._length or self._regressors.width:
                return core.Ticker.next.__get__(self)  # type: ignore[attr-defined]
            return float(np.asarray(self.to_fit().forecast(1).mean)[0])

    def interval(self, level: float = 95, X: Any = None) -> tuple[float, float]:
        with self._lock:
            if self._next_label()[1] == self._length:
                first = self._feed.fit
                now = first._past._replace(length=self._length, timeline=self._line)
                return self._bounds(level, first._with_past(now)._read_future(X, 1))
            fit = self.to_fit()
        ahead, future = fit._past.ahead(1), fit._read_future(X, 1)
        levels = feeds.check_level(level)
        _, lower, upper = fit._stack(ahead.span, levels, ahead.widen(future), None)
        return float(lower[-1]), float(upper[-1])

    def update(self, y: Any, X: Any = None) -> float:
        value, known = self._number(y), self._regressors
        with Remarks():
            inputs = known.read(X, 1)
            if self._feed.fit._fills_holes and value == value:
                known.note_holes(inputs)
        with self._lock:
            time, position = self._next_label()
            if position > self._length:
                # A refusal has to come before the gaps are taken in.
                self.to_fit()._updated(Observed(np.array([value]), inputs))
                for _ in range(position - self._length):
                    self._skip(None if inputs is None else np.full_like(inputs, np.nan))
            if is_late := position < self._length:
                from hwc._data.calendar.placing import warn_of_late

                warn_of_late(np.array([value == value]))
                self._pass()
            score = np.nan if is_late else self._take(value, inputs)
            self._length = max(self._length, position + 1)
            if self._planned:
                self._line = self._line._replace(last=time)
                self._planned.pop()
            if self._is_due:
                self._is_due = False
                super()._estimate_again()
            return score


def _of(feed: core.Feed) -> Stream:
    past = feed.fit._past
    if past.regressors.width or (past.timeline and not past.timeline.calendar.is_even):
        return GeneralStream(feed)
    is_transformed = any(spec.boxcox for spec in getattr(feed.fit._engine, "specs", ()))
    return TransformedStream(feed) if is_transformed else Stream(feed)


def open_stream(fit: Any, sensitivity: float, refit: str | bool) -> Stream:
    return _of(feeds.open_feed(fit, feeds.check_options(sensitivity, refit)))


@public
def _restore_stream(fit: Any, watch: dict[str, Any], sensitivity: float) -> Stream:
    return _of(pickling.restored_feed(fit, watch, sensitivity))
