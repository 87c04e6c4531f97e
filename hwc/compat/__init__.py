"""Adapters between hwc and other libraries, which are imported on first use."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from hwc.compat._sarima import Sarima
from hwc.compat._sarima_fit import SarimaFit
from hwc.compat._statsforecast import StatsForecastModel

if TYPE_CHECKING:
    from hwc.compat._sktime import SktimeForecaster as SktimeForecaster

__all__ = ["Sarima", "SarimaFit", "StatsForecastModel"]
# Its base class is sktime's, and `import *` must work without that.
if find_spec("sktime"):
    __all__ += ["SktimeForecaster"]


# Type checkers must not see this function, or they would accept any name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "SktimeForecaster":
            from hwc.compat._sktime import SktimeForecaster

            return SktimeForecaster
        raise AttributeError(f"module 'hwc.compat' has no attribute {name!r}")
