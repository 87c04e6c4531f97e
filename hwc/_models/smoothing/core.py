"""Reads the record of one exponential smoothing model."""

from __future__ import annotations

import math
from typing import Self

import numpy as np

import hwc
from hwc._base.arrays import Bools, Floats, read_only
from hwc._base.names import saved_as
from hwc._data.past import Past
from hwc._models.rows import RowCore
from hwc._models.smoothing.state import State
from hwc._native.core import FIELDS
from hwc._native.engine import CLIPPED, ERRORS, FIRST_SEASON, FITTED, LEVEL, TREND, Engine
from hwc._native.spec import Spec
from hwc._results.components import Decomposition
from hwc._results.fit_core import Sizes
from hwc._results.likelihood import Likelihood
from hwc._results.parameters import Parameters
from hwc._results.reports.summaries import format_rows

# With fewer errors than this beyond the estimates, 95% intervals cover clearly less.
AMPLE_FREEDOM = 60


def named_parameters(engine: Engine, records: Floats) -> dict[str, Floats]:
    """The weights that a model has, from one record or from a table of them."""
    (spec,) = engine.specs
    named = {"alpha": records[..., FIELDS["alpha"]]}
    if spec.trend:
        named["beta"] = records[..., FIELDS["beta"]]
    if spec.season:
        gammas = engine.part(records, "gamma")
        named["gamma"] = gammas if len(spec.periods) > 1 else gammas[..., 0]
    if spec.damped:
        named["phi"] = records[..., FIELDS["phi"]]
    if spec.ar1:
        named["ar1"] = records[..., FIELDS["rho"]]
    if spec.boxcox:
        named["boxcox"] = records[..., FIELDS["lambda"]]
    if spec.brown:
        named["omega"] = (1 - named["beta"]) / (1 + named["beta"])
    return named


def extent_of(past: Past, engine: Engine, row: Floats) -> str:
    """For titles."""
    is_usable = engine.field(row, "status") == 0
    if engine.field(row, "set_aside")[is_usable].any():
        return f"{past.extent} (the wild first one set aside)"
    return past.extent


class SmoothersCore(RowCore):
    """The fit of one smoother, or of a pool of them."""

    __slots__ = ()

    engine: Engine

    def rewound(self, length: int) -> Self:
        past, table = self.past.until(length), self.table.copy()
        for index in np.flatnonzero(self.engine.field(table[0], "status") == 0).tolist():
            record = self.engine.record(table[0], index)
            _, record[:] = self.engine.member(index).replay(record, *past.points())
        return self.with_row(past, self.engine, table)

    def mean_square(self) -> float:
        weight, sse, count = (self.engine.field(self.row, x) for x in ("weight", "sse", "errors"))
        return float(np.sum(weight * sse / np.maximum(count, 1), where=weight > 0))

    def noise_power(self) -> float:
        weight, power = (self.engine.field(self.row, x) for x in ("weight", "lambda"))
        is_relative = [spec.relative for spec in self.engine.specs]
        return float(weight @ np.where(is_relative, 1.0, 1 - power))


