"""The fit of one exponential smoothing model."""

from __future__ import annotations

import abc
import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from . import _checks, _spec
from ._arrays import Floats, read_only
from ._engine import Engine
from ._errors import InputError
from ._fit import BaseFit, ComponentFit, format_rows, require
from ._frozen import FrozenMap
from ._inputs import Observed, Past
from ._spec import Spec
from ._state import Components, State
from ._status import is_known, overflow


def named_parameters(spec: Spec, records: Floats) -> dict[str, Any]:
    """The weights that a model has, from one record or from a table of them."""
    named = {"alpha": records[..., _spec.ALPHA]}
    if spec.trend:
        named["beta"] = records[..., _spec.BETA]
    if spec.season:
        gammas = records[..., _spec.GAMMA : spec.initial_level]
        named["gamma"] = gammas if spec.periods[1:] else gammas[..., 0]
    if spec.damped:
        named["phi"] = records[..., _spec.PHI]
    if spec.ar1:
        named["ar1"] = records[..., _spec.RHO]
    if spec.boxcox:
        named["boxcox"] = records[..., _spec.LAMBDA]
    if spec.brown:
        named["omega"] = (1 - named["beta"]) / (1 + named["beta"])
    return named


def validate_table(engine: Engine, table: Floats) -> None:
    require(table.dtype == np.float64 and table.ndim == 2 and table.shape[1] == engine.pool.width)
    counts = [engine.field(table, field) for field in range(_spec.WHERE, _spec.SSE)]
    require(is_known(engine.field(table, _spec.STATUS)) and np.all(np.abs(counts) < 1e18))


class RecordFit(BaseFit):
    """A fit that lives in one row of the C core's records."""

    __slots__ = ("_engine", "_table")

    def __init__(self, model: Any, past: Past, engine: Engine, table: Floats) -> None:
        self._model, self._past, self._engine, self._table = model, past, engine, table

    def _arguments(self) -> tuple[Any, ...]:
        return self._model, self._past, self._engine, self._table

    def _validate(self) -> None:
        validate_table(self._engine, self._table)
        require(len(self._table) == 1 and self._engine.ok(self._table)[0])
        require(self._past.regressors.width == self._engine.specs[0].regressors)

    def _predict(self, h: int, levels: tuple[float, ...], X: Floats | None) -> Floats:
        future = None if X is None else X[np.newaxis]
        return self._engine.forecast(self._table, h, levels, future)[:, 0]

    def _advanced(self, y: Floats, X: Floats | None, past: Past) -> Self:
        table = self._engine.update_one(self._table, y, X)
        return type(self)(self._model, past, self._engine, table)

    def _refiltered(self, seen: Observed) -> Self:
        specs, *rest = self._engine.arguments
        frozen = []
        for index, spec in enumerate(specs):
            record = self._engine.record(self._table[0], index)
            limits = tuple(map(_spec.fixed, record[_spec.ALPHA : spec.initial_level].tolist()))
            held = spec._replace(limits=limits, brown=False, boxcox=min(spec.boxcox, 1))
            held = held._replace(power=float(record[_spec.LAMBDA]))
            frozen.append(spec if record[_spec.STATUS] else held)
        engine = Engine(tuple(frozen), *rest)  # type: ignore[arg-type]
        return type(self)(self._model, Past.of(seen), engine, engine.fit_one(seen.y, seen.X, None))

    def _periods(self) -> tuple[int, ...]:
        return max((spec.periods for spec in self._engine.specs), key=len)

    @property
    def period(self) -> int | tuple[int, ...] | None:
        """The period in use, whether it was given, read from dates or detected."""
        periods = self._periods()
        return periods if periods[1:] else periods[0] if periods else None

    def _extent(self) -> str:
        usable = self._engine.field(self._table[0], _spec.STATUS) == 0
        set_aside = self._engine.field(self._table[0], _spec.COUNT)[usable].any()
        return f"{self._past.length} points" + " (the wild first one set aside)" * bool(set_aside)

    @abc.abstractmethod
    def _draw(
        self, h: int, paths: int, random: np.random.Generator, errors: str, X: Any
    ) -> Floats: ...

    def simulate(
        self, h: int, paths: int = 1000, seed: Any = 0, *, errors: str = "gaussian", X: Any = None
    ) -> Floats:
        """Future sample paths, as an array of `paths` rows and `h` columns.

        `errors` is "gaussian" or "bootstrap", which resamples the fit's own centred errors. `seed`
        is anything that `numpy.random.default_rng` takes; None gives new paths on every call.
        """
        h, paths = _checks.horizon(h), _checks.integer("paths", paths, 1, _checks.MAX_PATHS)
        _checks.output_size(h * paths, "use fewer paths or a smaller h")
        errors = _checks.choice("errors", errors, ("gaussian", "bootstrap"))
        try:
            random = np.random.default_rng(seed)
        except (TypeError, ValueError):
            raise InputError(
                f"seed must be a non-negative int, a NumPy Generator or None; "
                f"got {_checks.show(seed)}"
            ) from None
        values = self._draw(h, paths, random, errors, self._past.read_future(X, h))
        finite = np.isfinite(values).all(axis=0)
        if not finite.all():
            raise overflow(int(finite.argmin()))
        return values


