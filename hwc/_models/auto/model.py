"""Automatic forecasting: which candidates a series gets."""

import dataclasses
import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Ints
from hwc._base.errors import InputError
from hwc._base.frozen import describe, settle
from hwc._base.names import public, saved
from hwc._data.inputs import Past, observe
from hwc._data.panel import Panel, from_observed
from hwc._data.pasts import Pasts
from hwc._models.auto.fit import AutoBatch, AutoFit
from hwc._models.base import FitsMany
from hwc._models.smoothing.batch import fit_group
from hwc._native.engine import Engine
from hwc._native.spec import Spec, fixed
from hwc._native.threads import Advance, run_rows
from hwc._results.batch import Batch

EVERY: dict[str, tuple[Any, ...]] = {
    "trend": (None, "add"),
    "damped": (False, True),
    "seasonal": (None, "add", "mul"),
    "error": ("add", "mul"),
}

# From this period on, factors are too many to estimate and forecasts reach many steps ahead.
LONG_PERIOD = 24
LONG_LOSS_HORIZON = 16
# The points that period detection looks at, and its cost for each.
DETECTION_WINDOW, DETECTION_COST = 4000, 200


@public
@saved
@dataclass(frozen=True, repr=False)
class Auto(FitsMany):
    """Fits a pool of exponential smoothing models and combines their forecasts.

    period: points per season (1 for none), or a tuple for several seasons. None reads it from a
        date index, or else detects it.
    combine: False picks the one candidate with the best AICc.
    trend, damped, seasonal, error: the value, or list of values, that candidates may have.
    """

    period: int | Sequence[int] | None = None
    combine: bool = True
    _: dataclasses.KW_ONLY
    trend: str | Sequence[str | None] | None = EVERY["trend"]
    damped: bool | Sequence[bool] = (False, True)
    seasonal: str | Sequence[str | None] | None = EVERY["seasonal"]
    error: str | Sequence[str] = ("add", "mul")

    def __post_init__(self) -> None:
        period = checks.periods(self.period, least=1)
        settle(self, period=period, combine=checks.flag("combine", self.combine))
        for name, every in EVERY.items():
            given = [checks.choice(name, x, every) for x in checks.as_tuple(getattr(self, name))]
            if not given:
                raise InputError(f"{name} must allow at least one of {every}; got none")
            settle(self, **{name: tuple(option for option in every if option in given)})
        if self.trend == (None,) and self.damped == (True,):
            raise InputError("damped=True has no effect with trend=None; allow a trend or drop it")
        if self.seasonal == (None,) and period not in (None, 1):
            raise InputError(f"period={period} has no effect with seasonal=None; drop one of them")

    def __repr__(self) -> str:
        return describe(self)

    def _allowed(self, name: str) -> tuple[Any, ...]:
        return checks.as_tuple(getattr(self, name))

    def _with_period(self, period: int | None) -> Self:
        settled = self.period is not None or self.seasonal == (None,)
        return self if settled or period is None else dataclasses.replace(self, period=period)

    def _shortest_periods(self, panel: Panel, threads: int | None) -> Any:
        if self.period is None and self.seasonal != (None,):
            return _periods_of(panel, threads)
        return super()._shortest_periods(panel, threads)

    def _plan(self, panel: Panel, threads: int | None) -> list[tuple[Ints, tuple[int, ...]]]:
        """The rows of each choice of periods."""
        rows = np.arange(panel.size)
        if self.seasonal == (None,) or not panel.size:
            return [(rows, ())]
        if self.period is None:
            found = _periods_of(panel, threads)
            return [(rows[found == m], (m,) * (m > 1)) for m in np.unique(found).tolist()]
        periods = tuple(m for m in self._allowed("period") if m > 1)
        if max(periods, default=0) < LONG_PERIOD and not periods[1:]:
            return [(rows, periods)]
        # Here the pool depends on which seasons come round twice.
        longest = np.array([0, *sorted(periods)])
        reach = longest[np.searchsorted(2 * longest, _spans(panel), side="right") - 1]
        return [(rows[reach == r], tuple(m for m in periods if m <= r)) for r in np.unique(reach)]

    def fit(self, y: Any, X: Any = None) -> AutoFit:
        """Fits one series, in which NaN marks a gap. X holds a row of regressors per point."""
        seen = observe(y, X)
        model = self._with_period(seen.timeline.period if seen.timeline else None)
        if isinstance(model.period, int) and model.period < LONG_PERIOD:
            periods: tuple[int, ...] = (model.period,) * (model.period > 1)
        else:
            ((_, periods),) = model._plan(from_observed([seen]), 1)
        engine = _engine(self, periods, seen.regressors.width)
        return AutoFit(model, Past.of(seen), engine, engine.fit_one(seen.y, seen.X, None))

    def _fit_panel(self, panel: Panel, threads: int | None, advance: Advance) -> Batch:
        implied = np.array([(t and t.period) or 0 for t in panel.timelines or ()], dtype=np.int64)
        groups = []
        for period in np.unique(implied).tolist() or [0]:
            rows = np.flatnonzero(implied == period) if len(implied) else np.arange(panel.size)
            part = panel.take(rows) if len(implied) else panel
            for own, periods in self._with_period(period or None)._plan(part, threads):
                engine = _engine(self, periods, panel.regressors.width)
                groups.append(fit_group(rows[own], engine, panel, None, threads, advance))
        return AutoBatch(self, Pasts.of(panel), tuple(groups))


