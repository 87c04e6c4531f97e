"""Batches that live in the C core's tables, with no Python object per series."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from hwc._base.arrays import Bools, Floats, Ints
from hwc._base.errors import HwcError, InputError
from hwc._base.names import require, saved
from hwc._data.inputs import Past
from hwc._data.panel import LARGEST_COPY, Panel
from hwc._data.pasts import Pasts
from hwc._models.rows import RowFit
from hwc._native.records import Records
from hwc._native.threads import Advance, ignore
from hwc._results.batch import Batch, Dating, Failures


@saved
class Group(NamedTuple):
    """The series, in ascending order, that share an engine; Auto has one per period."""

    rows: Ints
    engine: Any
    table: Floats

    def _arguments(self) -> dict[str, Any]:
        return {"rows": self.rows, "records": Records(self.engine, self.table)}

    @classmethod
    def _restored(cls, rows: Ints, records: Records) -> Group:
        return cls(rows, records.engine, records.table)


def part_of(panel: Panel, rows: Ints) -> Panel:
    return panel if len(rows) == panel.size else panel.take(rows)


def fit_group(
    rows: Ints, engine: Any, panel: Panel, minimizer: Any, threads: int | None, advance: Advance
) -> Group:
    own = part_of(panel, rows)
    return Group(
        rows, engine, engine.fit_many(own.to_core(), own.length, minimizer, threads, advance)
    )


def _merged(groups: Iterable[Group]) -> tuple[Group, ...]:
    """One group for each engine. Empty ones go, unless there is no other."""
    by_engine: dict[str, list[Group]] = {}
    for group in groups:
        by_engine.setdefault(repr(group.engine), []).append(group)
    merged = []
    for same in by_engine.values():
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


class RowBatch(Batch):
    __slots__ = ("_groups", "_pasts")
    _fit_type: type[RowFit]

    def __init__(self, model: Any, pasts: Pasts, groups: tuple[Group, ...]) -> None:
        super().__init__(model, pasts.regressors)
        self._pasts, self._groups = pasts, groups

    def _arguments(self) -> dict[str, Any]:
        return self._named("model", "pasts", "groups")

    def _validate(self) -> None:
        rows = np.concatenate([group.rows for group in self._groups])
        require(rows.dtype == np.int64 and np.array_equal(np.sort(rows), np.arange(len(self))))
        for group in self._groups:
            require(len(group.table) == len(group.rows) and np.all(np.diff(group.rows) > 0))
            require(group.engine.regressors == self._regressors.width)

    def __len__(self) -> int:
        return len(self._pasts.length)

    def _gather(self, read: Callable[[Group], Any], axis: int = 0) -> Any:
        """Puts the groups' results, which have their series along `axis`, in the batch's order."""
        parts = [read(group) for group in self._groups]
        if len(parts) == 1:
            return parts[0]
        order = np.argsort(np.concatenate([group.rows for group in self._groups]))
        return np.concatenate(parts, axis).take(order, axis)

    @property
    def ok(self) -> Bools:
        usable: Bools = self._gather(lambda group: group.engine.ok(group.table))
        return usable

    def _failures(self) -> Failures:
        return {
            int(rows[i]): engine.failure(table[i], "y", self._regressors.labels)
            for rows, engine, table in self._groups
            for i in np.flatnonzero(~engine.ok(table))
        }

    def _not_finite(self, step: int) -> HwcError:
        return self._groups[0].engine.not_finite(step)

    def _where_ok(self, values: Floats) -> Floats:
        return np.where(self.ok, values.T, np.nan).T

    def _position(self, row: int) -> Past:
        return self._pasts.position(row)

    def _timelines(self) -> Sequence[Any]:
        return self._pasts.timelines or ()

    def _has_history(self) -> bool:
        return bool(self._pasts.chunks)

    def _points_since(self, rows: Ints, first: Ints) -> Panel:
        return self._pasts.since(rows, first)

    def _histories(self) -> Iterator[tuple[int, tuple[Floats, Floats]]]:
        whole = self._pasts.since(np.arange(len(self)), self._pasts.first_kept)
        for row, usable in enumerate(self.ok.tolist()):
            y, X = whole.series(row)[:2]
            past = self._position(row)
            past = past._replace(chunks=((), y, X), dropped=past.length - len(y))
            fit = usable and self._fit_type(self._model, past, *self._record(row))
            yield row, (past.arrays()[0], fit._fitted() if fit else np.full(past.length, np.nan))

    def _joined(self, own: Ints, others: Sequence[tuple[Self, Ints]] = ()) -> Self:
        parts, first, groups = [(self, own), *others], 0, []
        for batch, chosen in parts:
            for rows, engine, table in batch._groups:
                kept = np.flatnonzero(np.isin(chosen, rows))
                groups.append(
                    Group(first + kept, engine, table[np.searchsorted(rows, chosen[kept])])
                )
            first += len(chosen)
        pasts = Pasts.gathered([(batch._pasts, rows) for batch, rows in parts])
        return type(self)(self._model, pasts, _merged(groups))

    def _first_kept(self) -> Ints:
        return self._pasts.first_kept

    def _first_needed(self) -> Ints:
        """The first point of each series that a new estimate needs."""
        return self._first_kept()

    def _estimated(self, panel: Panel, skipped: Ints) -> RowBatch:
        """Fresh fits to series that come without so many of their first points."""
        fresh: RowBatch = self._model._fit_panel(panel, self._threads, ignore)
        return fresh

    def _changed_rows(self, rows: Ints) -> Ints:
        """Those whose points in the caller's array are no longer what they were fitted to."""
        if all(panel.y.size <= LARGEST_COPY for panel in self._pasts.panels()):
            return rows[:0]
        usable = rows[self.ok[rows]]
        return usable[[not self._has_seen(row, self._pasts.series(row)) for row in usable.tolist()]]

    def _has_seen(self, row: int, past: Past) -> bool:
        """A large batch refers to the caller's array, which may have been written to since."""
        engine, record = self._record(row)
        return not past.chunks or bool(past.dropped) or engine.has_seen(record[0], *past.arrays())

    def _refitted(self, among: Ints, date: Dating) -> Self:
        if len(self._changed_rows(among)):
            raise _changed_array()
        return super()._refitted(among, date)

    def _reestimated(self, rows: Ints, date: Dating) -> Self:
        return self._replaced(rows, self._fresh(rows, date)) if len(rows) else self

    def _fresh(self, rows: Ints, date: Dating) -> RowBatch:
        """New fits to those series, as a batch of their own."""
        first = self._first_needed()[rows]
        return self._estimated(date(self._pasts.since(rows, first), rows).later_by(first), first)

    def _replaced(self, rows: Ints, fresh: Any) -> Self:
        groups = [group._replace(rows=rows[group.rows]) for group in fresh._groups]
        for own, engine, table in self._groups:
            if (kept := ~np.isin(own, rows)).any():
                groups.append(Group(own[kept], engine, table[kept]))
        return type(fresh)(self._model, self._pasts, _merged(groups))

    def _with_fits(self, pasts: Pasts, rows: Ints, fits: Sequence[RowFit]) -> Self:
        """The batch with other histories, and with those fits in those rows."""
        places: dict[int, list[int]] = {}
        for place, fit in enumerate(fits):
            places.setdefault(id(fit._engine), []).append(place)
        groups = tuple(
            Group(np.array(own), fits[own[0]]._engine, np.vstack([fits[i]._table for i in own]))
            for own in places.values()
        )
        moved = type(self)(self._model, pasts, self._groups)
        return moved._replaced(rows, type(self)(self._model, pasts, groups)) if fits else moved

    def _record(self, row: int) -> tuple[Any, Floats]:
        """The engine of a series, and a view of its row; raises the reason if it has failed."""
        for rows, engine, table in self._groups:
            at = int(np.searchsorted(rows, row))
            if at < len(rows) and rows[at] == row:
                return engine, engine.checked(table[at : at + 1], "y", self._regressors.labels)
        raise IndexError(row)

    def _lean_fit(self, row: int) -> Any:
        return self._fit_type(self._model, self._position(row), *self._record(row))

    def _fit(self, row: int) -> Any:
        (engine, record), past = self._record(row), self._pasts.series(row)
        if not self._has_seen(row, past):
            raise _changed_array()
        return self._fit_type(self._model, past, engine, record.copy())

    def _predict(
        self, h: int, levels: tuple[float, ...], X: Floats | None, nonnegative: bool | None
    ) -> tuple[Floats, Failures]:
        def predict(group: Group) -> Floats:
            future = X if X is None or len(self._groups) == 1 else X[group.rows]
            return group.engine.forecast(
                group.table, h, levels, future, self._threads, nonnegative is not False
            )

        return self._gather(predict, axis=1), {}

    def stream(self, *, sensitivity: float = 1.0, refit: str | bool = "auto") -> Any:
        """Opens a stream that takes a point of every series at each tick.

        Parameters
        ----------
        sensitivity : float
            As for a single fit.
        refit : "auto" or False
            As for a single fit.

        Returns
        -------
        BatchStream

        Examples
        --------
        >>> import hwc
        >>> batch = hwc.HoltWinters().fit_many([[4, 4, 4], [7, 7, 7, 7]])
        >>> batch.stream().next.tolist()
        [4.0, 7.0]
        """
        from hwc._models.streams.many import open_streams

        return open_streams(self, sensitivity, refit)

    def _advanced(self, new: Panel) -> Self:
        def advance(group: Group) -> Group:
            own = part_of(new, group.rows)
            table = group.engine.update_many(group.table, own.to_core(), own.length, self._threads)
            return group._replace(table=table)

        return type(self)(self._model, self._pasts.extended(new), tuple(map(advance, self._groups)))
