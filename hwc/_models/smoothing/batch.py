"""The fits of a smoother to many series."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hwc._base.arrays import Bools, Floats
from hwc._base.frozen import FrozenMap
from hwc._base.names import saved
from hwc._models.row_batch import Group, RowBatch
from hwc._models.rows import RowFit
from hwc._models.smoothing.fit import HoltWintersFit, named_parameters
from hwc._native.engine import Engine
from hwc._results.outline import Outline


@saved
class RecordBatch(RowBatch):
    """The fits of `HoltWinters` or `Brown` to many series."""

    __slots__ = ()
    _fit_type: type[RowFit] = HoltWintersFit

    def _field(self, field: str) -> Floats:
        """Averaged over the candidates by their weights; one model has all the weight."""

        def average(group: Group) -> Any:
            weights = group.engine.field(group.table, "weight")
            values = np.where(weights > 0, group.engine.field(group.table, field), 0.0)
            return (values * weights).sum(axis=1)

        return self._where_ok(self._gather(average))

    @property
    def sse(self) -> Floats:
        return self._field("sse")

    @property
    def converged(self) -> Bools:
        """For each series, whether the search met its tolerance."""
        return self._field("converged") > 0.999

    @property
    def params(self) -> Mapping[str, Floats]:
        named = {id(x): named_parameters(x.engine, x.table) for x in self._groups}
        return FrozenMap(
            (name, self._where_ok(self._gather(lambda group: named[id(group)][name])))  # noqa: B023
            for name in named[id(self._groups[0])]
        )

    def _outline(self) -> Outline:
        found = Outline.blank(len(self))
        for rows, engine, table in self._groups:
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
