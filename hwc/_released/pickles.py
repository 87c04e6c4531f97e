"""The modules that released pickles name, and that are gone."""

import importlib
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType

ERRORS = "FitError FormatError HwcError HwcWarning InputError InputTypeError MissingExtraError"
# Released pickles name these modules, so rows are only ever added.
FORMER_HOMES = {
    "hwc._affine": "Affine",
    "hwc._auto": "Auto",
    "hwc._auto_fit": "Candidate",
    "hwc._backtest": "backtest",
    "hwc._backtest_result": "Backtest Source",
    "hwc._columns": "TimeType",
    "hwc._config": "show_config",
    "hwc._errors": ERRORS,
    "hwc._forecast": "Forecast _restore",
    "hwc._frames": "forecast_frame",
    "hwc._frozen": "FrozenMap",
    "hwc._grid": "Frequency Grid Times",
    "hwc._holtwinters": "Brown HoltWinters",
    "hwc._inputs": "Regressors",
    "hwc._kalman": "Kalman",
    "hwc._nested": "Nested",
    "hwc._panel": "Panel",
    "hwc._protocols": "Fit Model",
    "hwc._select": "Selection select",
    "hwc._state": "Components State",
    "hwc._storage": "from_bytes load",
    "hwc._table": "Names Rows Table",
    "hwc._timeline": "Timeline",
}
# Each of these is now that attribute of that module. Any other name is one of `hwc` itself.
MOVED = {
    "Frequency": ("_released.backtests1", "Fields1"),
    "Grid": ("_released.backtests1", "Fields1"),
    "Names": ("_tables.names", "Names"),
    "Panel": ("_data.panel", "Panel"),
    "Regressors": ("_data.regressors", "Regressors"),
    "Rows": ("_released.backtests1", "Rows1"),
    "Source": ("_released.sources1", "Source1"),
    "Table": ("_released.backtests1", "Table1"),
    "TimeType": ("_released.backtests1", "Fields1"),
    "Timeline": ("_released.timelines1", "Timeline1"),
    "Times": ("_released.backtests1", "Fields1"),
    "_restore": ("_results.forecast", "_restore_forecast"),
    "from_bytes": ("_loading.files", "_restore_fit"),
}


def find_former(name: str) -> object:
    if name not in MOVED:
        return getattr(importlib.import_module("hwc"), name)
    module, attribute = MOVED[name]
    return getattr(importlib.import_module(f"hwc.{module}"), attribute)


class FormerHomes:
    """Makes up a former module when a pickle imports it."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in FORMER_HOMES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for name in FORMER_HOMES[module.__name__].split():
            setattr(module, name, find_former(name))
