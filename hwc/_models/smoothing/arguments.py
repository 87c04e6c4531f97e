"""Checks the arguments of HoltWinters, each alone and then together."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

import hwc
from hwc._base import checks
from hwc._base.checks import choice, flag, integer, number, show
from hwc._base.errors import InputError, InputTypeError
from hwc._base.frozen import FrozenMap
from hwc._models.smoothing.state import State, flat_state, rings_of
from hwc._native import core

KINDS = tuple(core.KINDS)
SCHEMES = tuple(name for name in core.SCHEMES if name != "given")
WEIGHTS = ("alpha", "beta", "gamma", "phi")


def _weight(name: str, value: object) -> float | None:
    return None if value is None else number(name, value, 0, 1)


def _bounds(bounds: object) -> Mapping[str, tuple[float, float]] | None:
    if bounds is None:
        return None
    if not isinstance(bounds, Mapping):
        raise InputTypeError(
            f"bounds must be a dict such as {{'beta': (0, 1)}}; got {show(bounds)}"
        )
    checked = {}
    for name, pair in bounds.items():
        label = f"bounds[{choice('a key of bounds', name, WEIGHTS)!r}]"
        ends = [number(label, end, 0, 1) for end in checks.as_tuple(pair)]
        if len(ends) != 2 or ends != sorted(ends):
            raise InputError(f"{label} must be (low, high) with low <= high; got {show(pair)}")
        low, high = ends
        checked[name] = (low, high)
    return FrozenMap(checked) or None


def normalized(model: hwc.HoltWinters) -> dict[str, object]:
    """Each argument in its one hashable form."""
    gamma = tuple(_weight("gamma", item) for item in checks.as_tuple(model.gamma))
    initial, span, ar1, boxcox = model.initial, model.initial_span, model.ar1, model.boxcox
    if isinstance(boxcox, str):
        boxcox = choice("boxcox, unless a number,", boxcox, ("auto",))
    elif boxcox is not None:
        boxcox = number("boxcox", boxcox, -2, 2)
    if not isinstance(initial, State):
        initial = choice("initial, unless a hwc.State,", initial, SCHEMES)
    return {
        "trend": choice("trend", model.trend, KINDS),
        "seasonal": choice("seasonal", model.seasonal, KINDS),
        "damped": flag("damped", model.damped),
        "period": checks.periods(model.period),
        "alpha": _weight("alpha", model.alpha),
        "beta": _weight("beta", model.beta),
        "gamma": gamma[0] if len(gamma) == 1 else gamma,
        "phi": _weight("phi", model.phi),
        "bounds": _bounds(model.bounds),
        "form": choice("form", model.form, ("ets", "classic")),
        "error": choice("error", model.error, ("add", "mul")),
        "initial": initial,
        "initial_span": None if span is None else integer("initial_span", span, 2, 10**8),
        "loss_horizon": integer("loss_horizon", model.loss_horizon, 1, checks.MAX_LOSS_HORIZON),
        "ar1": _ar1(ar1),
        "robust": flag("robust", model.robust),
        "uncertain_parameters": flag("uncertain_parameters", model.uncertain_parameters),
        "boxcox": boxcox,
        "bias_adjust": flag("bias_adjust", model.bias_adjust),
        "optimizer": choice("optimizer", model.optimizer, ("native", "scipy")),
    }


def _ar1(value: object) -> bool | float:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    return number("ar1, unless True or False,", value, -0.999, 0.999) or False


def scheme_of(model: hwc.HoltWinters) -> str:
    """Without a season, R's HoltWinters starts from the first points."""
    return "first" if model.initial == "two-seasons" and not model.seasonal else str(model.initial)


def require_consistent(model: hwc.HoltWinters) -> None:
    needs = {
        "damped": ("trend", model.trend),
        "beta": ("trend", model.trend),
        "period": ("seasonal", model.seasonal),
        "gamma": ("seasonal", model.seasonal),
        "phi": ("damped=True", model.damped),
        "initial_span": ("initial='mean-difference'", model.initial == "mean-difference"),
        "bias_adjust": ("boxcox", model.boxcox is not None),
    }
    for name, (other, present) in needs.items():
        value = getattr(model, name)
        if not present and value is not None and value is not False:
            raise InputError(
                f"{name}={value!r} has no effect without {other}; set that or drop {name}"
            )
        if not present and name in (model.bounds or ()):
            raise InputError(f"bounds[{name!r}] has no effect without {other}; set that or drop it")
    for name in model.bounds or ():
        if None not in checks.as_tuple(getattr(model, name)):
            raise InputError(
                f"bounds[{name!r}] has no effect when {name} is fixed; drop one of them"
            )
    seasons = len(checks.as_tuple(model.period))
    if model.gamma is not None and len(checks.as_tuple(model.gamma)) != seasons:
        raise InputError(
            f"gamma must have one value for each of {seasons} period(s); got {model.gamma}"
        )
    if isinstance(model.initial, State):
        _require_state_fits(model, model.initial)
    else:
        _require_scheme_fits(model, scheme_of(model), seasons if model.seasonal else 0)


def _require_scheme_fits(model: hwc.HoltWinters, scheme: str, seasons: int) -> None:
    one_season = ("exactly one season", seasons == 1)
    wanted, fits = {
        "mean": ("neither trend nor season", not model.trend and not seasons),
        "first": ("no season", not seasons),
        "mean-difference": ("a trend and no season", bool(model.trend) and not seasons),
        "first-season": one_season,
        "brockwell-davis": one_season,
        "two-seasons": one_season,
    }.get(scheme, ("", True))
    if not fits:
        raise InputError(
            f"initial={scheme!r} is for a model with {wanted}; 'estimated' and 'heuristic' suit any"
        )


def _require_state_fits(model: hwc.HoltWinters, state: State) -> None:
    for name in ("trend", "seasonal"):
        if (getattr(state, name) is None) != (getattr(model, name) is None):
            raise InputError(
                f"initial must have {name}= exactly when the model does; the model has "
                f"{name}={getattr(model, name)!r} and the State {show(getattr(state, name))}"
            )
    if state.scale is not None and not model.robust:
        raise InputError(
            "the scale of initial has no effect without robust=True; set that or drop it"
        )
    sizes = tuple(map(len, rings_of(state)))
    if model.period is not None and sizes != checks.as_tuple(model.period):
        raise InputError(
            f"initial must have as many seasonal factors as period={model.period}; got {sizes}"
        )
    positive = [state.level, state.trend or 0.0] if model.trend == "mul" else []
    positive += [ring.min() for ring in rings_of(state) if model.seasonal == "mul" and len(ring)]
    if min(positive, default=1.0) <= 0:
        raise InputError(f"initial must be positive in its multiplicative parts; got {state}")
    if np.abs(flat_state(state)).max() > checks.MAX_MAGNITUDE:
        raise InputError(f"initial must be at most {checks.MAX_MAGNITUDE:g} in size; got {state}")
