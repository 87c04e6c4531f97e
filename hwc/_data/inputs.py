"""One series with its regressors and dates, checked once on the way in."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hwc._base.arrays import Floats, as_floats, as_vector, is_gap, is_pandas
from hwc._base.checks import show
from hwc._base.errors import InputError
from hwc._base.names import saved
from hwc._data.ahead import Ahead
from hwc._data.regressors import NO_REGRESSORS, Regressors, read_regressors
from hwc._data.seasons import Seasons

if TYPE_CHECKING:
    from hwc._data.index import Reading
    from hwc._data.timeline import Timeline


class Observed(NamedTuple):
    """Evenly spaced values that nobody else holds."""

    y: Floats
    X: Floats | None = None
    regressors: Regressors = NO_REGRESSORS
    timeline: Timeline | None = None
    # Where the dates put the first point in its week or year: (steps into it, steps in it).
    phase: tuple[int, int] | None = None
    seasons: Seasons | None = None
    tick: int | None = None  # of the first point on their clock


def _laid_out(y: Floats, X: Floats | None, known: Regressors, rows: Reading | None) -> Observed:
    """Copies, with rows moved to their positions and NaN between them."""
    if not rows:
        return Observed(y.copy(), None if X is None else X.copy(), known)
    return Observed(rows.spread(y), None if X is None else rows.spread(X), known, rows.timeline)


def require_same_index(y: Any, X: Any) -> None:
    if not is_pandas(X, "Series", "DataFrame") or X.index.equals(y.index):
        return
    if not (is_pandas(X.index, "RangeIndex") and X.index.start == 0 and X.index.step == 1):
        raise InputError(
            f"X must have the same index as y; got {show(X.index[0])} to {show(X.index[-1])} "
            f"against {show(y.index[0])} to {show(y.index[-1])}. Align them with X.reindex(y.index)"
        )


def observe(
    y: Any,
    X: Any = None,
    name: str = "y",
    *,
    vector: bool = False,
    known: Regressors | None = None,
    with_categories: bool = False,
) -> Observed:
    """Reads a series to fit. With `vector`, each observation may be a row of values.

    Unless the regressors are `known`, X decides them.
    """
    if isinstance(y, Observed):
        return y
    values = as_floats(name, y) if vector else as_vector(name, y)
    if vector and values.ndim not in (1, 2):
        raise InputError(f"{name} must have a row per time step; got shape {values.shape}")
    if X is None:
        regressors, found = None, NO_REGRESSORS
    elif known:
        regressors, found = known.read(X, len(values)), known
    else:
        regressors, found = read_regressors(X, len(values), with_categories)
    if type(y) is np.ndarray or not (is_pandas(y, "Series", "DataFrame") and len(y)):
        return _laid_out(values, regressors, found, None)
    from hwc._data.index import read_index

    require_same_index(y, X)
    rows = read_index(y, values, name)
    seen = _laid_out(values, regressors, found, rows)
    line = rows.timeline
    return seen._replace(phase=line.phase, seasons=line.seasons, tick=line.tick())


@saved
class Past(NamedTuple):
    """What a fit has seen. Extending it takes constant time and leaves it unchanged."""

    length: int
    regressors: Regressors
    timeline: Timeline | None
    chunks: tuple[Any, ...] | None  # (earlier chunks, y, X), or None once forgotten
    gaps: int = 0  # among the points that were forgotten
    dropped: int = 0  # the first points, where only the later ones are kept

    @classmethod
    def of(cls, seen: Observed) -> Past:
        return cls(len(seen.y), seen.regressors, seen.timeline, ((), seen.y, seen.X))

    def extended(self, y: Floats, X: Floats | None, timeline: Timeline | None = None) -> Past:
        length, line = self.length + len(y), timeline or self.timeline
        if self.chunks:
            return Past(length, self.regressors, line, (self.chunks, y, X), self.gaps, self.dropped)
        return Past(length, self.regressors, lean(line), None, self.gaps + int(is_gap(y).sum()))

    def forgotten(self) -> Past:
        gaps = sum(int(is_gap(y).sum()) for y, _ in unchain(self.chunks or ()))
        return Past(self.length, self.regressors, lean(self.timeline), None, self.gaps + gaps)

    @property
    def extent(self) -> str:
        """For titles."""
        gaps = self.forgotten().gaps
        return f"{self.length - gaps} points" + f" with {gaps} gap{'s' * (gaps > 1)}" * (gaps > 0)

    def until(self, length: int) -> Past:
        y, X = self.arrays()
        return self._replace(length=length, chunks=((), y[:length], X if X is None else X[:length]))

    def since(self, first: int) -> tuple[Floats, Floats | None]:
        """The points from that position on, which has to be kept, at a cost that goes by them."""
        require_history(self.chunks is not None)
        parts: list[tuple[Floats, Floats | None]] = []
        end, link = self.length, self.chunks
        while link and (end > first or not parts):
            link, y, X = link
            end -= len(y)
            skipped = max(first - end, 0)
            parts.append((y[skipped:], None if X is None else X[skipped:]))
        if len(parts) == 1:
            return parts[0]
        y, X = zip(*reversed(parts), strict=True)
        return np.concatenate(y), None if X[0] is None else np.concatenate(X)

    def arrays(self) -> tuple[Floats, Floats | None]:
        """All points; those that were dropped are gaps."""
        y, X = self.since(self.dropped)
        if not self.dropped:
            return y, X
        padded = np.concatenate([np.full(self.dropped, np.nan), y])
        return padded, None if X is None else np.pad(X, ((self.dropped, 0), (0, 0)))

    def observed(self, first: int) -> Observed:
        """The points from that position on, as a model takes them."""
        line = self.timeline
        dates = (line.phase, line.seasons, line.tick(first)) if line else ()
        return Observed(*self.since(first), self.regressors, line, *dates)

    def trimmed(self, first: int) -> Past:
        """Without the points before that position."""
        y, X = self.since(first)
        gaps = self.forgotten().gaps - int(is_gap(y).sum())
        return self._replace(chunks=((), y, X), gaps=gaps, dropped=first)

    def name_time(self, position: int) -> str:
        """For reports: the date of a position if there is one."""
        return self.timeline.name_time(position) if self.timeline else f"position {position}"

    def read_next(self, y: Any, X: Any, row: tuple[int, ...] = ()) -> Observed:
        """The points of an update, each of shape `row`; dates that were skipped become gaps."""
        values = as_floats("y_new", y)
        if values.shape == row:
            values = values[np.newaxis]
        if not row:
            values = as_vector("y_new", values)
        elif values.shape[1:] != row:
            raise InputError(f"y_new must have {row[0]} column(s); got shape {values.shape}")
        regressors = self.regressors.read(X, len(values))
        rows, line = None, self.timeline
        if line and len(values):
            from hwc._data.index import read_next_index, read_next_values

            if is_pandas(y, "Series", "DataFrame"):
                require_same_index(y, X)
                rows = read_next_index(line, self.length, y.index, values)
            if not rows and not line.calendar.is_even:
                rows = read_next_values(line, self.length, values)
        return _laid_out(values, regressors, self.regressors, rows)

    def ahead(self, h: int) -> Ahead:
        return self.timeline.ahead(self.length, h) if self.timeline else Ahead(h)

    def read_future(self, X: Any, h: int) -> Floats | None:
        values = self.regressors.read(X, h)
        if values is not None:
            index, line = getattr(X, "index", None), self.timeline
            if line and is_pandas(index, "DatetimeIndex", "PeriodIndex") and line.is_dated:
                line.require_next("X", index, self.length)
            elif line and is_pandas(X, "Series", "DataFrame"):
                line.refuse_shuffled("X", index, self.length)
        return values

    def labelled(self, values: Floats) -> Any:
        """A value for each point, as it goes out: with an index if one came in."""
        return self.timeline.attach(values) if self.timeline else values

    def less(self, fitted: Floats) -> Any:
        """The observations minus those values, labelled likewise."""
        y = self.arrays()[0]
        return self.timeline.attach(y, fitted) if self.timeline else y - fitted


def require_history(is_kept: bool) -> None:
    if not is_kept:
        raise InputError(
            "this fit holds no history, so it can forecast and update but not look back or "
            "refit; keep the history (the default) when saving"
        )


def lean(timeline: Timeline | None) -> Timeline | None:
    """Without the observations that it holds."""
    return timeline._replace(repeats=()) if timeline and timeline.repeats else timeline


def unchain(chunks: tuple[Any, ...]) -> list[tuple[Any, ...]]:
    """The payloads of a chain of (earlier, *payload) links, oldest first."""
    parts = []
    while chunks:
        parts.append(chunks[1:])
        chunks = chunks[0]
    return parts[::-1]
