"""The histories of a batch."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hwc._base.arrays import Ints
from hwc._base.names import saved
from hwc._data.inputs import Past, lean, require_history, unchain
from hwc._data.panel import Panel, in_turn, side_by_side
from hwc._data.regressors import Regressors


@saved
class Pasts(NamedTuple):
    """What the series of a batch have seen."""

    length: Ints
    regressors: Regressors
    timelines: tuple[Any, ...] | None
    chunks: tuple[Any, ...] | None  # (earlier chunks, panel), or None once forgotten
    gaps: Ints | None = None  # among the points that were forgotten
    dropped: Ints | None = None  # the first points, where only the later ones are kept

    @classmethod
    def of(cls, panel: Panel) -> Pasts:
        return cls(panel.length, panel.regressors, panel.timelines, ((), panel))

    def extended(self, new: Panel) -> Pasts:
        lines = self.timelines
        if lines and new.timelines:
            lines = tuple(now or before for now, before in zip(new.timelines, lines, strict=True))
        chunks = (self.chunks or (), new._replace(timelines=None))
        longer = Pasts(
            self.length + new.length, self.regressors, lines, chunks, self.gaps, self.dropped
        )
        return longer if self.chunks else longer.forgotten()

    def forgotten(self) -> Pasts:
        gaps: Any = sum((x.gaps() for x in self.panels()), 0 if self.gaps is None else self.gaps)
        lines = self.timelines and tuple(map(lean, self.timelines))
        return Pasts(self.length, self.regressors, lines, None, gaps if np.any(gaps) else None)

    @classmethod
    def gathered(cls, parts: Sequence[tuple[Pasts, Ints]]) -> Pasts:
        """Those rows of each, one after another. Either all keep their history, or none does."""
        if all(pasts.chunks for pasts, _ in parts):
            whole = [in_turn([x.take(rows) for x in pasts.panels()]) for pasts, rows in parts]
            length = np.concatenate([pasts.length[rows] for pasts, rows in parts])
            joined = cls.of(side_by_side(whole))
            if np.array_equal(length, joined.length):
                return joined
            gaps = [0 * rows if x.gaps is None else x.gaps[rows] for x, rows in parts]
            dropped = length - joined.length
            return joined._replace(length=length, gaps=np.concatenate(gaps), dropped=dropped)
        lean_parts = [(pasts.forgotten(), rows) for pasts, rows in parts]
        length = np.concatenate([x.length[rows] for x, rows in lean_parts])
        gaps = [0 * rows if x.gaps is None else x.gaps[rows] for x, rows in lean_parts]
        return cls(length, parts[0][0].regressors, None, None, np.concatenate(gaps))

    def panels(self) -> list[Panel]:
        return [panel for (panel,) in unchain(self.chunks or ())]

    @property
    def first_kept(self) -> Ints:
        return np.zeros_like(self.length) if self.dropped is None else self.dropped

    def since(self, rows: Ints, first: Ints) -> Panel:
        """The points of those series from those positions on, which have to be kept."""
        require_history(self.chunks is not None)
        parts: list[Panel] = []
        end, link = self.length[rows], self.chunks
        while link and (np.any(end > first) or not parts):
            link, panel = link
            own = panel._replace(timelines=None).take(rows)
            end = end - own.length
            parts.append(own.after(np.clip(first - end, 0, own.length)))
        return in_turn(parts[::-1])

    def trimmed(self, first: Ints) -> Pasts:
        """Without the points before those positions."""
        kept = self.since(np.arange(len(first)), first)
        all_gaps = self.forgotten().gaps
        gaps = None if all_gaps is None else all_gaps - kept.gaps()
        return self._replace(chunks=((), kept), gaps=gaps, dropped=first)

    def compacted(self) -> Pasts:
        """With updates of like size merged, so that years of them make a short chain."""
        if not self.chunks:
            return self
        earlier, last = self.chunks
        # The first link may be the caller's own array.
        while earlier and earlier[0] and earlier[1].length.sum() <= last.length.sum():
            earlier, before = earlier
            last = in_turn([before, last])
        return self._replace(chunks=(earlier, last))

    def position(self, row: int) -> Past:
        timeline = self.timelines[row] if self.timelines else None
        gaps = 0 if self.gaps is None else int(self.gaps[row])
        return Past(int(self.length[row]), self.regressors, timeline, None, gaps)

    def series(self, row: int) -> Past:
        chunks: tuple[Any, ...] = ()
        for panel in self.panels():
            chunks = (chunks, *panel.series(row)[:2])
        dropped = 0 if self.dropped is None else int(self.dropped[row])
        return self.position(row)._replace(chunks=chunks or None, dropped=dropped)
