"""Adapters between hwc and other libraries, which are imported on first use."""

from typing import TYPE_CHECKING, Any

from ._sarima import Sarima
from ._statsforecast import StatsForecastModel

if TYPE_CHECKING:
    from ._sktime import SktimeForecaster

__all__ = ["Sarima", "SktimeForecaster", "StatsForecastModel"]


def __getattr__(name: str) -> Any:
    if name == "SktimeForecaster":
        from ._sktime import SktimeForecaster

        return SktimeForecaster
    raise AttributeError(f"module 'hwc.compat' has no attribute {name!r}")
