"""The blends of Auto for many series."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Self

import numpy as np

from hwc._base.arrays import Bools, Floats, Ints
from hwc._base.frozen import FrozenMap
from hwc._base.names import saved
from hwc._data.panel import Panel
from hwc._models.auto import effects, renewal
from hwc._models.auto.blended import BlendedFit
from hwc._models.auto.fit import AutoBatch
from hwc._models.row_batch import Group, RowBatch, part_of
from hwc._results.batch import Dating
from hwc._results.outline import Outline
from hwc._results.released import version2


@saved
class BlendedBatch(RowBatch):
    """The fits of `Auto` to many series. `sse` and `params` average the plain smoothers."""

    __slots__ = ()
    _fit_type = BlendedFit

    def _smoothers(self) -> AutoBatch:
        groups = (Group(rows, *engine.smoothers(table, 0)) for rows, engine, table in self._groups)
        return AutoBatch(self._model, self._pasts, tuple(groups))

    def _outline(self) -> Outline:
        found = self._smoothers()._outline()
        for rows, engine, table in self._groups:
            heaviest = engine.field(table, "weight").argmax(axis=1)
            for index, member in list(enumerate(engine.members))[1:]:
                found.model[rows[heaviest == index]] = member.name
            if engine.is_format2:
                found.outliers[rows] = version2.count_outliers(engine, table)
            else:
                found.outliers[rows] = engine.count_outliers(table)
        return found

    @property
    def _fills_holes(self) -> bool:
        return not any(
            engine.is_format2 for _, engine, table in self._groups if engine.ok(table).any()
        )

    def _note_reach(self, future: Floats, among: Ints) -> None:
        for rows, engine, table in self._groups:
            own = np.flatnonzero(np.isin(rows, among) & engine.ok(table))
            effects.note_reach(engine, table, own, future[rows[own]], self._regressors)

    def _first_needed(self) -> Ints:
        origins = self._gather(lambda group: renewal.window_origins(group.engine, group.table))
        return np.maximum(origins, super()._first_needed())

    def _without_first(self, count: Ints) -> Self:
        if not count.any():
            return self
        pasts = self._pasts.trimmed(count)._replace(gaps=None)
        return type(self)(self._model, pasts, self._groups)

    def _estimated_on(self) -> Ints:
        def read(group: Group) -> Floats:
            engine, table = group.engine, group.table
            return engine.value(table, "origin") + engine.value(table, "fitted_length")

        return self._gather(read).astype(np.int64)

    def _estimated(self, panel: Panel, skipped: Ints) -> RowBatch:
        fresh = super()._estimated(panel, skipped)
        for rows, engine, table in fresh._groups:
            renewal.count_from_start(engine, table, skipped[rows])
        return fresh

    def _kept_fresh(self, new: Panel, among: Ints, date: Dating) -> Self:
        def review(group: Group) -> Bools:
            own = part_of(new, group.rows)
            return group.engine.review(group.table, own.to_core(), own.length, self._threads)

        moved = self._advanced(new)._using(self._threads)
        # A series that these very points have made fail keeps that reason.
        is_stale = self._gather(review) & (moved.ok | ~self.ok)
        stale = among[is_stale[among]]
        if not self._has_history():
            return moved._warned(stale[self.ok[stale]], "the fits hold no history")
        moved._pasts = moved._pasts.compacted()
        changed = moved._changed_rows(stale)
        moved = moved._reestimated_in_place(np.setdiff1d(stale, changed), date)
        return moved._warned(changed, "the array that they refer to has changed")

    def _reestimated_in_place(self, rows: Ints, date: Dating) -> Self:
        """Spares a night the copying of all tables for a few rows. They have to be its own."""
        if not len(rows):
            return self
        fresh = self._fresh(rows, date)
        homes = {repr(group.engine): group for group in self._groups}
        for own, engine, table in fresh._groups:
            home = homes.get(repr(engine))
            if home is None or not np.isin(rows[own], home.rows).all():
                return self._replaced(rows, fresh)
            home.table[np.searchsorted(home.rows, rows[own])] = table
        return self

    def _has_warned(self) -> bool:
        return any(group.engine.value(group.table, "warned").any() for group in self._groups)

    def _has_given_up(self) -> bool:
        return not self._has_history() and self._has_warned()

    def _warned(self, stale: Ints, why: str) -> Self:
        """Warns once in the life of a batch. Its tables have to be its own."""
        if not len(stale):
            return self
        if not self._has_warned():
            renewal.warn_of_staleness(f"{len(stale)} series", why)
        for group in self._groups:
            group.engine.value(group.table, "warned")[:] = 1
        return self

    def _recent(self) -> Self:
        if not self._has_history():
            return self
        every, dropped = np.arange(len(self)), self._pasts.first_kept
        kept = self._pasts.since(every, dropped)

        def first_recent(group: Group) -> Ints:
            own = part_of(kept, group.rows)
            return renewal.first_recent(group.engine, group.table, own, dropped[group.rows])

        return type(self)(
            self._model, self._pasts.trimmed(self._gather(first_recent)), self._groups
        )

    @property
    def sse(self) -> Floats:
        return self._where_ok(self._smoothers().sse)

    @property
    def params(self) -> Mapping[str, Floats]:
        return FrozenMap((k, self._where_ok(x)) for k, x in self._smoothers().params.items())

    @property
    def converged(self) -> Bools:
        """For each series, whether the search met its tolerance."""
        return self._smoothers().converged & self.ok

    @property
    def period(self) -> Ints:
        """The longest period in use for each series; 1 for none."""
        return self._smoothers().period