class HoltWintersFit(RecordFit, ComponentFit):
    """A fitted `HoltWinters` or `Brown`. Its history is worked out when asked for."""

    __slots__ = ()

    @property
    def _spec(self) -> Spec:
        return self._engine.specs[0]

    def _field(self, field: int) -> float:
        return float(self._table[0, field])

    def _history(self) -> Floats:
        return self._engine.replay(self._table[0], *self._past.arrays())[0]

    def _fitted(self) -> Floats:
        return self._history()[0].copy()

    def _errors(self) -> Floats:
        return self._history()[1]

    def _count_weights(self) -> int:
        return sum(low < high for low, high, _ in self._spec.limits)

    def _state_at(self, level: int, factors: int) -> State:
        record, spec = self._table[0], self._spec
        rings = np.split(record[factors:], np.cumsum(spec.periods, dtype=int))[:-1]
        return State(record[level], record[level + 1] if spec.trend else None, rings or None)

    @property
    def params(self) -> Mapping[str, Any]:
        """Those of alpha, beta, gamma, phi, ar1, boxcox and omega that the model has."""
        named = named_parameters(self._spec, self._table[0]).items()
        return FrozenMap((k, tuple(x.tolist()) if x.ndim else float(x)) for k, x in named)

    @property
    def coefficients(self) -> Floats:
        """The effect of each column of X."""
        first = self._spec.initial_level + 2
        return read_only(self._table[0, first : self._spec.initial_factors].copy())

    @property
    def initial_state(self) -> State:
        """The state just before the first prediction."""
        return self._state_at(self._spec.initial_level, self._spec.initial_factors)

    @property
    def state(self) -> State:
        """The state after the last observation."""
        return self._state_at(_spec.LEVEL, self._spec.factors)

    @property
    def components(self) -> Components:
        """Level, trend and seasonal factor, each as updated by the observation at that point."""
        rows = [self._past.labelled(row) for row in self._history()[2:]]
        return Components._of(rows, bool(self._spec.trend))

    @property
    def sse(self) -> float:
        """Sum of squared one-step errors, after the Box-Cox transform if there is one."""
        return self._field(_spec.SSE)

    @property
    def sigma(self) -> float:
        """Standard deviation of the errors (relative ones for `error="mul"`)."""
        freedom = self._field(_spec.ERRORS) - self._field(_spec.ESTIMATES)
        return math.sqrt(abs(self._field(_spec.SQUARES)) / max(freedom, 1))

    @property
    def loglik(self) -> float:
        """Gaussian log-likelihood, constants included; infinite for a perfect fit."""
        n, squares = self._field(_spec.ERRORS), self._field(_spec.SQUARES)
        if not (squares > 0 and n > 0):
            return math.inf
        spread = math.log(2 * math.pi / n) + math.log(squares) + 1
        return -0.5 * n * spread - self._field(_spec.LOG_SIZE)

    def _sizes(self) -> tuple[float, float]:
        return self._field(_spec.ESTIMATES) + 1, self._field(_spec.ERRORS)

    @property
    def converged(self) -> bool:
        return bool(self._field(_spec.CONVERGED))

    @property
    def evaluations(self) -> int:
        """How often the loss and its gradient were computed, over all starts."""
        return int(self._field(_spec.EVALUATIONS))

    def _draw(self, h: int, paths: int, random: np.random.Generator, errors: str, X: Any) -> Floats:
        if errors == "gaussian":
            values = random.normal(0.0, self.sigma, (paths, h))
        else:
            own = self._errors()
            own = own[~np.isnan(own)]
            values = random.choice(own - own.mean(), (paths, h))
        self._engine.simulate(self._table[0], X, values)
        return values

    def summary(self) -> str:
        """The parameters, the final state and the criteria, as text."""
        rows: dict[str, Any] = dict(self.params)
        names = self._past.regressors.names or range(len(self.coefficients))
        rows |= {f"X[{n}]": c for n, c in zip(names, self.coefficients.tolist(), strict=False)}
        rows |= vars(self.state)
        rows |= {name: getattr(self, name) for name in ("sigma", "sse", "loglik", "aic", "aicc")}
        rows |= {"bic": self.bic, "converged": self.converged}
        return format_rows(f"{self._spec.name} fitted to {self._extent()}", rows)

    def __repr__(self) -> str:
        weights = ", ".join(f"{k}={np.round(x, 4).tolist()}" for k, x in self.params.items())
        return f"<{self._spec.name} fitted to {self._extent()}: {weights}>"
