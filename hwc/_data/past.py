"""What a fit has seen."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from hwc._base.arrays import Array, Floats, as_floats, as_vector, is_gap, is_labelled, is_pandas
from hwc._base.checks import counted
from hwc._base.errors import InputError
from hwc._base.foreign import Labelled
from hwc._base.names import require, saved
from hwc._data.ahead import Ahead
from hwc._data.inputs import Observed, laid_out, require_same_index
from hwc._data.regressors import Regressors

if TYPE_CHECKING:
    from hwc._data.timeline import Timeline

# Each link has the earlier links, y and X. Plain tuples keep an update cheap.
Chain: TypeAlias = "tuple[Chain, Floats, Floats | None] | None"


class Points(NamedTuple):
    y: Floats
    X: Floats | None


def only_link(y: Floats, X: Floats | None) -> Chain:
    return None, y, X


def _values_in(chain: Chain) -> Iterator[Floats]:
    """The latest come first."""
    while chain:
        chain, y, _ = chain
        yield y


def _in_one_piece(latest_first: list[Floats]) -> Floats:
    return latest_first[0] if len(latest_first) == 1 else np.concatenate(latest_first[::-1])


def require_timelines(lines: Sequence[object] | None, count: int) -> None:
    """It goes by the name, so that a fit without dates never imports the calendar."""
    require(lines is None or len(lines) == count)
    require(all(line is None or type(line).__name__ == "Timeline" for line in lines or ()))


def require_rows(y: Floats, X: Floats | None, regressors: Regressors) -> None:
    require(y.dtype == np.float64 and isinstance(regressors, Regressors))
    if regressors.width or X is not None:
        require(X is not None and X.dtype == np.float64 and X.shape == (len(y), regressors.width))


@saved
class Past(NamedTuple):
    """What a fit has seen. Extending it takes constant time and leaves it unchanged.

    `chunks` is None once the points are forgotten, and `gaps` counts the gaps among those. Where
    only the later points are kept, `dropped` counts the others.
    """

    length: int
    regressors: Regressors
    timeline: Timeline | None
    chunks: Chain
    gaps: int = 0
    dropped: int = 0

    @classmethod
    def of(cls, seen: Observed) -> Past:
        return cls(len(seen.y), seen.regressors, seen.timeline, (None, seen.y, seen.X))

    def saved_arguments(self) -> dict[str, object]:
        """The points come in one piece, since a long chain would nest too deeply for JSON."""
        pieces = [tuple(self.since(self.dropped))] if self.chunks else None
        return self._asdict() | {"chunks": pieces}

    @classmethod
    def restored(
        cls,
        length: int,
        regressors: Regressors,
        timeline: Timeline | None,
        chunks: list[tuple[Floats, Floats | None]] | None,
        gaps: int = 0,
        dropped: int = 0,
    ) -> Past:
        require(all(type(x) is int and 0 <= x < 2**63 for x in (length, dropped)))
        require_timelines([timeline], 1)
        chain: Chain = None
        for y, X in chunks or ():
            require_rows(y, X, regressors)
            chain = (chain, y, X)
        require(not chain or dropped + sum(map(len, _values_in(chain))) == length)
        return cls(length, regressors, timeline, chain, gaps, dropped)

    def extended(self, y: Floats, X: Floats | None, timeline: Timeline | None = None) -> Past:
        length, line = self.length + len(y), timeline or self.timeline
        if self.chunks:
            return Past(length, self.regressors, line, (self.chunks, y, X), self.gaps, self.dropped)
        return Past(length, self.regressors, lean(line), None, self.gaps + int(is_gap(y).sum()))

    def forgotten(self) -> Past:
        gaps = sum(int(is_gap(y).sum()) for y in _values_in(self.chunks))
        return Past(self.length, self.regressors, lean(self.timeline), None, self.gaps + gaps)

    @property
    def extent(self) -> str:
        """For titles."""
        gaps = self.forgotten().gaps
        points = f"{self.length - gaps} points"
        return f"{points} with {counted(gaps, 'gap')}" if gaps else points

    def until(self, length: int) -> Past:
        y, X = self.points()
        return self._replace(
            length=length, chunks=only_link(y[:length], X if X is None else X[:length])
        )

    def since(self, first: int) -> Points:
        """The points from that position on, which has to be kept, at a cost that goes by them."""
        require_history(self.chunks is not None)
        values: list[Floats] = []
        inputs: list[Floats] = []
        end, link = self.length, self.chunks
        while link and (end > first or not values):
            link, y, X = link
            end -= len(y)
            skipped = max(first - end, 0)
            values.append(y[skipped:])
            if X is not None:
                inputs.append(X[skipped:])
        return Points(_in_one_piece(values), _in_one_piece(inputs) if inputs else None)

    def points(self) -> Points:
        """All points; those that were dropped are gaps."""
        if self.chunks and not self.dropped:
            earlier, y, X = self.chunks
            if not earlier:
                return Points(y, X)
        kept = self.since(self.dropped)
        if not self.dropped:
            return kept
        y = np.concatenate([np.full(self.dropped, np.nan), kept.y])
        return Points(y, None if kept.X is None else np.pad(kept.X, ((self.dropped, 0), (0, 0))))

    def observed(self, first: int) -> Observed:
        """The points from that position on, as a model takes them."""
        y, X = self.since(first)
        if not (line := self.timeline):
            return Observed(y, X, self.regressors)
        return Observed(y, X, self.regressors, line, line.phase, line.seasons, line.tick(first))

    def trimmed(self, first: int) -> Past:
        """Without the points before that position."""
        y, X = self.since(first)
        gaps = self.forgotten().gaps - int(is_gap(y).sum())
        return self._replace(chunks=only_link(y, X), gaps=gaps, dropped=first)

    def name_time(self, position: int) -> str:
        """For reports: the date of a position if there is one."""
        return self.timeline.name_time(position) if self.timeline else f"position {position}"

    def read_next(self, y: object, X: object, row: tuple[int, ...] = ()) -> Observed:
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

            if is_labelled(y):
                require_same_index(y, X)
                rows = read_next_index(line, self.length, y.index, values)
            if not rows and not line.calendar.is_even:
                rows = read_next_values(line, self.length, values)
        return laid_out(values, regressors, self.regressors, rows)

    def ahead(self, h: int) -> Ahead:
        return self.timeline.ahead(self.length, h) if self.timeline else Ahead(h)

    def read_future(self, X: object, h: int) -> Floats | None:
        values = self.regressors.read(X, h)
        if (line := self.timeline) and is_labelled(X):
            if line.is_dated and is_pandas(X.index, "DatetimeIndex", "PeriodIndex"):
                line.require_next("X", X.index, self.length)
            else:
                line.refuse_shuffled("X", X.index, self.length)
        return values

    def labelled(self, values: Array) -> Labelled:
        """A value for each point, as it goes out: with an index if one came in."""
        return self.timeline.attach(values) if self.timeline else values

    def less(self, fitted: Floats) -> Labelled:
        """The observations minus those values, labelled likewise."""
        y = self.points().y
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
