"""What the models that run as candidates of a blend share."""

from __future__ import annotations

import abc
import zlib
from typing import ClassVar, TypeAlias

import numpy as np

import hwc
from hwc._base.arrays import Floats, Ints
from hwc._base.errors import InputError
from hwc._base.foreign import ArrayLike
from hwc._data.inputs import observe
from hwc._data.panel import Panel, from_observed
from hwc._data.panel_past import PanelPast
from hwc._data.past import Past
from hwc._models.base import FitsMany, OfArrays, OfSeries
from hwc._models.row_batch import RowBatchCore, fit_group
from hwc._models.rows import RowCore
from hwc._native.blend import SERIES, Blend
from hwc._native.threads import Advance
from hwc._results.batch_core import BatchCore


class BlendCore(RowCore):
    __slots__ = ()
    engine: Blend

    def value(self, name: str, index: int = SERIES) -> float:
        return float(self.engine.value(self.row, name, index))

    def backcast(self, origins: range, h: int) -> Floats:
        return self.engine.backcast(self.row, *self.past.points(), np.array(origins, np.int64), h)

    def central(self, h: int) -> Floats:
        return self.engine.central(self.row, h)

    def fitted(self) -> Floats:
        return self.backcast(range(self.past.length), 1)[:, 0]

    def draw(
        self, h: int, paths: int, random: np.random.Generator, errors: str, X: Floats | None
    ) -> Floats:
        own = np.random.default_rng([int(random.integers(2**63)), self.seed_key(0)])
        return self.draw_with(h, paths, own, errors, X)

    def seed_key(self, row: int) -> int:
        """Seeding by the fit gives a series the same paths alone and in any batch."""
        return zlib.crc32(self.table.tobytes())

    def draw_with(
        self, h: int, paths: int, random: np.random.Generator, errors: str, X: Floats | None
    ) -> Floats:
        if errors == "bootstrap":
            return self._bootstrap(h, paths, random, X)
        values = random.standard_normal((paths, h))
        picks, shared = random.random(paths), random.standard_normal(paths)
        self.engine.simulate(self.row, X, picks, shared, values)
        return values

    def _bootstrap(
        self, h: int, paths: int, random: np.random.Generator, X: Floats | None
    ) -> Floats:
        raise self._without_bootstrap()


class LoneBatchCore(RowBatchCore[Blend]):
    """The fits of one family to many series."""

    __slots__ = ()

    def face(self) -> hwc.StreamingBatch[object]:
        return hwc.StreamingBatch(self)

    def _values(self, name: str) -> Floats:
        return self._where_ok(self._gather(lambda group: group.engine.value(group.table, name, 0)))

    def sse(self) -> Floats:
        return self._values("sse")


# A plan has the rows that share each engine.
Plan: TypeAlias = list[tuple[Ints, Blend]]


class LoneModel(FitsMany[OfArrays, OfSeries], abc.ABC):
    """One family on the series as it is."""

    _batch_type: ClassVar[type[LoneBatchCore]]

    @abc.abstractmethod
    def _plan(self, panel: Panel, threads: int | None) -> Plan: ...

    def _checked_plan(self, panel: Panel, threads: int | None) -> Plan:
        if panel.X is not None:
            raise InputError(f"{type(self).__name__} takes no regressors; drop X=, or use Auto")
        return self._plan(panel, threads)

    def _fit_one(self, y: ArrayLike, X: ArrayLike | None) -> RowCore:
        seen = observe(y, X)
        ((_, engine),) = self._checked_plan(from_observed([seen]), 1)
        table = engine.fit_one(seen.y, None, None)
        return self._batch_type.fit_type(self, Past.of(seen), engine, table)

    def _fit_panel(self, panel: Panel, threads: int | None, advance: Advance) -> BatchCore:
        plan = self._checked_plan(panel, threads)
        groups = tuple(fit_group(*part, panel, None, threads, advance) for part in plan)
        return self._batch_type(self, PanelPast.of(panel), groups)
