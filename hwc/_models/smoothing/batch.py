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
        return self._field("converged") > 0.999

    @property
    def params(self) -> Mapping[str, Floats]:
        _, engine, table = self._groups[0]
        named = named_parameters(engine, table)
        return FrozenMap((name, self._where_ok(values)) for name, values in named.items())
