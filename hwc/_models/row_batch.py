"""Batches that live in the C core's tables, with no Python object per series."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, ClassVar, Generic, NamedTuple, Self, TypeVar, cast

import numpy as np

from hwc._base.arrays import Bools, Element, Floats, Ints
from hwc._base.errors import HwcError, InputError
from hwc._base.names import require, saved
from hwc._data.past import Past, only_link
from hwc._native import core
from hwc._native.driver import Driver
from hwc._results.protocols import AnyModel

if TYPE_CHECKING:
    from hwc._data.timeline import Timeline
from hwc._data.panel import LARGEST_COPY, Panel
from hwc._data.panel_past import PanelPast
from hwc._models.rows import RowCore
from hwc._native.records import Records
from hwc._native.threads import Advance
from hwc._results.batch_core import BatchCore, Dating, Failures

Driven = TypeVar("Driven", bound=Driver, covariant=True)
Fitting = TypeVar("Fitting", bound=Driver)


@saved
class Group(NamedTuple, Generic[Driven]):
    """The series, in ascending order, that share an engine; Auto has one per period."""

    rows: Ints
    engine: Driven
    table: Floats

    def saved_arguments(self) -> dict[str, object]:
        return {"rows": self.rows, "records": Records(self.engine, self.table)}

    @classmethod
    def restored(cls, rows: Ints, records: Records) -> Group[Driver]:
        return Group(rows, records.engine, records.table)


def part_of(panel: Panel, rows: Ints) -> Panel:
    return panel if len(rows) == panel.size else panel.take(rows)


def fit_group(
    rows: Ints,
    engine: Fitting,
    panel: Panel,
    minimizer: core.Minimizer | None,
    threads: int | None,
    advance: Advance,
) -> Group[Fitting]:
    own = part_of(panel, rows)
    return Group(
        rows, engine, engine.fit_many(own.to_core(), own.length, minimizer, threads, advance)
    )


def _merged(groups: Iterable[Group[Driven]]) -> tuple[Group[Driven], ...]:
    """One group for each engine. Empty ones go, unless there is no other."""
    by_engine: list[list[Group[Driven]]] = []
    for group in groups:
        same = next((x for x in by_engine if x[0].engine.can_share_table(group.engine)), None)
        if same:
            same.append(group)
        else:
            by_engine.append([group])
    merged = []
    for same in by_engine:
        rows = np.sort(np.concatenate([group.rows for group in same]))
        table = np.empty((len(rows), same[0].table.shape[1]))
        for group in same:
            table[np.searchsorted(rows, group.rows)] = group.table
        merged.append(Group(rows, same[0].engine, table))
    return tuple([group for group in merged if len(group.rows)] or merged)


def _changed_array() -> InputError:
    return InputError(
        "the array given to fit_many or update has changed since, so this series' history is gone; "
        "forecasts of the whole batch still hold. Pass a copy if you reuse the array"
    )


class RowBatchCore(BatchCore, Generic[Driven]):
    __slots__ = ("groups", "past")
    fit_type: ClassVar[type[RowCore]]

    def __init__(self, model: AnyModel, past: PanelPast, groups: tuple[Group[Driven], ...]) -> None:
        super().__init__(model, past.regressors)
        self.past = past
        self.groups = groups

    def saved_arguments(self) -> dict[str, object]:
        return {"model": self.model, "past": self.past, "groups": self.groups}

    def validate(self) -> None:
        rows = np.concatenate([group.rows for group in self.groups])
        require(rows.dtype == np.int64 and np.array_equal(np.sort(rows), np.arange(len(self))))
        for group in self.groups:
            require(len(group.table) == len(group.rows) and np.all(np.diff(group.rows) > 0))
            require(group.engine.regressors == self.regressors.width)

    def __len__(self) -> int:
        return len(self.past.length)

    def _gather(self, read: Callable[[Group[Driven]], Element]) -> Element:
        return self._in_order([read(group) for group in self.groups])

    def _in_order(self, parts: list[Element], axis: int = 0) -> Element:
        """Puts the groups' results, which have their series along `axis`, in the batch's order."""
        if len(parts) == 1:
            return parts[0]
        order = np.argsort(np.concatenate([group.rows for group in self.groups]))
        return cast(Element, np.concatenate(parts, axis).take(order, axis))

    @property
    def ok(self) -> Bools:
        return self._gather(lambda group: group.engine.ok(group.table))

    def failures(self) -> Failures:
        return {
            int(rows[i]): engine.failure(table[i], "y", self.regressors.labels)
            for rows, engine, table in self.groups
            for i in np.flatnonzero(~engine.ok(table))
        }

    def not_finite(self, step: int) -> HwcError:
        return self.groups[0].engine.not_finite(step)

    def _where_ok(self, values: Floats) -> Floats:
        return np.where(self.ok, values.T, np.nan).T

    def position(self, row: int) -> Past:
        return self.past.position(row)

    def timelines(self) -> Sequence[Timeline | None]:
        return self.past.timelines or ()

    def has_history(self) -> bool:
        return bool(self.past.chunks)

    def points_since(self, rows: Ints, first: Ints) -> Panel:
        return self.past.since(rows, first)

    def histories(self) -> Iterator[tuple[int, tuple[Floats, Floats]]]:
        whole = self.past.since(np.arange(len(self)), self.past.first_kept)
        for row, usable in enumerate(self.ok.tolist()):
            y, X = whole.points_of(row)
            past = self.position(row)
            past = past._replace(chunks=only_link(y, X), dropped=past.length - len(y))
            fitted = np.full(past.length, np.nan)
            if usable:
                fitted = self.fit_type(self.model, past, *self._record(row)).fitted()
            yield row, (past.points().y, fitted)

    def joined(self, own: Ints, others: Sequence[tuple[Self, Ints]] = ()) -> Self:
        parts, first, groups = [(self, own), *others], 0, []
        for batch, chosen in parts:
            for rows, engine, table in batch.groups:
                kept = np.flatnonzero(np.isin(chosen, rows))
                groups.append(
                    Group(first + kept, engine, table[np.searchsorted(rows, chosen[kept])])
                )
            first += len(chosen)
        past = PanelPast.gathered([(batch.past, rows) for batch, rows in parts])
        return type(self)(self.model, past, _merged(groups))

    def first_kept(self) -> Ints:
        return self.past.first_kept

    def _first_needed(self) -> Ints:
        """The first point of each series that a new estimate needs."""
        return self.first_kept()

    def _estimated(self, panel: Panel, skipped: Ints) -> Self:
        """Fresh fits to series that come without so many of their first points.

        A pool of format 1 gets today's blend, so the class may be another in fact.
        """
        return cast(Self, self.fitted_anew(panel))

    def changed_rows(self, rows: Ints) -> Ints:
        """Those whose points in the caller's array are no longer what they were fitted to."""
        if all(panel.y.size <= LARGEST_COPY for panel in self.past.panels()):
            return rows[:0]
        usable = rows[self.ok[rows]]
        return usable[[not self._has_seen(row, self.past.series(row)) for row in usable.tolist()]]

    def _has_seen(self, row: int, past: Past) -> bool:
        """A large batch refers to the caller's array, which may have been written to since."""
        engine, record = self._record(row)
        return not past.chunks or bool(past.dropped) or engine.has_seen(record[0], *past.points())

    def refitted(self, among: Ints, date: Dating) -> Self:
        if len(self.changed_rows(among)):
            raise _changed_array()
        return super().refitted(among, date)

    def reestimated(self, rows: Ints, date: Dating) -> Self:
        return self.replaced(rows, self._fresh(rows, date)) if len(rows) else self

    def _fresh(self, rows: Ints, date: Dating) -> Self:
        """New fits to those series, as a batch of their own."""
        first = self._first_needed()[rows]
        return self._estimated(date(self.past.since(rows, first), rows).later_by(first), first)

    def replaced(self, rows: Ints, fresh: Self) -> Self:
        groups = [group._replace(rows=rows[group.rows]) for group in fresh.groups]
        for own, engine, table in self.groups:
            if (kept := ~np.isin(own, rows)).any():
                groups.append(Group(own[kept], engine, table[kept]))
        return type(fresh)(self.model, self.past, _merged(groups))

    def with_fits(self, past: PanelPast, rows: Ints, fits: Sequence[RowCore]) -> Self:
        """The batch with other histories, and with those fits in those rows."""
        places: dict[int, list[int]] = {}
        for place, fit in enumerate(fits):
            places.setdefault(id(fit.engine), []).append(place)
        groups = tuple(
            Group(
                np.array(own),
                cast(Driven, fits[own[0]].engine),
                np.vstack([fits[i].table for i in own]),
            )
            for own in places.values()
        )
        moved = type(self)(self.model, past, self.groups)
        return moved.replaced(rows, type(self)(self.model, past, groups)) if fits else moved

    def _record(self, row: int) -> tuple[Driven, Floats]:
        """The engine of a series, and a view of its row; raises the reason if it has failed."""
        for rows, engine, table in self.groups:
            at = int(np.searchsorted(rows, row))
            if at < len(rows) and rows[at] == row:
                return engine, engine.checked(table[at : at + 1], "y", self.regressors.labels)
        raise IndexError(row)

    def lean_fit(self, row: int) -> RowCore:
        return self.fit_type(self.model, self.position(row), *self._record(row))

    def fit(self, row: int) -> RowCore:
        (engine, record), past = self._record(row), self.past.series(row)
        if not self._has_seen(row, past):
            raise _changed_array()
        return self.fit_type(self.model, past, engine, record.copy())

    def predict(
        self, h: int, levels: tuple[float, ...], X: Floats | None, nonnegative: bool | None
    ) -> tuple[Floats, Failures]:
        def predict(group: Group[Driven]) -> Floats:
            future = X if X is None or len(self.groups) == 1 else X[group.rows]
            return group.engine.forecast(
                group.table, h, levels, future, self.threads, nonnegative is not False
            )

        return self._in_order(list(map(predict, self.groups)), axis=1), {}

    def advanced(self, new: Panel) -> Self:
        def advance(group: Group[Driven]) -> Group[Driven]:
            own = part_of(new, group.rows)
            table = group.engine.update_many(group.table, own.to_core(), own.length, self.threads)
            return group._replace(table=table)

        return type(self)(self.model, self.past.extended(new), tuple(map(advance, self.groups)))