def _spans(panel: Panel) -> Ints:
    """Each series' length from its first observation on."""
    filled = np.flatnonzero(panel.length)
    late = filled[np.isnan(panel.y[panel.start[filled]])]
    span = panel.length.copy()
    if len(late):
        observed = np.append(np.flatnonzero(~np.isnan(panel.y)), len(panel.y))
        span[late] -= observed[np.searchsorted(observed, panel.start[late])] - panel.start[late]
    return np.maximum(span, 0)


def _periods_of(panel: Panel, threads: int | None) -> Ints:
    found, series = np.empty(panel.size, np.int64), panel.to_core()
    length = np.minimum(panel.length, DETECTION_WINDOW)
    run_rows(lambda rows, _: series.detect_periods(rows, found), length, DETECTION_COST, threads)
    return found


def _candidate(
    periods: tuple[int, ...],
    relative: bool,
    season: str | None,
    trend: bool,
    damped: bool,
    long: bool,
) -> Spec:
    """An undamped trend is a steady drift and a damped one adapts; they cover different futures."""
    loss_horizon = min(*periods, LONG_LOSS_HORIZON) if long else 1
    periods = periods if season else ()
    limits = (
        (0.0 if long else 0.1, 1.0, False),
        (0.0, (0.1 if long else 0.5) if damped else 0.0, True),
        (0.8, 0.98, False) if damped else fixed(1.0),
        (-0.99, 0.99, False) if long else fixed(0.0),
        *[(0.0, 1.0, True)] * len(periods),
    )
    return Spec(
        limits,
        trend="add" if trend else None,
        damped=damped,
        season=season,
        periods=periods,
        relative=relative,
        ar1=long,
        loss_horizon=loss_horizon,
        guarded=damped and bool(periods),
        held_seasons=long,
        starts=1 if long else 2,
    )


@functools.lru_cache(maxsize=128)
def _engine(model: Auto, periods: tuple[int, ...], regressors: int) -> Engine:
    errors, seasons = model._allowed("error"), model._allowed("seasonal")
    long = len(periods) > 1 or max(periods, default=0) >= LONG_PERIOD
    if long:
        pairs = [(errors[0], season) for season in seasons]
    else:
        pairs = [(e, s) for e in errors for s in seasons if periods or not s]
        # Additive errors with a multiplicative season are unstable; only on request.
        pairs = [pair for pair in pairs if pair != ("add", "mul") or "mul" not in errors]
    shapes = [
        (bool(trend), damped)
        for trend, damped in itertools.product(model._allowed("trend"), model._allowed("damped"))
        if trend or not damped
    ]
    specs = [
        _candidate(periods, error == "mul", season, trend, damped, long)
        for error, season in pairs
        for trend, damped in shapes
    ]
    if not specs:
        raise InputError(
            f"seasonal={model.seasonal} allows only seasonal models, but a series has no period "
            "that it covers twice; pass period=, or allow None among seasonal"
        )
    steps_down = all(EVERY[name][0] in model._allowed(name) for name in EVERY)
    if steps_down:
        limits = (fixed(0.5), fixed(0.0), fixed(1.0), fixed(0.0))
        specs.append(Spec(limits, initial="mean"))
    specs = [spec._replace(regressors=regressors) for spec in specs]
    return Engine(tuple(specs), None, True, steps_down, model.combine)
