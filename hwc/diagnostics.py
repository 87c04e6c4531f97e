"""Tests of autocorrelation, stationarity and normality. NaN marks a missing value."""

from hwc._results.reports.diagnosis import Diagnosis
from hwc._results.reports.error_tests import (
    Correlogram,
    Outcome,
    acf,
    kpss,
    ljung_box,
    ndiffs,
    normality,
    pacf,
)

__all__ = [
    "Correlogram",
    "Diagnosis",
    "Outcome",
    "acf",
    "kpss",
    "ljung_box",
    "ndiffs",
    "normality",
    "pacf",
]
