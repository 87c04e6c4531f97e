"""Tests of autocorrelation, stationarity and normality. NaN marks a missing value."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from . import _checks
from ._arrays import Floats, require_finite
from ._engine import normal_quantiles
from ._errors import InputError
from ._inputs import observe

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

_SIGNIFICANCE = 0.05
_MOST_PARTIAL_LAGS = 10_000
# Table 1 of Kwiatkowski, Phillips, Schmidt and Shin (1992): around a level, and around a trend.
_KPSS_TAILS = (0.10, 0.05, 0.025, 0.01)
_KPSS_CRITICAL = ((0.347, 0.463, 0.574, 0.739), (0.119, 0.146, 0.176, 0.216))


@dataclass(frozen=True, eq=False)
class Correlogram:
    """`values[k]` belongs to lag k, from 0. Values within +-`band` are consistent with zero."""

    values: Floats
    band: Floats

    @property
    def lags(self) -> Any:
        return np.arange(len(self.values))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(self.values, dtype)

    def __getitem__(self, lag: Any) -> Any:
        return self.values[lag]

    def __len__(self) -> int:
        return len(self.values)


class Outcome(NamedTuple):
    """A small `pvalue` speaks against the null hypothesis."""

    statistic: float
    pvalue: float


def _series(x: Any) -> Floats:
    values = observe(x, name="x").y
    require_finite("x", values, gaps=True)
    return values


def _is_flat(values: Floats) -> bool:
    seen = values[~np.isnan(values)]
    return len(seen) < 3 or bool(np.ptp(seen) <= 1e-13 * np.abs(seen).max() + 1e-300)


def _centered(x: Any) -> tuple[Floats, int]:
    """Deviations from the mean on a scale of 1, NaN at gaps; and the number of observations."""
    values = _series(x)
    count = int(np.count_nonzero(~np.isnan(values)))
    if _is_flat(values):
        raise InputError(
            f"x must have at least 3 observed values that vary; got {count}, or all alike"
        )
    values -= np.nanmean(values)
    return values / np.nanmax(np.abs(values)), count


def _autocovariances(values: Floats, lags: int) -> Floats:
    """Sums of lagged products; a pair with a gap adds nothing."""
    size = 1 << (len(values) + lags).bit_length()
    spectrum = np.fft.rfft(np.nan_to_num(values), size)
    return np.fft.irfft(np.abs(spectrum) ** 2, size)[: lags + 1]


def _correlations(x: Any, lags: int | None, most: float = math.inf) -> tuple[Floats, int]:
    values, count = _centered(x)
    default = min(int(10 * math.log10(count)), count - 1)
    lags = default if lags is None else _checks.integer("lags", lags, 1, int(min(count - 1, most)))
    sums = _autocovariances(values, lags)
    return sums / sums[0], count


def _normal_quantile(level: float) -> float:
    return float(normal_quantiles(_checks.levels(_checks.number("level", level)))[1, 0])


def acf(x: Any, lags: int | None = None, level: float = 95) -> Correlogram:
    """Autocorrelations, with Bartlett's band."""
    values, count = _correlations(x, lags)
    variance = np.append(0.0, 2 * np.cumsum(values[:-1] ** 2) - 1) / count
    return Correlogram(values, _normal_quantile(level) * np.sqrt(variance))


def pacf(x: Any, lags: int | None = None, level: float = 95) -> Correlogram:
    """Partial autocorrelations, by the Durbin-Levinson recursion on `acf`."""
    rho, count = _correlations(x, lags, _MOST_PARTIAL_LAGS)
    values, weights, unexplained = np.ones(len(rho)), np.zeros(0), 1.0
    for lag in range(1, len(rho)):
        last = values[lag] = (rho[lag] - weights @ rho[lag - 1 : 0 : -1]) / unexplained
        weights = np.append(weights - last * weights[::-1], last)
        unexplained *= 1 - last**2
    band = np.full(len(rho), _normal_quantile(level) / math.sqrt(count))
    band[0] = 0
    return Correlogram(values, band)


def ljung_box(x: Any, lags: int | None = None, fitted: int = 0) -> Outcome:
    """Null: no autocorrelation up to `lags`. `fitted` parameters cost degrees of freedom."""
    from scipy.special import chdtrc

    rho, count = _correlations(x, lags)
    freedom = len(rho) - 1 - _checks.integer("fitted", fitted, 0, len(rho) - 2)
    statistic = count * (count + 2) * float(np.sum(rho[1:] ** 2 / (count - np.arange(1, len(rho)))))
    return Outcome(statistic, float(chdtrc(freedom, statistic)))


def kpss(x: Any, lags: int | None = None, *, trend: bool = False) -> Outcome:
    """Null: stationary around a level, or with `trend` around a line.

    `lags` defaults to 4 (n / 100)^(1/4). The p-value is read from a table, so it stays within 0.01
    to 0.1; those ends mean "at most" and "at least".
    """
    values, count = _centered(x)
    default = min(int(4 * (count / 100) ** 0.25), count - 1)
    lags = default if lags is None else _checks.integer("lags", lags, 0, count - 1)
    seen = np.flatnonzero(~np.isnan(values))
    if _checks.flag("trend", trend):
        time = seen - seen.mean()
        values[seen] -= time * (time @ values[seen]) / (time @ time)
    sums = _autocovariances(values, lags)
    if sums[0] < 1e-24 * count:
        return Outcome(0.0, _KPSS_TAILS[0])
    long_run = 2 * sums @ (1 - np.arange(lags + 1) / (lags + 1)) - sums[0]
    statistic = float(np.sum(np.cumsum(values[seen]) ** 2) / (count * long_run))
    return Outcome(statistic, float(np.interp(statistic, _KPSS_CRITICAL[trend], _KPSS_TAILS)))