@saved_as("HoltWintersFit")
class HoltWintersCore(SmoothersCore):
    __slots__ = ()

    model: hwc.HoltWinters | hwc.Brown

    def face(self) -> hwc.HoltWintersFit[object]:
        return hwc.HoltWintersFit(self)

    @property
    def _spec(self) -> Spec:
        return self.engine.specs[0]

    def _field(self, name: str) -> float:
        return float(self.table[0, FIELDS[name]])

    def _history(self) -> Floats:
        history, _ = self.engine.replay(self.row, *self.past.points())
        return history

    def fitted(self) -> Floats:
        return self._history()[FITTED].copy()

    def errors(self) -> Floats:
        return self._history()[ERRORS]

    def outliers(self) -> Bools:
        return self._history()[CLIPPED] == 1

    def count_weights(self) -> int:
        return sum(low < high for low, high, _ in self._spec.limits)

    def part(self, name: str) -> Floats:
        return self.engine.part(self.row, name)

    def _on_usual_scale(self, level: Floats) -> Floats:
        """Where the powers are tiny, the core leaves the 1 of the Box-Cox transform out."""
        return level if self._field("anchor") else level - 1 / self._field("lambda")

    def _state(self, prefix: str, turn: int) -> State:
        """The fields of the initial state have a prefix. The rings have turned by so many steps."""
        (level,) = self.part(f"{prefix}level")
        (trend,) = self.part(f"{prefix}trend")
        ends = np.cumsum(self._spec.periods, dtype=int)
        rings = [
            np.roll(ring, -turn) for ring in np.split(self.part(f"{prefix}factors"), ends)[:-1]
        ]
        return State(
            float(self._on_usual_scale(level)),
            trend if self._spec.trend else None,
            rings or None,
            scale=self.part(f"{prefix}scale").item() if self._spec.robust else None,
        )

    def initial_state(self) -> State:
        return self._state("initial_", 0)

    def state(self) -> State:
        return self._state("", int(self._field("turn")))

    def params(self) -> Parameters:
        named = named_parameters(self.engine, self.row).items()
        return Parameters((k, tuple(x.tolist()) if x.ndim else float(x)) for k, x in named)

    def coefficients(self) -> Floats:
        return read_only(self.part("coefficients").copy())

    def decomposition(self) -> Decomposition:
        history = self._history()
        trend = history[TREND] if self._spec.trend else None
        return Decomposition(
            self._on_usual_scale(history[LEVEL]), trend, list(history[FIRST_SEASON:])
        )

    def sse(self) -> float:
        return self._field("sse")

    def sigma(self) -> float:
        return math.sqrt(abs(self._field("squares")) / self._freedom)

    @property
    def _freedom(self) -> float:
        return max(self._field("errors") - self._field("estimates"), 1)

    def _loglik(self) -> float:
        n, squares = self._field("errors"), self._field("squares")
        if not (squares > 0 and n > 0):
            return math.inf
        spread = math.log(2 * math.pi / n) + math.log(squares) + 1
        return -0.5 * n * spread - self._field("log_size")

    def sizes(self) -> Sizes:
        return Sizes(self._field("estimates") + 1, self._field("errors"))

    def likelihood(self) -> Likelihood:
        loglik, sizes = self._loglik(), self.sizes()
        unscored = self.engine.pool.points_used_up + self._field("set_aside")
        count = sizes.points + unscored
        return Likelihood(loglik, sizes, -2 * loglik * (count / max(sizes.points, 1)), count)

    def converged(self) -> bool:
        return bool(self._field("converged"))

    def evaluations(self) -> int:
        return int(self._field("evaluations"))

    def _draw_errors(
        self, paths: int, steps: int, random: np.random.Generator, errors: str
    ) -> Floats:
        shape = (paths, steps)
        if errors == "gaussian":
            values = random.normal(0.0, self.sigma(), shape)
        else:
            values = self._resampled_errors(random, shape)
        if self._spec.uncertain:
            # Each path has a sigma of its own, which makes its errors Student's.
            values *= np.sqrt(self._freedom / random.chisquare(self._freedom, (paths, 1)))
        return values

    def draw(
        self, h: int, paths: int, random: np.random.Generator, errors: str, X: Floats | None
    ) -> Floats:
        record, missed = self.engine.before_gap(self.row)

        def drawn(count: int, X: Floats | None) -> Floats:
            values = self._draw_errors(count, missed + h, random, errors)
            self.engine.simulate(record, X, values)
            return values[:, missed:]

        if not missed:
            return drawn(paths, X)
        X = None if X is None else np.pad(X, ((missed, 0), (0, 0)), "edge")
        # Pieces keep the steps of a gap from taking more memory than the paths do.
        most = max(paths * h // (missed + h), 1)
        counts = np.diff([*range(0, paths, most), paths]).tolist()
        return np.vstack([drawn(count, X).copy() for count in counts])

    def _should_count_estimates(self) -> bool:
        estimates, points = self._field("estimates"), self._field("errors")
        is_short = estimates > 0 and points < estimates + AMPLE_FREEDOM
        return is_short and not getattr(self.model, "uncertain_parameters", True)

    def summary(self) -> str:
        rows: dict[str, object] = dict(self.params())
        coefficients = self.coefficients().tolist()
        names = self.past.regressors.labels or range(len(coefficients))
        rows |= {f"X[{n}]": c for n, c in zip(names, coefficients, strict=False)}
        rows |= vars(self.state())
        rows |= {"sigma": self.sigma(), "sse": self.sse()}
        criteria = self.likelihood()
        rows |= {name: getattr(criteria, name) for name in ("loglik", "aic", "aicc", "bic")}
        rows["converged"] = self.converged()
        rows["outliers"] = int(self.part("outliers").item()) if self._spec.robust else None
        rows["unstable"] = (
            "errors will grow as points are added" if self._field("unstable") else None
        )
        if self._should_count_estimates():
            rows["intervals"] = "too narrow on so few points; pass uncertain_parameters=True"
        return format_rows(self._title(), rows)

    def _title(self) -> str:
        return f"{self._spec.name} fitted to {extent_of(self.past, self.engine, self.row)}"

    def headline(self) -> str:
        weights = ", ".join(f"{k}={np.round(x, 4).tolist()}" for k, x in self.params().items())
        return f"<{self._title()}: {weights}>"
