"""The stream of a batch."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np

from hwc._base.arrays import Bools, Floats, as_floats
from hwc._base.errors import InputError
from hwc._base.names import public
from hwc._data.remarks import Remarks
from hwc._models.streams.watch import (
    ALARM,
    GAPS,
    NEXT,
    by_name,
    check_level,
    check_sensitivity,
    from_names,
    open_watch,
)
from hwc._native import core
from hwc._native.status import failure


@public
class BatchStream:
    """The fits of a batch as they move on in place, from `batch.stream()`.

    It is a `Stream` whose values are arrays with an item per series; NaN for one without a fit.
    A tick runs without the GIL, and threads that share the stream take turns.
    """

    __slots__ = ("_batch", "_count", "_feeds", "_lock", "_sensitivity", "_tables", "_watches")

    def __init__(self, batch: Any, watches: Floats, sensitivity: float) -> None:
        self._batch, self._sensitivity, self._count = batch, sensitivity, 0
        self._lock, watches = threading.Lock(), watches.copy()
        watches[:, GAPS] = 0
        self._tables = [group.table.copy() for group in batch._groups]
        self._watches = [watches[group.rows] for group in batch._groups]
        self._feeds: list[tuple[Any, core.Feed]] = []
        for (rows, engine, _), table, own in zip(
            batch._groups, self._tables, self._watches, strict=True
        ):
            feed = core.Feed(engine.pool, table, own, sensitivity)
            self._feeds.append((rows if batch._groups[1:] else slice(None), feed))

    def __len__(self) -> int:
        return len(self._batch)

    def update(self, y: Any, X: Any = None) -> Floats:
        """Takes in the next point of every series.

        Parameters
        ----------
        y : array
            A value for each series. NaN is a gap.
        X : array, optional
            A row of regressors for each series.

        Returns
        -------
        array
            The scores.

        Raises
        ------
        InputError, FitError
            If a series cannot take its value. All of them are then as they were.

        Examples
        --------
        >>> import hwc
        >>> live = hwc.HoltWinters().fit_many([[9, 11] * 20, [48, 52] * 20]).stream()
        >>> live.update([11, 30]).round().tolist(), live.alarm.tolist()
        ([1.0, -10.0], [False, True])
        """
        values, known = as_floats("y", y), self._batch._regressors
        if values.shape != (len(self),):
            raise InputError(
                f"y must have a value for each of {len(self)} series; got shape {values.shape}"
            )
        with Remarks():
            inputs, scores = known.read(X, len(self)), np.empty(len(self))
            if self._batch._fills_holes:
                known.note_holes(inputs, values)
        parts = [
            (values[rows], None if inputs is None else inputs[rows]) for rows, _ in self._feeds
        ]
        with self._lock:
            for (rows, feed), part in zip(self._feeds, parts, strict=True):
                if refused := feed.check(*part):
                    error = failure(np.array(refused[1]), "its value", known.labels)
                    raise type(error)(f"series {np.arange(len(self))[rows][refused[0]]}: {error}")
            for (rows, feed), part in zip(self._feeds, parts, strict=True):
                own = scores[rows]
                feed.update(*part, own)
                scores[rows] = own
            self._count += 1
        return scores

    def _watched(self, field: Any) -> Floats:
        out = np.empty((len(self), *np.shape(field)))
        for (rows, _), watches in zip(self._feeds, self._watches, strict=True):
            out[rows] = watches[:, field]
        return out

    @property
    def next(self) -> Floats:
        """The forecast of each series' next point."""
        if self._batch._regressors.width:
            raise InputError(
                "the next points depend on their regressors; use to_fit().forecast(1, X=...)"
            )
        with self._lock:
            return self._watched(NEXT)

    @property
    def alarm(self) -> Bools:
        """For each series, whether its last point began an incident."""
        with self._lock:
            return self._watched(ALARM) != 0

    def _now(self) -> tuple[Any, Floats]:
        batch, pasts = self._batch, self._batch._pasts
        with self._lock:
            tables, count = [table.copy() for table in self._tables], self._count
            watches = self._watched(np.arange(core.WATCH_WIDTH))
        gaps = watches[:, GAPS].astype(np.int64) + (0 if pasts.gaps is None else pasts.gaps)
        groups = tuple(x._replace(table=own) for x, own in zip(batch._groups, tables, strict=True))
        pasts = pasts._replace(length=pasts.length + count, gaps=gaps)
        return type(batch)(batch.model, pasts, groups)._using(batch._threads), watches

    def to_fit(self) -> Any:
        """The ordinary batch as of now.

        Returns
        -------
        batch
            What `update(..., refit=False)` of the first batch would have given for the same
            points, bit for bit, but without the history.

        Examples
        --------
        >>> import hwc
        >>> live = hwc.HoltWinters().fit_many([[9, 11] * 20, [48, 52] * 20]).stream()
        >>> scores = live.update([10, 50])
        >>> live.to_fit().forecast(1).mean.round().tolist()
        [[10.0], [50.0]]
        """
        return self._now()[0]

    def interval(self, level: float = 95, X: Any = None) -> tuple[Floats, Floats]:
        """The bounds of each series' next point.

        Parameters
        ----------
        level : float
            In percent.
        X : array, optional
            A row of regressors for each series.

        Returns
        -------
        lower, upper : array

        Examples
        --------
        >>> import hwc
        >>> live = hwc.HoltWinters().fit_many([[9, 11] * 20, [48, 52] * 20]).stream()
        >>> lower, upper = live.interval(95)
        >>> upper.round().tolist()
        [12.0, 54.0]
        """
        batch = self.to_fit()
        with Remarks():
            inputs = batch._regressors.read(X, len(self))
            future = None if inputs is None else batch._admitted(inputs[:, np.newaxis])
        _, lower, upper = batch._forecast(1, check_level(level), future)[0][..., 0]
        return lower, upper

    def __reduce__(self) -> tuple[Any, ...]:
        batch, watches = self._now()
        return _restore_streams, (batch, by_name(watches), self._sensitivity)

    def __repr__(self) -> str:
        return f"<stream of {len(self)} series: {self._batch.model!r}>"


def open_streams(batch: Any, sensitivity: float) -> BatchStream:
    sensitivity = check_sensitivity(sensitivity)
    if not batch._is_even():
        raise InputError(
            "a batch's stream moves all series by one step a tick, but holidays or clock changes "
            "make some skip steps; fit them on times in UTC or on arrays, or stream each on its own"
        )
    watches = np.zeros((len(batch), core.WATCH_WIDTH))
    for row in np.flatnonzero(batch.ok).tolist():
        watches[row] = open_watch(batch[row])
    lean = type(batch)(batch.model, batch._pasts.forgotten(), batch._groups)
    return BatchStream(lean._using(batch._threads), watches, sensitivity)


@public
def _restore_streams(batch: Any, watches: dict[str, Any], sensitivity: float) -> BatchStream:
    return BatchStream(batch, from_names(watches, len(batch)), sensitivity)
