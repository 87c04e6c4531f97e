"""What adapters do with a fit, hwc's or a user's, so that they need none of its private members."""

from typing import Any

import numpy as np

from hwc._base.arrays import Floats, ratio
from hwc._base.errors import InputError
from hwc._data.inputs import Past, observe
from hwc._results.fit import BaseFit
from hwc._results.protocols import offered


def is_own(fit: Any) -> bool:
    return isinstance(fit, BaseFit)


def points_of(fit: BaseFit) -> Any:
    """The y and X that one of hwc's fits has seen."""
    return fit._past.arrays()


def deviations(fit: Any, y: Floats, fitted: Floats) -> Floats:
    """Of each one-step error. They grow with the fitted values if the model's errors do."""
    power = fit._noise_power() if is_own(fit) else 0.0
    sizes = np.abs(fitted) ** power if power >= 0 else ratio(1.0, np.abs(fitted) ** -power)
    return np.sqrt(np.nanmean(ratio(y - fitted, sizes) ** 2)) * sizes


def next_labels(fit: Any, series: Any, h: int) -> Any:
    """Those after the pandas series that a fit has seen."""
    past: Any = fit._past if is_own(fit) else Past.of(observe(series))
    return past.timeline.following(past.length, h)[0]


def filtered(fit: Any, y: Any, remedy: str, **regressors: Any) -> Any:
    """A fit after later points, with the same weights."""
    if is_own(fit):
        return fit.update(y, refit=False, **regressors)
    return offered(fit, "update", remedy)(y, **regressors)


def refiltered(fit: Any, y: Any, X: Any, remedy: str) -> Any:
    """A fit to another series, with the same weights."""
    other = fit._refiltered(observe(y, X, known=fit._past.regressors)) if is_own(fit) else None
    if other is None:
        name = type(fit.model if is_own(fit) else fit).__name__
        raise InputError(f"{name} can only continue its own series, whose past changed; {remedy}")
    return other
