"""The fits of a smoother to many series."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

import hwc
from hwc._base.arrays import Bools, Floats
from hwc._base.frozen import FrozenMap
from hwc._base.names import saved_as
from hwc._models.row_batch import Group, RowBatchCore
from hwc._models.rows import RowCore
from hwc._models.smoothing.core import HoltWintersCore, named_parameters
from hwc._native.engine import Engine
from hwc._results.outline import Outline


@saved_as("RecordBatch", past="pasts")
class SmoothersBatchCore(RowBatchCore[Engine]):
    """The fits of `HoltWinters` or `Brown` to many series."""

    __slots__ = ()
    fit_type: ClassVar[type[RowCore]] = HoltWintersCore

    def face(self) -> hwc.Batch[object]:
        return hwc.HoltWintersBatch(self)

    def _field(self, field: str) -> Floats:
        """Averaged over the candidates by their weights; one model has all the weight."""

        def average(group: Group[Engine]) -> Floats:
            weights = group.engine.field(group.table, "weight")
            values = np.where(weights > 0, group.engine.field(group.table, field), 0.0)
            return (values * weights).sum(axis=1)

        return self._where_ok(self._gather(average))

    def sse(self) -> Floats:
        return self._field("sse")

    def converged(self) -> Bools:

        return self._field("converged") > 0.999

    def params(self) -> Mapping[str, Floats]:
        each = [named_parameters(group.engine, group.table) for group in self.groups]
        merged = {name: self._in_order([own[name] for own in each]) for name in each[0]}
        return FrozenMap((name, self._where_ok(values)) for name, values in merged.items())

    def outline(self) -> Outline:
        found = Outline.blank(len(self))
        for rows, engine, table in self.groups:
            found.put(rows, _outline_of(engine, table))
        return found


def _outline_of(engine: Engine, table: Floats) -> Outline:
    """By each series' heaviest smoother; the errors are averaged over all by weight."""
    weight, sse, count = (engine.field(table, name) for name in ("weight", "sse", "errors"))
    return Outline(
        np.array([spec.name for spec in engine.specs], object)[weight.argmax(axis=1)],
        np.full(len(table), Outline.text(engine.periods), object),
        engine.count_outliers(table),
        np.sum(weight * np.where(weight > 0, sse, 0) / np.maximum(count, 1), axis=1),
    )
