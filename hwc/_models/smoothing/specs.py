"""Describes a `HoltWinters` to the C core."""

from __future__ import annotations

import hwc
from hwc._base import checks
from hwc._models.smoothing import arguments
from hwc._models.smoothing.state import State, flat_state
from hwc._native.engine import Engine
from hwc._native.spec import Limit, Spec, fixed

PHI_RANGE = (0.8, 0.98)
RHO_RANGE = (-0.99, 0.99)
# Several seasons with more factors than this get them from a decomposition, not the optimiser.
MOST_FREE_FACTORS = 50


def _limit(model: hwc.HoltWinters, name: str, value: float | None, default: Limit) -> Limit:
    if value is not None:
        return fixed(value)
    return (*model.bounds[name], False) if model.bounds and name in model.bounds else default


def _limits(model: hwc.HoltWinters, seasons: int) -> tuple[Limit, ...]:
    alpha = _limit(model, "alpha", model.alpha, (0.0, 1.0, False))
    beta = _limit(model, "beta", model.beta, (0.0, 1.0, model.alpha is None))
    phi = _limit(model, "phi", model.phi, (*PHI_RANGE, False))
    rho = (*RHO_RANGE, False) if model.ar1 is True else fixed(float(model.ar1))
    gammas: tuple[float | None, ...] = (
        (None,) * seasons if model.gamma is None else checks.as_tuple(model.gamma)
    )
    return (
        alpha,
        beta if model.trend else fixed(0.0),
        phi if model.damped else fixed(1.0),
        rho,
        *(_limit(model, "gamma", gamma, (0.0, 1.0, model.form == "ets")) for gamma in gammas),
    )


def engine_of(model: hwc.HoltWinters, regressors: int) -> Engine:
    periods = checks.as_tuple(model.period) if model.seasonal else ()
    given = model.initial if isinstance(model.initial, State) else None
    scheme = arguments.scheme_of(model)
    spec = Spec(
        limits=_limits(model, len(periods)),
        trend=model.trend,
        season=model.seasonal,
        periods=periods,
        damped=model.damped,
        classic=model.form == "classic" and bool(periods),
        relative=model.error == "mul",
        ar1=model.ar1 is not False,
        robust=model.robust,
        given_scale=(given.scale or 0.0) if given else 0.0,
        regressors=regressors,
        loss_horizon=model.loss_horizon,
        guarded=bool(model.trend and periods)
        and model.beta is None
        and "beta" not in (model.bounds or ()),
        initial="given" if given else scheme,
        initial_span=model.initial_span or 4,
        held_seasons=len(periods) > 1 and sum(periods) > MOST_FREE_FACTORS,
        boxcox="fixed" if isinstance(model.boxcox, float) else model.boxcox,
        power=model.boxcox if isinstance(model.boxcox, float) else 1.0,
        bias_adjust=model.bias_adjust,
        uncertain=model.uncertain_parameters,
    )
    return Engine((spec,), flat_state(given) if given else None)
