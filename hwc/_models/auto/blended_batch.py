"""The blends of Auto for many series."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Self

import numpy as np

import hwc
from hwc._base.arrays import Bools, Floats, Ints
from hwc._base.frozen import FrozenMap
from hwc._base.names import saved_as
from hwc._data.panel import Panel
from hwc._models.auto import effects, renewal
from hwc._models.auto.blended import BlendedCore
from hwc._models.auto.pooled import PoolBatchCore
from hwc._models.row_batch import Group, RowBatchCore, part_of
from hwc._native.blend import Blend
from hwc._released import rows2
from hwc._results.batch_core import Dating
from hwc._results.outline import Outline


@saved_as("BlendedBatch", past="pasts")
class BlendedBatchCore(RowBatchCore[Blend]):
    __slots__ = ()
    fit_type = BlendedCore

    def face(self) -> hwc.AutoBatch[object]:
        return hwc.AutoBatch(self)

    def smoothers(self) -> PoolBatchCore:
        groups = (Group(rows, *engine.smoothers(table, 0)) for rows, engine, table in self.groups)
        return PoolBatchCore(self.model, self.past, tuple(groups))

    def outline(self) -> Outline:
        found = self.smoothers().outline()
        for rows, engine, table in self.groups:
            heaviest = engine.field(table, "weight").argmax(axis=1)
            for index, member in list(enumerate(engine.members))[1:]:
                found.model[rows[heaviest == index]] = member.name
            if engine.is_format2:
                found.outliers[rows] = rows2.count_outliers(engine, table)
            else:
                found.outliers[rows] = engine.count_outliers(table)
        return found

    @property
    def fills_holes(self) -> bool:
        return not any(
            engine.is_format2 for _, engine, table in self.groups if engine.ok(table).any()
        )

    def note_reach(self, future: Floats, among: Ints) -> None:
        for rows, engine, table in self.groups:
            own = np.flatnonzero(np.isin(rows, among) & engine.ok(table))
            effects.note_reach(engine, table, own, future[rows[own]], self.regressors)

    def _first_needed(self) -> Ints:
        origins = self._gather(lambda group: renewal.window_origins(group.engine, group.table))
        return np.maximum(origins, super()._first_needed())

    def without_first(self, count: Ints) -> Self:
        if not count.any():
            return self
        past = self.past.trimmed(count)._replace(gaps=None)
        return type(self)(self.model, past, self.groups)

    def estimated_on(self) -> Ints:
        def read(group: Group[Blend]) -> Floats:
            engine, table = group.engine, group.table
            return engine.value(table, "origin") + engine.value(table, "fitted_length")

        return self._gather(read).astype(np.int64)

    def _estimated(self, panel: Panel, skipped: Ints) -> Self:
        fresh = super()._estimated(panel, skipped)
        for rows, engine, table in fresh.groups:
            renewal.count_from_start(engine, table, skipped[rows])
        return fresh

    def kept_fresh(self, new: Panel, among: Ints, date: Dating) -> Self:
        def review(group: Group[Blend]) -> Bools:
            own = part_of(new, group.rows)
            return group.engine.review(group.table, own.to_core(), own.length, self.threads)

        moved = self.advanced(new).using(self.threads)
        # A series that these very points have made fail keeps that reason.
        is_stale = self._gather(review) & (moved.ok | ~self.ok)
        stale = among[is_stale[among]]
        if not self.has_history():
            return moved.warned(stale[self.ok[stale]], "the fits hold no history")
        moved.past = moved.past.compacted()
        changed = moved.changed_rows(stale)
        moved = moved.reestimated_in_place(np.setdiff1d(stale, changed), date)
        return moved.warned(changed, "the array that they refer to has changed")

    def reestimated_in_place(self, rows: Ints, date: Dating) -> Self:
        """Spares a night the copying of all tables for a few rows. They have to be its own."""
        if not len(rows):
            return self
        fresh = self._fresh(rows, date)

        for own, engine, table in fresh.groups:
            home = next(
                (group for group in self.groups if group.engine.can_share_table(engine)), None
            )
            if home is None or not np.isin(rows[own], home.rows).all():
                return self.replaced(rows, fresh)
            home.table[np.searchsorted(home.rows, rows[own])] = table
        return self

    def _has_warned(self) -> bool:
        return any(group.engine.value(group.table, "warned").any() for group in self.groups)

    def has_given_up(self) -> bool:
        return not self.has_history() and self._has_warned()

    def warned(self, stale: Ints, why: str) -> Self:
        """Warns once in the life of a batch. Its tables have to be its own."""
        if not len(stale):
            return self
        if not self._has_warned():
            renewal.warn_of_staleness(f"{len(stale)} series", why)
        for group in self.groups:
            group.engine.value(group.table, "warned")[:] = 1
        return self

    def recent(self) -> Self:
        if not self.has_history():
            return self
        every, dropped = np.arange(len(self)), self.past.first_kept
        kept = self.past.since(every, dropped)

        def first_recent(group: Group[Blend]) -> Ints:
            own = part_of(kept, group.rows)
            return renewal.first_recent(group.engine, group.table, own, dropped[group.rows])

        return type(self)(self.model, self.past.trimmed(self._gather(first_recent)), self.groups)

    def sse(self) -> Floats:
        return self._where_ok(self.smoothers().sse())

    def params(self) -> Mapping[str, Floats]:
        return FrozenMap((k, self._where_ok(x)) for k, x in self.smoothers().params().items())

    def converged(self) -> Bools:
        return self.smoothers().converged() & self.ok

    def longest_periods(self) -> Ints:
        return self.smoothers().longest_periods()
