# The package imports these on first use. This file has no `__getattr__`, so a typo is an error.

from hwc import compat, diagnostics, metrics
from hwc._evaluate.backtest import backtest
from hwc._evaluate.result import Backtest
from hwc._evaluate.select import Selection, select
from hwc._loading.files import load
from hwc._models.affine.fit import AffineFit
from hwc._models.affine.model import Affine
from hwc._models.auto.fit import AutoBatch, AutoFit, CandidateFit, SmootherFit
from hwc._models.auto.model import Auto
from hwc._models.auto.report import Candidate
from hwc._models.intermittent.fit import IntermittentFit
from hwc._models.intermittent.model import Intermittent
from hwc._models.kalman.fit import KalmanFit
from hwc._models.kalman.model import Kalman
from hwc._models.naive.fit import SeasonalNaiveFit
from hwc._models.naive.model import SeasonalNaive
from hwc._models.nested.fit import NestedFit
from hwc._models.nested.model import Nested
from hwc._models.smoothing.fit import HoltWintersBatch, HoltWintersFit
from hwc._models.smoothing.model import Brown, HoltWinters
from hwc._models.smoothing.state import State
from hwc._models.streaming import StreamingBatch
from hwc._models.streams.incident import Incident
from hwc._models.streams.many import BatchStream
from hwc._models.streams.single import Stream
from hwc._models.wavelet.fit import WaveletFit
from hwc._models.wavelet.model import Wavelet
from hwc._native.config import show_config
from hwc._results.batch import Batch
from hwc._results.components import Components
from hwc._results.fit import BaseFit
from hwc._results.forecast import Forecast
from hwc._results.protocols import Fit, Model
from hwc._tables.fit import TableFit
from hwc._tables.frames import fit_frame, forecast_frame
from hwc._version import __version__

__all__ = [
    "Affine",
    "AffineFit",
    "Auto",
    "AutoBatch",
    "AutoFit",
    "Backtest",
    "BaseFit",
    "Batch",
    "BatchStream",
    "Brown",
    "Candidate",
    "CandidateFit",
    "Components",
    "Fit",
    "FitError",
    "Forecast",
    "FormatError",
    "HoltWinters",
    "HoltWintersBatch",
    "HoltWintersFit",
    "HwcError",
    "HwcWarning",
    "Incident",
    "InputError",
    "InputTypeError",
    "Intermittent",
    "IntermittentFit",
    "Kalman",
    "KalmanFit",
    "MissingExtraError",
    "Model",
    "Nested",
    "NestedFit",
    "SeasonalNaive",
    "SeasonalNaiveFit",
    "Selection",
    "SmootherFit",
    "State",
    "Stream",
    "StreamingBatch",
    "TableFit",
    "Wavelet",
    "WaveletFit",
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

class HwcError(Exception): ...
class InputError(HwcError, ValueError): ...
class InputTypeError(HwcError, TypeError): ...
class FitError(HwcError, ValueError): ...
class FormatError(HwcError, ValueError): ...
class MissingExtraError(HwcError, ImportError): ...
class HwcWarning(UserWarning): ...
