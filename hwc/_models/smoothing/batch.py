"""Batches that live in the C core's tables, with no Python object per series."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from hwc._base.arrays import Bools, Floats, Ints
from hwc._base.errors import HwcError, InputError
from hwc._base.frozen import FrozenMap
from hwc._base.names import require, saved
from hwc._data.inputs import Past
from hwc._data.panel import Panel
from hwc._data.pasts import Pasts
from hwc._models.smoothing.fit import HoltWintersFit, RecordFit, named_parameters
from hwc._native.core import FIELDS
from hwc._native.engine import Engine
from hwc._native.records import Records
from hwc._native.threads import Advance
from hwc._results.batch import Batch, Failures


@saved
class Group(NamedTuple):
    """The series, in ascending order, that share an engine; Auto has one per period."""

    rows: Ints
    engine: Engine
    table: Floats

    def _arguments(self) -> dict[str, Any]:
        return {"rows": self.rows, "records": Records(self.engine, self.table)}

    @classmethod
    def _restored(cls, rows: Ints, records: Records) -> Group:
        return cls(rows, records.engine, records.table)


def _part(panel: Panel, rows: Ints) -> Panel:
    return panel if len(rows) == panel.size else panel.take(rows)


def fit_group(
    rows: Ints, engine: Engine, panel: Panel, minimizer: Any, threads: int | None, advance: Advance
) -> Group:
    own = _part(panel, rows)
    return Group(
        rows, engine, engine.fit_many(own.to_core(), own.length, minimizer, threads, advance)
    )


@saved
class RecordBatch(Batch):
    """The fits of `HoltWinters` or `Brown` to many series."""

    __slots__ = ("_groups", "_pasts")
    _fit_type: type[RecordFit] = HoltWintersFit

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
            require(group.engine.specs[0].regressors == self._regressors.width)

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
            int(rows[i]): engine.failure(table[i], "y", self._regressors.names)
            for rows, engine, table in self._groups
            for i in np.flatnonzero(~engine.ok(table))
        }

    def _not_finite(self, step: int) -> HwcError:
        return self._groups[0].engine.not_finite(step)

    def _where_ok(self, values: Floats) -> Floats:
        return np.where(self.ok, values.T, np.nan).T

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

    def _position(self, row: int) -> Past:
        return self._pasts.position(row)

    def _fit(self, row: int) -> Any:
        for rows, engine, table in self._groups:
            at = int(np.searchsorted(rows, row))
            if at < len(rows) and rows[at] == row:
                record, past = (
                    engine.checked(table[at : at + 1].copy(), "y", self._regressors.names),
                    self._pasts.series(row),
                )
                _require_unchanged(engine, record[0], past)
                return self._fit_type(self._model, past, engine, record)
        raise IndexError(row)

    def _predict(
        self, h: int, levels: tuple[float, ...], X: Floats | None, nonnegative: bool | None
    ) -> tuple[Floats, Failures]:
        def predict(group: Group) -> Floats:
            future = X if X is None or len(self._groups) == 1 else X[group.rows]
            return group.engine.forecast(group.table, h, levels, future, self._threads)

        return self._gather(predict, axis=1), {}

    def _advanced(self, new: Panel) -> Self:
        def advance(group: Group) -> Group:
            own = _part(new, group.rows)
            table = group.engine.update_many(group.table, own.to_core(), own.length, self._threads)
            return group._replace(table=table)

        return type(self)(self._model, self._pasts.extended(new), tuple(map(advance, self._groups)))


def _require_unchanged(engine: Engine, row: Floats, past: Past) -> None:
    """A large batch refers to the caller's array, which may have been written to since."""
    if past.chunks is None:
        return
    best = int(engine.field(row, "weight").argmax())
    record = engine.record(row, best)
    replayed = engine.member(best).replay(record, *past.arrays())[1]
    fields = [FIELDS[name] for name in ("status", "errors", "sse", "level")]
    # Not exact: a saved batch may come from a machine with another logarithm.
    if not np.allclose(replayed[fields], record[fields], rtol=1e-9, atol=0):
        raise InputError(
            "the array given to fit_many or update has changed since, so this series' history is "
            "gone; forecasts of the whole batch still hold. Pass a copy if you reuse the array"
        )
