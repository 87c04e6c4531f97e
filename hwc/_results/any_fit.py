"""What the layers do with any fit: the core of one of hwc's, or a fit of the user's own."""

from __future__ import annotations

from typing import TypeAlias, cast

import numpy as np

from hwc._base.arrays import Floats, ratio
from hwc._base.errors import InputError
from hwc._base.foreign import ArrayLike, Index, Series
from hwc._data.inputs import observe
from hwc._data.past import Past
from hwc._results.fit import BaseFit
from hwc._results.fit_core import FitCore, core_of
from hwc._results.forecast import Held
from hwc._results.protocols import Fit, offered, with_regressors

AnyFit: TypeAlias = FitCore | Fit[object]


def unwrapped(fit: Fit[object]) -> AnyFit:
    return core_of(fit) if isinstance(fit, BaseFit) else fit


def face_of(fit: AnyFit) -> Fit[object]:
    return fit.face() if isinstance(fit, FitCore) else fit


def fitted_values(fit: AnyFit) -> Floats:
    values = fit.fitted() if isinstance(fit, FitCore) else fit.fitted  # type: ignore[attr-defined]
    return np.asarray(values, np.float64)


def deviations(fit: Fit[object], y: Floats, fitted: Floats) -> Floats:
    """Of each one-step error. They grow with the fitted values if the model's errors do."""
    power = core_of(fit).noise_power() if isinstance(fit, BaseFit) else 0.0
    sizes = np.abs(fitted) ** power if power >= 0 else ratio(1.0, np.abs(fitted) ** -power)
    return np.sqrt(np.nanmean(ratio(y - fitted, sizes) ** 2)) * sizes


def next_labels(fit: Fit[object], series: Series, h: int) -> Index:
    """Those after the pandas series that a fit has seen."""
    past = core_of(fit).past if isinstance(fit, BaseFit) else Past.of(observe(series))
    assert past.timeline
    return past.timeline.next_index(past.length, h)


def filtered(fit: Fit[Held], y: ArrayLike, X: ArrayLike | None, remedy: str) -> Fit[Held]:
    """A fit after later points, with the same weights."""
    if isinstance(fit, BaseFit):
        return fit.update(y, X, refit=False)
    return offered(fit, "update", remedy)(y, **with_regressors(X))


def refiltered(fit: Fit[Held], y: ArrayLike, X: ArrayLike | None, remedy: str) -> Fit[Held]:
    """A fit to another series, with the same weights."""
    if isinstance(fit, BaseFit):
        core = core_of(fit)
        if other := core.refiltered(observe(y, X, known=core.past.regressors)):
            return cast("Fit[Held]", other.face())
    name = type(fit.model if isinstance(fit, BaseFit) else fit).__name__
    raise InputError(f"{name} can only continue its own series, whose past changed; {remedy}")


def forecast_stack(
    fit: AnyFit,
    h: int,
    levels: tuple[float, ...],
    X: ArrayLike | None = None,
    nonnegative: bool | None = None,
) -> Floats:
    """The forecast in the form that `unpack` takes. A core has to get its X as floats."""
    if isinstance(fit, FitCore):
        return fit.stack(h, levels, cast("Floats | None", X), nonnegative)
    given = with_regressors(X)
    if not levels:
        return np.array([fit.forecast(h, **given).mean], dtype=np.float64)
    # The protocol has no level below 1, so narrower intervals are scaled from that one.
    forecast = fit.forecast(h, level=sorted({max(x, 1) for x in levels}), **given)
    lower = np.array([forecast.lower[max(x, 1)] for x in levels], np.float64)
    upper = np.array([forecast.upper[max(x, 1)] for x in levels], np.float64)
    inwards = ((upper - lower).T * np.maximum(1 - np.array(levels), 0) / 2).T
    return np.array([forecast.mean, *(lower + inwards), *(upper - inwards)], dtype=np.float64)
