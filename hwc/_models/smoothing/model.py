"""The explicit exponential smoothing models."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from hwc._base import checks
from hwc._base.errors import InputError, warn
from hwc._base.frozen import describe, settle
from hwc._base.names import public, saved
from hwc._data.inputs import Past, observe
from hwc._data.panel import Panel
from hwc._data.pasts import Pasts
from hwc._data.seasons import NO_SEASONS, Seasons
from hwc._models.base import FitsMany
from hwc._models.row_batch import fit_group
from hwc._models.smoothing import arguments
from hwc._models.smoothing.batch import RecordBatch
from hwc._models.smoothing.fit import HoltWintersFit
from hwc._models.smoothing.state import State
from hwc._native.core import FIELDS
from hwc._native.engine import Engine
from hwc._native.spec import Limit, Spec, fixed
from hwc._native.threads import Advance
from hwc._results.batch import Batch

Kind = Literal["add", "mul"] | None

UNSTABLE = FIELDS["unstable"]
PHI_RANGE = (0.8, 0.98)
RHO_RANGE = (-0.99, 0.99)
# Several seasons with more factors than this get them from a decomposition, not the optimiser.
MOST_FREE_FACTORS = 50


def _warn_unstable(which: str) -> None:
    warn(
        f"the fixed or bounded weights make {which} unstable (not forecastable): errors will grow "
        "as points are added. Lower beta or gamma, or let beta be estimated without bounds"
    )


class _Smoother(FitsMany):
    """Fitting, for a model that can describe itself to the C core."""

    def _describe(self, regressors: int) -> Engine:
        raise NotImplementedError

    def _minimizer(self) -> Any:
        return None

    def fit(self, y: Any, X: Any = None) -> HoltWintersFit:
        """Fits one series, in which NaN marks a gap. X holds a row of regressors per point."""
        seen = observe(y, X)
        engine = _engine(self, seen.seasons, seen.regressors.width)
        table = engine.fit_one(seen.y, seen.X, self._minimizer(), seen.regressors.names)
        if table[0, UNSTABLE]:
            _warn_unstable("this fit")
        return HoltWintersFit(self, Past.of(seen), engine, table)

    def _fit_panel(self, panel: Panel, threads: int | None, advance: Advance) -> Batch:
        plan = [(rows, _engine(self, x, panel.regressors.width)) for rows, x in panel.by_seasons()]
        groups = tuple(fit_group(*x, panel, self._minimizer(), threads, advance) for x in plan)
        if unstable := sum(np.count_nonzero(group.table[:, UNSTABLE]) for group in groups):
            _warn_unstable(f"{unstable} of these {panel.size} fits")
        return RecordBatch(self, Pasts.of(panel), groups)


@functools.lru_cache(maxsize=128)
def _engine(model: _Smoother, seasons: Seasons | None, regressors: int) -> Engine:
    return model._on(seasons)._describe(regressors)


@public
@saved
@dataclass(frozen=True, kw_only=True, repr=False)
class HoltWinters(_Smoother):
    """Holt-Winters exponential smoothing; with no arguments, simple exponential smoothing.

    trend, seasonal: None, "add" or "mul".
    damped: the trend fades by the factor phi at each step.
    period: points per season; a tuple for several seasons; None reads it from a date index.
    alpha, beta, gamma, phi: a number fixes it (gamma: one per period); None estimates it.
    bounds: such as {"beta": (0, 1)}; replaces the default region for that name.
    form: "ets" updates the season against the prior level, "classic" against the new one.
    error: "add" for least squares, "mul" for the likelihood of relative errors.
    initial: "estimated", the name of a scheme, or a State.
    initial_span: the points behind the slope of initial="mean-difference"; 4 by default.
    loss_horizon: train on the errors of 1 to this many steps ahead.
    ar1: correct forecasts by the errors' autocorrelation; a number fixes the coefficient.
    boxcox: the power of a Box-Cox transform, or "auto". Forecasts are then medians.
    bias_adjust: with boxcox, forecast means in place of medians.
    optimizer: "native" (in C, free of the GIL) or "scipy" (SciPy's L-BFGS-B).
    robust: clip errors against a running scale, so that outliers move neither state nor weights.
    """

    trend: Kind = None
    seasonal: Kind = None
    damped: bool = False
    period: int | Sequence[int] | None = None
    alpha: float | None = None
    beta: float | None = None
    gamma: float | Sequence[float | None] | None = None
    phi: float | None = None
    bounds: Mapping[str, tuple[float, float]] | None = None
    form: Literal["ets", "classic"] = "ets"
    error: Literal["add", "mul"] = "add"
    initial: str | State = "estimated"
    initial_span: int | None = None
    loss_horizon: int = 1
    ar1: bool | float = False
    boxcox: float | Literal["auto"] | None = None
    bias_adjust: bool = False
    optimizer: Literal["native", "scipy"] = "native"
    robust: bool = False

    def __post_init__(self) -> None:
        settle(self, **arguments.normalized(self))
        arguments.require_consistent(self)

    def __repr__(self) -> str:
        return describe(self)

    def _on(self, seasons: Seasons | None) -> Self:
        if not self.seasonal:
            return self
        if self.period is not None:
            return dataclasses.replace(self, period=(seasons or NO_SEASONS).counted(self.period))
        if not (seasons and seasons.periods):
            raise InputError(
                f"seasonal={self.seasonal!r} needs a period, and the series has no dates that "
                "imply one; pass period=, such as 12 for monthly data"
            )
        return dataclasses.replace(self, period=seasons.period)

    def _minimizer(self) -> Any:
        if self.optimizer == "native":
            return None
        from hwc._native.scipy_search import minimize

        return minimize

    def _limit(self, name: str, value: float | None, default: Limit) -> Limit:
        if value is not None:
            return fixed(value)
        return (*self.bounds[name], False) if self.bounds and name in self.bounds else default

    def _limits(self, seasons: int) -> tuple[Limit, ...]:
        alpha = self._limit("alpha", self.alpha, (0.0, 1.0, False))
        beta = self._limit("beta", self.beta, (0.0, 1.0, self.alpha is None))
        phi = self._limit("phi", self.phi, (*PHI_RANGE, False))
        rho = (*RHO_RANGE, False) if self.ar1 is True else fixed(float(self.ar1))
        gammas: Any = self.gamma if isinstance(self.gamma, tuple) else (self.gamma,) * seasons
        return (
            alpha,
            beta if self.trend else fixed(0.0),
            phi if self.damped else fixed(1.0),
            rho,
            *(self._limit("gamma", gamma, (0.0, 1.0, self.form == "ets")) for gamma in gammas),
        )

    def _describe(self, regressors: int) -> Engine:
        periods = checks.as_tuple(self.period) if self.seasonal else ()
        given = self.initial if isinstance(self.initial, State) else None
        scheme = arguments.scheme_of(self)
        spec = Spec(
            limits=self._limits(len(periods)),
            trend=self.trend,
            season=self.seasonal,
            periods=periods,
            damped=self.damped,
            classic=self.form == "classic" and bool(periods),
            relative=self.error == "mul",
            ar1=self.ar1 is not False,
            robust=self.robust,
            given_scale=(given.scale or 0.0) if given else 0.0,
            regressors=regressors,
            loss_horizon=self.loss_horizon,
            guarded=bool(self.trend and periods)
            and self.beta is None
            and "beta" not in (self.bounds or ()),
            initial="given" if given else scheme,
            initial_span=self.initial_span or 4,
            held_seasons=len(periods) > 1 and sum(periods) > MOST_FREE_FACTORS,
            boxcox="fixed" if isinstance(self.boxcox, float) else self.boxcox,
            power=self.boxcox if isinstance(self.boxcox, float) else 1.0,
            bias_adjust=self.bias_adjust,
        )
        return Engine((spec,), given._flat() if given else None)


@public
@saved
@dataclass(frozen=True, repr=False)
class Brown(_Smoother):
    """Brown's double exponential smoothing: Holt's method with one discount factor.

    omega: a number from 0 to 1 fixes it; None estimates it.
    initial: as for HoltWinters with an additive trend.
    """

    omega: float | None = None
    initial: str | State = dataclasses.field(default="estimated", kw_only=True)

    def __post_init__(self) -> None:
        if self.omega is not None:
            settle(self, omega=checks.number("omega", self.omega, 0, 1))
        HoltWinters(trend="add", initial=self.initial)

    def __repr__(self) -> str:
        return describe(self)

    def _describe(self, regressors: int) -> Engine:
        engine = HoltWinters(trend="add", initial=self.initial)._describe(regressors)
        (holt,) = engine.specs
        forgetting = (0.0, 1.0, False) if self.omega is None else fixed(1 - self.omega)
        limits = (forgetting, fixed(0.0), *holt.limits[2:])
        return engine.with_specs((holt._replace(limits=limits, brown=True),))
