"""Fast, accurate Holt-Winters forecasting.

A model is an immutable description, `model.fit(y)` returns an immutable fit, and
`fit.forecast(h)` returns a `Forecast`.
"""

import importlib.util
from typing import TYPE_CHECKING, Any

from ._errors import (
    FitError,
    FormatError,
    HwcError,
    HwcWarning,
    InputError,
    InputTypeError,
    MissingExtraError,
)
from ._version import __version__

if TYPE_CHECKING:
    from . import compat, diagnostics, metrics
    from ._affine import Affine
    from ._auto import Auto
    from ._backtest import backtest
    from ._config import show_config
    from ._forecast import Forecast
    from ._frames import forecast_frame
    from ._holtwinters import Brown, HoltWinters
    from ._kalman import Kalman
    from ._nested import Nested
    from ._protocols import Fit, Model
    from ._select import select
    from ._state import State
    from ._storage import load

if not importlib.util.find_spec("._core", __name__):
    raise ImportError(
        "hwc was imported from a source folder whose extension is not built; run "
        "`pip install -e .` there, or start Python elsewhere to get the installed copy"
    )

# Imported on first use, so that a script pays only for what it calls.
_SUBMODULES = ("compat", "diagnostics", "metrics")
_HOMES = {
    "Affine": "_affine",
    "Auto": "_auto",
    "Brown": "_holtwinters",
    "Fit": "_protocols",
    "Forecast": "_forecast",
    "HoltWinters": "_holtwinters",
    "Kalman": "_kalman",
    "Model": "_protocols",
    "Nested": "_nested",
    "State": "_state",
    "backtest": "_backtest",
    "forecast_frame": "_frames",
    "load": "_storage",
    "select": "_select",
    "show_config": "_config",
}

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
    "Kalman",
    "MissingExtraError",
    "Model",
    "Nested",
    "State",
    "__version__",
    "backtest",
    "compat",
    "diagnostics",
    "forecast_frame",
    "load",
    "metrics",
    "select",
    "show_config",
]


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return importlib.import_module(f".{name}", __name__)
    if name in _HOMES:
        globals()[name] = getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
        return globals()[name]
    raise AttributeError(f"module 'hwc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
