"""Smoothers in the C core: a row of records per series."""

from __future__ import annotations

import functools

import numpy as np

from hwc._base.arrays import Bools, Floats, Ints
from hwc._base.errors import HwcError
from hwc._base.names import saved
from hwc._native import core
from hwc._native.driver import ColumnNames, Driver
from hwc._native.spec import WEIGHTS, Spec, fixed
from hwc._native.status import STATUS, beyond_transform, failure, overflow
from hwc._native.threads import CHUNK_COST

SIMULATED_PATHS = 5000

STEPS_PER_FIT = 100  # A fit takes about so many steps of the recursion per point, over all starts.


@functools.cache
def _even_shocks() -> Floats:
    from statistics import NormalDist

    middles = (np.arange(SIMULATED_PATHS) + 0.5) / SIMULATED_PATHS
    return np.array([NormalDist().inv_cdf(p) for p in middles.tolist()])


# The history of a model has these rows, with a value for each point. Each period has a season's.
FITTED, ERRORS, CLIPPED, LEVEL, TREND, FIRST_SEASON = range(6)


@saved
class Engine(Driver):
    """One model, or the candidates of an automatic one."""

    __slots__ = ("given", "rules", "specs")
    pool: core.Pool

    def __init__(
        self,
        specs: tuple[Spec, ...],
        given: Floats | None = None,
        automatic: bool = False,
        last_resort: bool = False,
        combines: bool = False,
        blended: bool = False,
    ) -> None:
        self.specs, self.given = specs, given
        self.rules = {
            "automatic": automatic,
            "last_resort": last_resort,
            "combines": combines,
            "blended": blended,
        }
        self.pool = core.Pool(specs, given, automatic, last_resort, combines, blended)
        self.models, self.regressors = len(specs), specs[0].regressors
        self.periods = max((spec.periods for spec in specs), key=len)
        leads = (1 + (spec.loss_horizon - 1) // spec.loss_stride for spec in specs)
        self.cost = STEPS_PER_FIT * (sum(leads) + self.models * self.regressors)

    def saved_arguments(self) -> dict[str, object]:
        return {"specs": self.specs, "given": self.given, **self.rules}

    def key(self) -> tuple[object, ...]:
        return self.specs, None if self.given is None else self.given.tolist(), self.rules

    def with_specs(self, specs: tuple[Spec, ...]) -> Engine:
        return Engine(specs, self.given, **self.rules)

    def member(self, index: int) -> Engine:
        return Engine((self.specs[index],), self.given) if self.rules["automatic"] else self

    def record(self, row: Floats, index: int) -> Floats:
        return row[..., self.pool.columns[index] : self.pool.columns[index + 1]]

    def places(self, name: str) -> Ints:
        """Where each model has that field in a row."""
        return np.add(self.pool.columns[:-1], core.FIELDS[name])

    def field(self, table: Floats, name: str) -> Floats:
        """That field of each model, along the last axis."""
        return table[..., self.places(name)]

    def layouts(self) -> list[dict[str, slice]]:
        return [self.pool.layout(index) for index in range(len(self.specs))]

    def part(self, records: Floats, name: str, index: int = 0) -> Floats:
        """A field of any width, from records of one model."""
        return records[..., self.pool.layout(index)[name]]

    def count_outliers(self, table: Floats) -> Ints:
        """The points that each row's heaviest model clipped."""
        best, counts = self.field(table, "weight").argmax(axis=1), np.zeros(len(table), np.int64)
        for index in (i for i, spec in enumerate(self.specs) if spec.robust):
            own = self.part(self.record(table, index), "outliers", index)[best == index, 0]
            counts[best == index] = np.nan_to_num(own)
        return counts

    def ok(self, table: Floats) -> Bools:
        usable: Bools = np.asarray((self.field(table, "status") == 0).any(axis=-1))
        return usable

    def failure(self, row: Floats, name: str = "y", columns: ColumnNames = None) -> HwcError:
        """Why a row failed. The last model asks least of a series, so its reason is the root."""
        return failure(self.record(row, len(self.specs) - 1), name, columns)

    def not_finite(self, step: int) -> HwcError:
        spec = self.specs[0]
        return (beyond_transform if spec.boxcox and spec.power < 0 else overflow)(step)

    def checked(self, table: Floats, name: str, columns: ColumnNames = None) -> Floats:
        if table[0, self.pool.columns[-2] + STATUS] and not self.ok(table[0]):
            raise self.failure(table[0], name, columns)
        return table

    def has_seen(self, row: Floats, y: Floats, X: Floats | None) -> bool:
        best = int(self.field(row, "weight").argmax())
        record = self.record(row, best)
        _, replayed = self.member(best).replay(record, y, X)
        fields = [core.FIELDS[name] for name in ("status", "errors", "sse", "level")]
        # Not exact: a saved batch may come from a machine with another logarithm.
        return np.allclose(replayed[fields], record[fields], rtol=1e-9, atol=0)

    def shocks(self, spreads: bool) -> Floats | None:
        simulates = self.pool.simulates and (spreads or self.specs[0].bias_adjust)
        return _even_shocks() if simulates else None

    def frozen(self, row: Floats) -> Engine:
        """The same models, with the weights of that row fixed."""
        specs = []
        for index, spec in enumerate(self.specs):
            record = self.record(row, index)
            weights = np.concatenate([self.part(record, name, index) for name in WEIGHTS])
            held = spec._replace(
                limits=tuple(map(fixed, weights.tolist())), brown=False, guarded=False
            )
            held = held._replace(
                boxcox="fixed" if spec.boxcox else None, power=float(record[core.FIELDS["lambda"]])
            )
            specs.append(spec if record[STATUS] else held)
        return self.with_specs(tuple(specs))

    def replay(self, record: Floats, y: Floats, X: Floats | None) -> tuple[Floats, Floats]:
        """The history, and the record at its end."""
        history = np.empty((FIRST_SEASON + len(self.specs[0].periods), len(y)))
        replayed = np.empty(self.pool.width)
        self.pool.replay(core.Series(y, X), record, history, replayed)
        return history, replayed

    def before_gap(self, record: Floats) -> tuple[Floats, int]:
        """The record at its last observation, and the steps since, if paths are to start there."""
        earlier = record.copy()
        return earlier, self.pool.undo_gap(earlier)

    def simulate(self, record: Floats, X: Floats | None, errors: Floats) -> None:
        """Turns rows of errors into sample paths, in place and in pieces that Ctrl-C can end."""
        rows = max(1, CHUNK_COST // (errors.shape[1] + sum(self.specs[0].periods)))
        for first in range(0, len(errors), rows):
            self.pool.simulate(record, X, errors[first : first + rows])
