"""The histories of a batch."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from hwc._base.arrays import Ints
from hwc._base.names import require, saved_as
from hwc._data.panel import Panel, in_turn, require_panel, side_by_side
from hwc._data.past import Chain, Past, lean, require_history, require_timelines
from hwc._data.regressors import Regressors

if TYPE_CHECKING:
    from hwc._data.timeline import Timeline


# Each link has the earlier links and a panel.
PanelChain: TypeAlias = "tuple[PanelChain, Panel] | None"


@saved_as("Pasts")
class PanelPast(NamedTuple):
    """What the series of a batch have seen. The fields are those of `Past`, for each series."""

    length: Ints
    regressors: Regressors
    timelines: tuple[Timeline | None, ...] | None
    chunks: PanelChain
    gaps: Ints | None = None
    dropped: Ints | None = None

    @classmethod
    def of(cls, panel: Panel) -> PanelPast:
        return cls(panel.length, panel.regressors, panel.timelines, (None, panel))

    def saved_arguments(self) -> dict[str, object]:
        """The panels come as a list, since a long chain would nest too deeply for JSON."""
        return self._asdict() | {"chunks": [(panel,) for panel in self.panels()] or None}

    @classmethod
    def restored(
        cls,
        length: Ints,
        regressors: Regressors,
        timelines: tuple[Timeline | None, ...] | None,
        chunks: list[tuple[Panel]] | None,
        gaps: Ints | None = None,
        dropped: Ints | None = None,
    ) -> PanelPast:
        past = cls(length, regressors, timelines, None, gaps, dropped)
        require(length.ndim == 1 and (gaps is None or gaps.shape == length.shape))
        for counts in (length, past.first_kept):
            require(
                counts.dtype.kind == "i" and counts.shape == length.shape and np.all(counts >= 0)
            )
        require_timelines(timelines, len(length))
        chain: PanelChain = None
        end = past.first_kept
        for (panel,) in chunks or ():
            require_panel(panel, len(length), regressors)
            chain = (chain, panel)
            end = end + panel.length
        require(not chain or np.array_equal(end, length))
        return past._replace(chunks=chain)

    def extended(self, new: Panel) -> PanelPast:
        lines = self.timelines
        if lines and new.timelines:
            lines = tuple(now or before for now, before in zip(new.timelines, lines, strict=True))
        chunks = (self.chunks, new._replace(timelines=None))
        longer = PanelPast(
            self.length + new.length, self.regressors, lines, chunks, self.gaps, self.dropped
        )
        return longer if self.chunks else longer.forgotten()

    def forgotten(self) -> PanelPast:
        gaps = np.zeros_like(self.length) if self.gaps is None else self.gaps
        for panel in self.panels():
            gaps = gaps + panel.gaps()
        lines = self.timelines and tuple(map(lean, self.timelines))
        return PanelPast(self.length, self.regressors, lines, None, gaps if np.any(gaps) else None)

    @classmethod
    def gathered(cls, parts: Sequence[tuple[PanelPast, Ints]]) -> PanelPast:
        """Those rows of each, one after another. Either all keep their history, or none does."""
        length = np.concatenate([past.length[rows] for past, rows in parts])
        if not all(past.chunks for past, _ in parts):
            gaps = np.concatenate([past.forgotten().gaps_of(rows) for past, rows in parts])
            first, _ = parts[0]
            return cls(length, first.regressors, None, None, gaps)
        whole = [in_turn([x.take(rows) for x in past.panels()]) for past, rows in parts]
        joined = cls.of(side_by_side(whole))
        if np.array_equal(length, joined.length):
            return joined
        gaps = np.concatenate([past.gaps_of(rows) for past, rows in parts])
        return joined._replace(length=length, gaps=gaps, dropped=length - joined.length)

    def gaps_of(self, rows: Ints) -> Ints:
        return np.zeros_like(rows) if self.gaps is None else self.gaps[rows]

    def panels(self) -> list[Panel]:
        """The oldest first."""
        found, link = [], self.chunks
        while link:
            link, panel = link
            found.append(panel)
        return found[::-1]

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

    def trimmed(self, first: Ints) -> PanelPast:
        """Without the points before those positions."""
        kept = self.since(np.arange(len(first)), first)
        all_gaps = self.forgotten().gaps
        gaps = None if all_gaps is None else all_gaps - kept.gaps()
        return self._replace(chunks=(None, kept), gaps=gaps, dropped=first)

    def compacted(self) -> PanelPast:
        """With updates of like size merged, so that years of them make a short chain."""
        if not self.chunks:
            return self
        earlier, last = self.chunks
        while earlier:
            older, before = earlier
            # The first link stays, because it may be the caller's own array.
            if not older or before.length.sum() > last.length.sum():
                break
            earlier = older
            last = in_turn([before, last])
        return self._replace(chunks=(earlier, last))

    def position(self, row: int) -> Past:
        timeline = self.timelines[row] if self.timelines else None
        gaps = 0 if self.gaps is None else int(self.gaps[row])
        return Past(int(self.length[row]), self.regressors, timeline, None, gaps)

    def series(self, row: int) -> Past:
        chunks: Chain = None
        for panel in self.panels():
            chunks = (chunks, *panel.points_of(row))
        dropped = 0 if self.dropped is None else int(self.dropped[row])
        return self.position(row)._replace(chunks=chunks, dropped=dropped)
