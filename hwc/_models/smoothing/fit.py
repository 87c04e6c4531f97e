"""The fit of one exponential smoothing model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from hwc._base.arrays import Floats, read_only
from hwc._base.frozen import FrozenMap
from hwc._base.names import saved
from hwc._models.rows import RowFit
from hwc._models.smoothing.state import State
from hwc._native.core import FIELDS
from hwc._native.engine import Engine
from hwc._native.spec import Spec
from hwc._results.components import Components, LikelihoodFit
from hwc._results.fit import format_rows

# With fewer errors than this beyond the estimates, 95% intervals cover clearly less.
AMPLE_FREEDOM = 60


def named_parameters(engine: Engine, records: Floats) -> dict[str, Any]:
    """The weights that a model has, from one record or from a table of them."""
    (spec,) = engine.specs
    named = {"alpha": records[..., FIELDS["alpha"]]}
    if spec.trend:
        named["beta"] = records[..., FIELDS["beta"]]
    if spec.season:
        gammas = engine.part(records, "gamma")
        named["gamma"] = gammas if spec.periods[1:] else gammas[..., 0]
    if spec.damped:
        named["phi"] = records[..., FIELDS["phi"]]
    if spec.ar1:
        named["ar1"] = records[..., FIELDS["rho"]]
    if spec.boxcox:
        named["boxcox"] = records[..., FIELDS["lambda"]]
    if spec.brown:
        named["omega"] = (1 - named["beta"]) / (1 + named["beta"])
    return named


class RecordFit(RowFit):
    """The fit of one smoother, or of a pool of them."""

    __slots__ = ()
    _engine: Engine

    def _rewound(self, length: int) -> Self:
        past, table = self._past.until(length), self._table.copy()
        for index in np.flatnonzero(self._engine.field(table[0], "status") == 0).tolist():
            record = self._engine.record(table[0], index)
            record[:] = self._engine.member(index).replay(record, *past.arrays())[1]
        return type(self)(self._model, past, self._engine, table)

    def _mean_square(self) -> float:
        weight, sse, count = (
            self._engine.field(self._table[0], x) for x in ("weight", "sse", "errors")
        )
        return float(np.sum(weight * sse / np.maximum(count, 1), where=weight > 0))

    def _noise_power(self) -> float:
        weight, power = (self._engine.field(self._table[0], x) for x in ("weight", "lambda"))
        is_relative = [spec.relative for spec in self._engine.specs]
        return float(weight @ np.where(is_relative, 1.0, 1 - power))

    def _extent(self) -> str:
        usable = self._engine.field(self._table[0], "status") == 0
        set_aside = self._engine.field(self._table[0], "set_aside")[usable].any()
        return self._past.extent + " (the wild first one set aside)" * bool(set_aside)


@saved
class HoltWintersFit(RecordFit, LikelihoodFit):
    """A fitted `HoltWinters` or `Brown`. Its history is worked out when asked for."""

    __slots__ = ()

    @property
    def _spec(self) -> Spec:
        return self._engine.specs[0]

    def _field(self, name: str) -> float:
        return float(self._table[0, FIELDS[name]])

    def _history(self) -> Floats:
        return self._engine.replay(self._table[0], *self._past.arrays())[0]

    def _fitted(self) -> Floats:
        return self._history()[0].copy()

    def _errors(self) -> Floats:
        return self._history()[1]

    def _count_weights(self) -> int:
        return sum(low < high for low, high, _ in self._spec.limits)

    def _part(self, name: str) -> Floats:
        return self._engine.part(self._table[0], name)

    def _on_usual_scale(self, level: Any) -> Any:
        """Where the powers are tiny, the core leaves the 1 of the Box-Cox transform out."""
        return level if self._field("anchor") else level - 1 / self._field("lambda")

    def _state_of(self, prefix: str) -> State:
        (level,), (trend,), factors = (
            self._part(prefix + name) for name in ("level", "trend", "factors")
        )
        scale = self._part(prefix + "scale")[0] if self._spec.robust else None
        rings = np.split(factors, np.cumsum(self._spec.periods, dtype=int))[:-1]
        rings = rings if prefix else [np.roll(ring, -int(self._field("turn"))) for ring in rings]
        return State(
            self._on_usual_scale(level),
            trend if self._spec.trend else None,
            rings or None,
            scale=scale,
        )

    @property
    def params(self) -> Mapping[str, Any]:
        """Those of alpha, beta, gamma, phi, ar1, boxcox and omega that the model has."""
        named = named_parameters(self._engine, self._table[0]).items()
        return FrozenMap((k, tuple(x.tolist()) if x.ndim else float(x)) for k, x in named)

    @property
    def coefficients(self) -> Floats:
        """The effect of each column of X."""
        return read_only(self._part("coefficients").copy())

    @property
    def initial_state(self) -> State:
        """The state just before the first prediction."""
        return self._state_of("initial_")

    @property
    def state(self) -> State:
        """The state after the last observation."""
        return self._state_of("")

    @property
    def components(self) -> Components:
        """Level, trend and seasonal factor, each as updated by the observation at that point."""
        level, *others = self._history()[3:]
        rows = [self._past.labelled(row) for row in (self._on_usual_scale(level), *others)]
        return Components._of(rows, bool(self._spec.trend))

    @property
    def outliers(self) -> Any:
        """True at each point whose error was clipped, which only a robust model does."""
        return self._past.labelled(self._outliers())

    def _outliers(self) -> Any:
        return self._history()[2] == 1

    @property
    def sse(self) -> float:
        """Sum of squared one-step errors, after the Box-Cox transform if there is one."""
        return self._field("sse")

    @property
    def sigma(self) -> float:
        """Standard deviation of the errors (relative ones for `error="mul"`), after clipping."""
        return math.sqrt(abs(self._field("squares")) / self._freedom)

    @property
    def _freedom(self) -> float:
        return max(self._field("errors") - self._field("estimates"), 1)

    @property
    def loglik(self) -> float:
        """Gaussian log-likelihood, constants included; infinite for a perfect fit."""
        n, squares = self._field("errors"), self._field("squares")
        if not (squares > 0 and n > 0):
            return math.inf
        spread = math.log(2 * math.pi / n) + math.log(squares) + 1
        return -0.5 * n * spread - self._field("log_size")

    def _sizes(self) -> tuple[float, float]:
        return self._field("estimates") + 1, self._field("errors")

    def _count_unscored(self) -> float:
        return self._engine.pool.points_used_up + self._field("set_aside")

    @property
    def converged(self) -> bool:
        """Whether the search met its tolerance."""
        return bool(self._field("converged"))

    @property
    def evaluations(self) -> int:
        """How often the loss and its gradient were computed, over all starts."""
        return int(self._field("evaluations"))

    def _draw_errors(
        self, shape: tuple[int, int], random: np.random.Generator, errors: str
    ) -> Floats:
        if errors == "gaussian":
            values = random.normal(0.0, self.sigma, shape)
        else:
            values = self._resampled_errors(random, shape)
        if self._spec.uncertain:
            # Each path has a sigma of its own, which makes its errors Student's.
            values *= np.sqrt(self._freedom / random.chisquare(self._freedom, (shape[0], 1)))
        return values

    def _draw(self, h: int, paths: int, random: np.random.Generator, errors: str, X: Any) -> Floats:
        record, missed = self._engine.before_gap(self._table[0])

        def drawn(count: int, X: Floats | None) -> Floats:
            values = self._draw_errors((count, missed + h), random, errors)
            self._engine.simulate(record, X, values)
            return values[:, missed:]

        if not missed:
            return drawn(paths, X)
        X = None if X is None else np.pad(X, ((missed, 0), (0, 0)), "edge")
        # In pieces, so that the steps of a gap take no more memory than the paths do.
        most = max(paths * h // (missed + h), 1)
        counts = np.diff([*range(0, paths, most), paths]).tolist()
        return np.vstack([drawn(count, X).copy() for count in counts])

    def _should_count_estimates(self) -> bool:
        estimates, points = self._field("estimates"), self._field("errors")
        is_short = estimates > 0 and points < estimates + AMPLE_FREEDOM
        return is_short and not getattr(self._model, "uncertain_parameters", True)

    def summary(self) -> str:
        """The parameters, the final state and the criteria, as text.

        Returns
        -------
        str

        Examples
        --------
        >>> import hwc
        >>> print(hwc.HoltWinters(alpha=0.5, initial="first").fit([4, 8, 2]).summary())
        ETS(A,N,N) fitted to 3 points
          alpha      0.5
          level      4
          ...
        """
        rows: dict[str, Any] = dict(self.params)
        names = self._past.regressors.labels or range(len(self.coefficients))
        rows |= {f"X[{n}]": c for n, c in zip(names, self.coefficients.tolist(), strict=False)}
        rows |= vars(self.state)
        rows |= {name: getattr(self, name) for name in ("sigma", "sse", "loglik", "aic", "aicc")}
        rows |= {"bic": self.bic, "converged": self.converged}
        rows["outliers"] = int(self._part("outliers")[0]) if self._spec.robust else None
        rows["unstable"] = (
            "errors will grow as points are added" if self._field("unstable") else None
        )
        if self._should_count_estimates():
            rows["intervals"] = "too narrow on so few points; pass uncertain_parameters=True"
        return format_rows(f"{self._spec.name} fitted to {self._extent()}", rows)

    def __repr__(self) -> str:
        weights = ", ".join(f"{k}={np.round(x, 4).tolist()}" for k, x in self.params.items())
        return f"<{self._spec.name} fitted to {self._extent()}: {weights}>"
