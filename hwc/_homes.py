"""The module of each name that users, pickles or files refer to."""

import sys

from hwc._base import names
from hwc._released.pickles import FormerHomes

PUBLIC = {
    "_native.config": "show_config",
    "_results.batch": "Batch",
    "_results.components": "Components",
    "_results.fit": "BaseFit",
    "_results.forecast": "Forecast",
    "_results.protocols": "Fit Model",
    "_models.affine.fit": "AffineFit",
    "_models.affine.model": "Affine",
    "_models.auto.fit": "AutoBatch AutoFit CandidateFit SmootherFit",
    "_models.auto.model": "Auto",
    "_models.auto.report": "Candidate",
    "_models.intermittent.fit": "IntermittentFit",
    "_models.intermittent.model": "Intermittent",
    "_models.kalman.fit": "KalmanFit",
    "_models.kalman.model": "Kalman",
    "_models.naive.fit": "SeasonalNaiveFit",
    "_models.naive.model": "SeasonalNaive",
    "_models.nested.fit": "NestedFit",
    "_models.nested.model": "Nested",
    "_models.smoothing.fit": "HoltWintersBatch HoltWintersFit",
    "_models.smoothing.model": "Brown HoltWinters",
    "_models.smoothing.state": "State",
    "_models.streaming": "StreamingBatch",
    "_models.streams.incident": "Incident",
    "_models.streams.many": "BatchStream",
    "_models.streams.single": "Stream",
    "_models.wavelet.fit": "WaveletFit",
    "_models.wavelet.model": "Wavelet",
    "_tables.fit": "TableFit",
    "_tables.frames": "fit_frame forecast_frame",
    "_evaluate.backtest": "backtest",
    "_evaluate.result": "Backtest",
    "_evaluate.select": "Selection select",
    "_loading.files": "load",
}

# These are private, but pickles look for them in `hwc`, so that they are free to move.
PICKLED = {
    "_base.frozen": "FrozenMap",
    "_base.names": "_rebuild",
    "_results.forecast": "Bounds Quantiles _restore_forecast",
    "_results.parameters": "Parameters",
    "_models.streams.many": "_restore_streams",
    "_models.streams.single": "_restore_stream",
    "_tables.ids": "Ids",
    "_tables.table": "Table",
    "_loading.files": "_restore_fit",
}

# These are the names of types in files, which need not be those of their classes.
SAVED = {
    "_native.blend": "Blend Days Member",
    "_native.engine": "Engine",
    "_native.records": "Records",
    "_native.spec": "Spec",
    "_data.calendar.bins": "Bins",
    "_data.calendar.clock": "Clock",
    "_data.calendar.grid": "Grid",
    "_data.calendar.inferring.strays": "Traffic",
    "_data.calendar.rule": "Calendar",
    "_data.calendar.types": "TimeType",
    "_data.calendar.holidays": "Holidays",
    "_data.past": "Past",
    "_data.panel": "Panel",
    "_data.panel_past": "Pasts",
    "_data.regressors": "Regressors",
    "_data.seasons": "Seasons",
    "_data.timeline": "Timeline",
    "_results.list_batch": "Failure ListBatch",
    "_models.affine.core": "AffineFit",
    "_models.auto.blended": "BlendedFit CandidateFit SmootherFit",
    "_models.auto.blended_batch": "BlendedBatch",
    "_models.auto.pooled": "AutoBatch AutoFit",
    "_models.intermittent.core": "IntermittentBatch IntermittentFit",
    "_models.kalman.core": "Estimates KalmanFit",
    "_models.naive.core": "SeasonalNaiveFit",
    "_models.nested.core": "NestedFit",
    "_models.row_batch": "Group",
    "_models.smoothing.batch": "RecordBatch",
    "_models.smoothing.core": "HoltWintersFit",
    "_models.wavelet.core": "WaveletBatch WaveletFit",
    "_tables.keys": "Keys",
    "_tables.names": "Names",
    "_tables.nightly.backlog": "Backlog",
    "_tables.nightly.fits": "Home SeriesFits",
    "_tables.nightly.lines": "Lines",
    "_tables.nightly.state": "TableFit",
    "_tables.nightly.verbatim": "OddRows",
    "_released.tables2": "Shelf",
    "compat._sarima": "Sarima",
    "compat._sarima_fit": "SarimaFit",
}


def _by_name(table: dict[str, str]) -> dict[str, str]:
    return {name: f"hwc.{home}" for home, listed in table.items() for name in listed.split()}


def install() -> None:
    names.HOMES.update(_by_name(PUBLIC) | _by_name(PICKLED))
    names.SAVED_HOMES.update(names.HOMES | _by_name(SAVED))
    sys.meta_path.append(FormerHomes())