def ndiffs(x: Any, alpha: float = 0.05, most: int = 2) -> int:
    """How often to difference `x` before KPSS accepts it at significance `alpha`."""
    values, alpha = _series(x), _checks.number("alpha", alpha, 0.01, 0.1)
    for differences in range(_checks.integer("most", most, 0, 10)):
        if _is_flat(values):
            return differences
        lags = int(3 * math.sqrt(np.count_nonzero(~np.isnan(values))) / 13)
        critical = np.interp(alpha, _KPSS_TAILS[::-1], _KPSS_CRITICAL[0][::-1])
        if kpss(values, lags).statistic <= critical:
            return differences
        values = np.diff(values)
    return most


def normality(x: Any) -> Outcome:
    """The Jarque-Bera test. Null: the skewness and kurtosis are those of a normal distribution."""
    values, count = _centered(x)
    second, third, fourth = (float(np.nanmean(values**power)) for power in (2, 3, 4))
    statistic = count / 6 * (third**2 / second**3 + (fourth / second**2 - 3) ** 2 / 4)
    return Outcome(statistic, math.exp(-statistic / 2))


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis:
    """Tests of a fit's errors by name, and a sentence for each thing that is off."""

    errors: Floats
    lags: int = 0
    tests: dict[str, Outcome] = field(default_factory=dict)
    findings: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return not self.findings

    def summary(self) -> str:
        lines = [
            f"{name:<10} {t.statistic:10.4g}  p = {t.pvalue:.3g}" for name, t in self.tests.items()
        ]
        quiet = "The errors look like white noise." if self.tests else "The errors do not vary."
        return "\n".join([*lines, *(self.findings or [quiet])])

    def plot(self, ax: Any = None) -> Any:
        """Draws the errors, their ACF, PACF and histogram on four axes, and returns those."""
        from ._plots import plot_diagnosis

        return plot_diagnosis(self, ax)

    def __repr__(self) -> str:
        return self.summary()


def _spread_test(errors: Floats) -> Outcome:
    """The ratio of the mean squares of the last and the first third."""
    from scipy.special import fdtr

    third = len(errors) // 3
    ratio = float(
        np.sum(errors[-third:] ** 2) / max(np.sum(errors[:third] ** 2), 1e-300 * np.sum(errors**2))
    )
    below = float(fdtr(third, third, ratio))
    return Outcome(ratio, 2 * min(below, 1 - below))


def _diagnose(
    errors: Floats, lags: int | None, periods: tuple[float, ...], fitted: int
) -> Diagnosis:
    from scipy.special import stdtr

    if errors.ndim > 1:
        raise InputError(
            "diagnose needs one variable; test each column of residuals with hwc.diagnostics"
        )
    seen = errors[~np.isnan(errors)]
    if len(seen) < 8:
        return Diagnosis(errors, findings=(f"With {len(seen)} errors, there are too few to test.",))
    if _is_flat(errors):
        return Diagnosis(errors)
    if lags is None:
        usual = min(int(2 * max(periods, default=5)), len(seen) // 5, _MOST_PARTIAL_LAGS)
        lags = min(max(usual, fitted + 3), len(seen) - 1)
    seen = seen / np.abs(seen).max()
    bias = float(seen.mean() / seen.std(ddof=1)) * math.sqrt(len(seen))
    rho = acf(errors, lags).values
    tests = {
        "ljung_box": ljung_box(errors, lags, min(fitted, lags - 1)),
        "bias": Outcome(bias, 2 * float(stdtr(len(seen) - 1, -abs(bias)))),
        "kpss": kpss(errors),
        "variance": _spread_test(seen),
        "normality": normality(errors),
    }
    worst = int(np.abs(rho[1:]).argmax()) + 1
    sentences = {
        "ljung_box": f"The errors are autocorrelated, most at lag {worst} ({rho[worst]:+.2f}): "
        + ("try ar1=True." if worst == 1 else "a season may be missing or have another period."),
        "bias": f"The predictions are too {'low' if bias > 0 else 'high'} on average: "
        "a trend may be missing.",
        "kpss": "The mean of the errors drifts: "
        "the trend may be too stiff, or the level has shifted.",
        "variance": f"The errors {'grow' if tests['variance'].statistic > 1 else 'shrink'} over "
        "time: try a multiplicative model or boxcox='auto'.",
        "normality": "The errors are not normal, so intervals may be off: look for outliers, or "
        "simulate with errors='bootstrap'.",
    }
    findings = tuple(sentences[name] for name, test in tests.items() if test.pvalue < _SIGNIFICANCE)
    return Diagnosis(errors, lags, tests, findings)
