"""Where each name lives that users, files or pickles refer to, and where it used to."""

import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from hwc._base import names

ERRORS = "FitError FormatError HwcError HwcWarning InputError InputTypeError MissingExtraError"
HOMES = {
    "_base.errors": ERRORS,
    "_base.frozen": "FrozenMap",
    "_native.blend": "Blend Days Member",
    "_native.config": "show_config",
    "_native.engine": "Engine",
    "_native.records": "Records",
    "_native.spec": "Spec",
    "_data.calendar.bins": "Bins",
    "_data.calendar.strays": "Traffic",
    "_data.calendar.grid": "Grid",
    "_data.calendar.rule": "Calendar",
    "_data.calendar.types": "TimeType",
    "_data.version1": "Timeline1",
    "_data.seasons": "Seasons",
    "_data.inputs": "Past",
    "_data.regressors": "Regressors",
    "_data.calendar.clock": "Clock",
    "_data.calendar.holidays": "Holidays",
    "_data.panel": "Panel",
    "_data.pasts": "Pasts",
    "_data.timeline": "Timeline",
    "_results.components": "Components",
    "_results.forecast": "Bounds Forecast Quantiles _restore_forecast",
    "_results.list_batch": "Failure ListBatch",
    "_results.protocols": "Fit Model",
    "_results.storage": "load _restore_fit",
    "_models.affine": "Affine AffineFit",
    "_models.auto.fit": "AutoBatch AutoFit Candidate",
    "_models.auto.model": "Auto",
    "_models.auto.blended": "BlendedFit CandidateFit SmootherFit",
    "_models.auto.blended_batch": "BlendedBatch",
    "_models.intermittent": "Intermittent IntermittentBatch IntermittentFit",
    "_models.naive": "SeasonalNaive SeasonalNaiveFit",
    "_models.row_batch": "Group",
    "_models.streams.incident": "Incident",
    "_models.streams.many": "BatchStream _restore_streams",
    "_models.streams.single": "Stream _restore_stream",
    "_models.wavelet": "Wavelet WaveletBatch WaveletFit",
    "_models.kalman.fit": "Estimates KalmanFit",
    "_models.kalman.model": "Kalman",
    "_models.nested.fit": "NestedFit",
    "_models.nested.model": "Nested",
    "_models.smoothing.batch": "RecordBatch",
    "_models.smoothing.fit": "HoltWintersFit",
    "_models.smoothing.model": "Brown HoltWinters",
    "_models.smoothing.state": "State",
    "_tables.fit": "TableFit",
    "_tables.frames": "fit_frame forecast_frame",
    "_tables.ids": "Ids",
    "_tables.keys": "Keys",
    "_tables.names": "Names",
    "_tables.nightly.backlog": "Backlog",
    "_tables.nightly.fits": "Home SeriesFits",
    "_tables.nightly.lines": "Lines",
    "_tables.nightly.odd_rows": "OddRows",
    "_tables.table": "Table",
    "_tables.version1": "Fields1 Rows1 Table1",
    "_tables.version2": "Shelf",
    "_evaluate.backtest": "backtest",
    "_evaluate.result": "Backtest Source Source1",
    "_evaluate.select": "Selection select",
    "compat._sarima": "Sarima SarimaFit",
}

# The modules that released pickles name. Rows are only ever added.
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
RENAMED = {"_restore": "_restore_forecast", "from_bytes": "_restore_fit"}
RENAMED |= {name: f"{name}1" for name in ("Rows", "Source", "Table", "Timeline")}
RENAMED |= dict.fromkeys(("Frequency", "Grid", "Times", "TimeType"), "Fields1")


class FormerHomes:
    """Makes up a former module when a pickle imports it."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in FORMER_HOMES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for name in FORMER_HOMES[module.__name__].split():
            setattr(module, name, names.find(RENAMED.get(name, name)))


def install() -> None:
    names.HOMES.update((name, f"hwc.{home}") for home in HOMES for name in HOMES[home].split())
    sys.meta_path.append(FormerHomes())
