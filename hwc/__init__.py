"""Fast, accurate Holt-Winters forecasting.

A model is an immutable description, `model.fit(y)` returns an immutable fit, and
`fit.forecast(h)` returns a `Forecast`.
"""

import importlib.util
from typing import TYPE_CHECKING, Any

if not importlib.util.find_spec("._core", __name__):
    raise ImportError(
        "hwc was imported from a source folder whose extension is not built; run "
        "`pip install -e .` there, or start Python elsewhere to get the installed copy"
    )

from ._auto import Auto
from ._config import show_config
from ._errors import (
    FitError,
    FormatError,
    HwcError,
    HwcWarning,
    InputError,
    InputTypeError,
    MissingExtraError,
)
from ._forecast import Forecast
from ._holtwinters import Brown, HoltWinters
from ._protocols import Fit, Model
from ._state import State
from ._version import __version__

if TYPE_CHECKING:
    from . import compat, diagnostics, metrics
    from ._affine import Affine
    from ._backtest import backtest
    from ._frames import forecast_frame
    from ._kalman import Kalman
    from ._nested import Nested
    from ._select import select
    from ._storage import load

# Imported on first use, to keep `import hwc` quick.
_SUBMODULES = ("compat", "diagnostics", "metrics")
_HOMES = {
    "Affine": "_affine",
    "Kalman": "_kalman",
    "Nested": "_nested",
    "backtest": "_backtest",
    "forecast_frame": "_frames",
    "load": "_storage",
    "select": "_select",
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
