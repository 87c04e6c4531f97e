"""The histories of a batch."""

from __future__ import annotations

from typing import Any, NamedTuple

from hwc._base.arrays import Ints
from hwc._base.names import saved
from hwc._data.inputs import Past, Regressors, unchain
from hwc._data.panel import Panel


@saved
class Pasts(NamedTuple):
    """What the series of a batch have seen."""

    length: Ints
    regressors: Regressors
    timelines: tuple[Any, ...] | None
    chunks: tuple[Any, ...] | None  # (earlier chunks, panel), or None once forgotten

    @classmethod
    def of(cls, panel: Panel) -> Pasts:
        return cls(panel.length, panel.regressors, panel.timelines, ((), panel))

    def extended(self, new: Panel) -> Pasts:
        return self._replace(
            length=self.length + new.length, chunks=self.chunks and (self.chunks, new)
        )

    def panels(self) -> list[Panel]:
        return [panel for (panel,) in unchain(self.chunks or ())]

    def position(self, row: int) -> Past:
        timeline = self.timelines[row] if self.timelines else None
        return Past(int(self.length[row]), self.regressors, timeline, None)

    def series(self, row: int) -> Past:
        chunks: tuple[Any, ...] = ()
        for panel in self.panels():
            chunks = (chunks, *panel.series(row)[:2])
        return self.position(row)._replace(chunks=chunks or None)
