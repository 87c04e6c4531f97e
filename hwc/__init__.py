"""Fast, accurate Holt-Winters forecasting.

A model is an immutable description, `model.fit(y)` returns an immutable fit, and
`fit.forecast(h)` returns a `Forecast`.
"""

import importlib.util
from typing import TYPE_CHECKING, Any

from hwc import _homes
from hwc._base import names as _names
from hwc._base.errors import (
    FitError,
    FormatError,
    HwcError,
    HwcWarning,
    InputError,
    InputTypeError,
    MissingExtraError,
)
from hwc._version import __version__

if TYPE_CHECKING:
    from hwc import compat, diagnostics, metrics
    from hwc._evaluate.backtest import backtest
    from hwc._evaluate.select import select
    from hwc._models.affine import Affine
    from hwc._models.auto.model import Auto
    from hwc._models.intermittent import Intermittent
    from hwc._models.kalman.model import Kalman
    from hwc._models.naive import SeasonalNaive
    from hwc._models.nested.model import Nested
    from hwc._models.smoothing.model import Brown, HoltWinters
    from hwc._models.smoothing.state import State
    from hwc._models.wavelet import Wavelet
    from hwc._native.config import show_config
    from hwc._results.forecast import Forecast
    from hwc._results.protocols import Fit, Model
    from hwc._results.storage import load
    from hwc._tables.frames import fit_frame, forecast_frame

if not importlib.util.find_spec("._native.core", __name__):
    raise ImportError(
        "hwc was imported from a source folder whose extension is not built; run "
        "`pip install -e .` there, or start Python elsewhere to get the installed copy"
    )

_homes.install()

_SUBMODULES = ("compat", "diagnostics", "metrics")

__all__ = [
    "Affine",
    "Auto",
    "Brown",
    "Fit",
    "FitError",
    "Forecast",
    "FormatError",
    "HoltWinters",
    "HwcError",
    "HwcWarning",
    "InputError",
    "InputTypeError",
    "Intermittent",
    "Kalman",
    "MissingExtraError",
    "Model",
    "Nested",
    "SeasonalNaive",
    "State",
    "Wavelet",
    "__version__",
    "backtest",
    "compat",
    "diagnostics",
    "fit_frame",
    "forecast_frame",
    "load",
    "metrics",
    "select",
    "show_config",
]


def __getattr__(name: str) -> Any:
    """Imports on first use, so that a script pays only for what it calls."""
    if name in _SUBMODULES:
        return importlib.import_module(f".{name}", __name__)
    # Beyond `__all__`, these are the classes of results, which pickles look for here.
    if name in _names.HOMES and (found := _names.find(name)).__module__ == __name__:
        globals()[name] = found
        return found
    raise AttributeError(f"module 'hwc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
