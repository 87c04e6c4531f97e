"""The exponential smoothing models that Auto tries."""

from __future__ import annotations

import functools
import itertools
from typing import Any

import hwc
from hwc._base.checks import as_tuple
from hwc._base.errors import InputError
from hwc._native.engine import Engine
from hwc._native.spec import Kind, Spec, fixed

EVERY: dict[str, tuple[object, ...]] = {
    "trend": (None, "add"),
    "damped": (False, True),
    "seasonal": (None, "add", "mul"),
    "error": ("add", "mul"),
}

# From this period on, factors are too many to estimate and forecasts reach many steps ahead.
LONG_PERIOD = 24
LONG_LOSS_HORIZON = 16
# A blend's searches end once a step moves a candidate's weight by about a thousandth, and in a
# lean pool by under a hundredth.
BLEND_TOLERANCE, LEAN_TOLERANCE = 1e-4, 1e-3
DAYS_A_WEEK = (5, 6, 7)
# These limit the level's weight, and the errors' autocorrelation where that is estimated.
ANY_ALPHA, ANY_RHO = (0.0, 1.0, False), (-0.99, 0.99, False)
# The origins of a long loss horizon are so far apart, and further with several seasons, whose
# history is longer. A prime visits every place of nearly any season.
STRIDE, LONG_STRIDE = 11, 23


def allowed(model: hwc.Auto, name: str) -> tuple[Any, ...]:
    """The values that a model leaves to one of the four choices."""
    return as_tuple(getattr(model, name))


def is_long(periods: tuple[int, ...]) -> bool:
    return len(periods) > 1 or max(periods, default=0) >= LONG_PERIOD


def _is_lean(periods: tuple[int, ...], ample: bool) -> bool:
    """On many days or hours the other candidates do what most smoothers would."""
    return ample and (len(periods) > 1 or any(m in DAYS_A_WEEK for m in periods))


def _candidate(
    periods: tuple[int, ...],
    relative: bool,
    season: Kind,
    trend: bool,
    damped: bool,
    long: bool,
) -> Spec:
    """An undamped trend is a steady drift and a damped one adapts; they cover different futures."""
    loss_horizon = min(*periods, LONG_LOSS_HORIZON) if long else 1
    periods = periods if season else ()
    limits = (
        ANY_ALPHA if long else (0.1, 1.0, False),
        (0.0, (0.1 if long else 0.5) if damped else 0.0, True),
        (0.8, 0.98, False) if damped else fixed(1.0),
        ANY_RHO if long else fixed(0.0),
        *[(0.0, 1.0, True)] * len(periods),
    )
    return Spec(
        limits,
        trend="add" if trend else None,
        damped=damped,
        season=season,
        periods=periods,
        relative=relative,
        ar1=long,
        loss_horizon=loss_horizon,
        guarded=damped and bool(periods),
        held_seasons=long,
        starts=1 if long else 2,
    )


@functools.lru_cache(maxsize=128)
def pool_of(
    model: hwc.Auto,
    periods: tuple[int, ...],
    regressors: int,
    blended: bool = False,
    ample: bool = False,
) -> Engine:
    errors, seasons = allowed(model, "error"), allowed(model, "seasonal")
    long = is_long(periods)
    if long:
        pairs = [(errors[0], season) for season in seasons]
    else:
        pairs = [(e, s) for e in errors for s in seasons if periods or not s]
        # Additive errors with a multiplicative season are unstable; only on request.
        pairs = [pair for pair in pairs if pair != ("add", "mul") or "mul" not in errors]
        if ample:
            pairs = [pair for pair in pairs if pair != ("mul", "add")]
    shapes = [
        (bool(trend), damped)
        for trend, damped in itertools.product(allowed(model, "trend"), allowed(model, "damped"))
        if trend or not damped
    ]
    specs = [
        _candidate(periods, error == "mul", season, trend, damped, long)
        for error, season in pairs
        for trend, damped in shapes
    ]
    if _is_lean(periods, ample):
        specs = [x for x in specs if not (x.relative or x.season == "mul")]
        specs = [x for x in specs if not (x.season and x.damped)]
    if not specs:
        raise InputError(
            f"seasonal={model.seasonal} allows only seasonal models, but a series has no period "
            "that it covers twice; pass period=, or allow None among seasonal"
        )
    steps_down = all(EVERY[name][0] in allowed(model, name) for name in EVERY)
    if steps_down:
        limits = (fixed(0.5), fixed(0.0), fixed(1.0), fixed(0.0))
        specs.append(Spec(limits, initial="mean"))
    specs = [spec._replace(regressors=regressors) for spec in specs]
    specs = [_for_blend(spec, periods, ample) for spec in specs] if blended else specs
    return Engine(tuple(specs), None, True, steps_down, model.combine, blended)


def _robust_forms(
    periods: tuple[int, ...], ample: bool, on_logs: bool
) -> list[tuple[Kind, bool, bool]]:
    """The season, trend and damping of each robust model."""
    if not (periods and ample):
        seasons: list[Kind] = [None, "add"] if periods else [None]
        trends = [(False, False), (True, False), (True, True)]
        return [(season, *trend) for season in seasons for trend in trends]
    # An ample history shows its season. A slow series, whose short season is idle, needs a drift.
    seasonal: tuple[Kind, bool, bool] = ("add", False, False)
    drifting = (None, True, False)
    needs_drift = not is_long(periods) and not (on_logs and _is_lean(periods, ample))
    return [drifting, seasonal] if needs_drift else [seasonal]


def robust_pool(periods: tuple[int, ...], ample: bool, on_logs: bool) -> Engine:
    """A few additive models that clip their errors."""
    long = is_long(periods)
    specs = [
        _candidate(periods, False, *form, long)._replace(robust=True, starts=1)
        for form in _robust_forms(periods, ample, on_logs)
    ]
    if ample and not long:
        specs = list(map(_patient, specs))
    if _is_lean(periods, ample):
        specs = [spec._replace(held_seasons=True, trims=True) for spec in specs]
    specs = [_for_blend(spec, periods, ample) for spec in specs]
    return Engine(tuple(specs), automatic=True, combines=True, blended=True)


def _patient(spec: Spec) -> Spec:
    """An ample history can tell a slow level from errors that linger."""
    _, beta, phi, _, *gammas = spec.limits
    return spec._replace(limits=(ANY_ALPHA, beta, phi, ANY_RHO, *gammas), ar1=True)


def _for_blend(spec: Spec, periods: tuple[int, ...], ample: bool) -> Spec:
    """An ample history has few minima, and errors from neighbouring origins that say the same."""
    spec = spec._replace(tolerance=LEAN_TOLERANCE if _is_lean(periods, ample) else BLEND_TOLERANCE)
    if not ample:
        return spec
    stride = LONG_STRIDE if len(periods) > 1 else STRIDE
    can_stride = spec.loss_horizon > STRIDE and all(m % stride for m in spec.periods)
    return spec._replace(starts=1, patient=True, loss_stride=stride if can_stride else 1)
