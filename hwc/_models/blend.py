"""What the models that run as candidates of a blend share."""

from __future__ import annotations

import abc
import zlib
from typing import Any

import numpy as np

from hwc._base.arrays import Floats
from hwc._base.errors import InputError
from hwc._data.inputs import Past, observe
from hwc._data.panel import Panel, from_observed
from hwc._data.pasts import Pasts
from hwc._models.base import FitsMany
from hwc._models.row_batch import Group, RowBatch, fit_group
from hwc._models.rows import RowFit
from hwc._native.blend import SERIES, Blend
from hwc._native.threads import Advance
from hwc._results.batch import Batch


class BlendFit(RowFit):
    __slots__ = ()
    _engine: Blend

    def _value(self, name: str, index: int = SERIES) -> float:
        return float(self._engine.value(self._table[0], name, index))

    def _ahead(self, origins: range, h: int) -> Floats:
        return self._engine.backcast(
            self._table[0], *self._past.arrays(), np.array(origins, np.int64), h
        )

    def _central(self, h: int) -> Floats:
        return self._engine.central(self._table[0], h)

    def _fitted(self) -> Floats:
        return self._ahead(range(self._past.length), 1)[:, 0]

    def _draw(self, h: int, paths: int, random: np.random.Generator, errors: str, X: Any) -> Floats:
        own = np.random.default_rng([int(random.integers(2**63)), self._seed_key(0)])
        return self._draw_with(h, paths, own, errors, X)

    def _seed_key(self, row: int) -> int:
        """Seeding by the fit gives a series the same paths alone and in any batch."""
        return zlib.crc32(self._table.tobytes())

    def _draw_with(
        self, h: int, paths: int, random: np.random.Generator, errors: str, X: Any
    ) -> Floats:
        if errors == "bootstrap":
            return self._bootstrap(h, paths, random, X)
        values = random.standard_normal((paths, h))
        picks, shared = random.random(paths), random.standard_normal(paths)
        self._engine.simulate(self._table[0], X, picks, shared, values)
        return values

    def _bootstrap(self, h: int, paths: int, random: np.random.Generator, X: Any) -> Floats:
        raise self._without_bootstrap()


class LoneBatch(RowBatch):
    """The fits of one family to many series."""

    __slots__ = ()

    def _values(self, name: str) -> Floats:
        return self._where_ok(self._gather(lambda group: group.engine.value(group.table, name, 0)))

    @property
    def sse(self) -> Floats:
        return self._values("sse")


class LoneModel(FitsMany, abc.ABC):
    """One family on the series as it is."""

    _batch_type: type[LoneBatch]

    @abc.abstractmethod
    def _plan(self, panel: Panel, threads: int | None) -> list[tuple[Any, Blend]]:
        """The rows that share each engine."""

    def _checked_plan(self, panel: Panel, threads: int | None) -> list[tuple[Any, Blend]]:
        if panel.X is not None:
            raise InputError(f"{type(self).__name__} takes no regressors; drop X=, or use Auto")
        return self._plan(panel, threads)

    def _fit_one(self, y: Any, X: Any) -> Any:
        seen = observe(y, X)
        ((_, engine),) = self._checked_plan(from_observed([seen]), 1)
        table = engine.fit_one(seen.y, None, None)
        return self._batch_type._fit_type(self, Past.of(seen), engine, table)

    def _fit_panel(self, panel: Panel, threads: int | None, advance: Advance) -> Batch:
        groups: list[Group] = [
            fit_group(rows, engine, panel, None, threads, advance)
            for rows, engine in self._checked_plan(panel, threads)
        ]
        return self._batch_type(self, Pasts.of(panel), tuple(groups))
