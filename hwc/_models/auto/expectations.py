"""What a fit expects, in words."""

import contextlib
from collections.abc import Iterator

import numpy as np

from hwc._base.errors import HwcError
from hwc._results.explanation import Parts, explain
from hwc._results.fit_core import FitCore

# A change below this share of the forecast's size is not worth a word.
NEGLIGIBLE = 1e-4


def _next_point(fit: FitCore) -> str:
    ahead = fit.past.ahead(1)
    mean, lower, upper = ahead.pick_one(fit.stack(ahead.span, (95,), None, None))[:, 0]
    return f"next point: {mean:.4g}, with a 95% interval from {lower:.4g} to {upper:.4g}"


def _trend(parts: Parts) -> str:
    slope = parts.trend[-1] / len(parts.trend)
    start = f"trend: {parts.level[0]:.4g} now, and"
    if abs(slope) <= NEGLIGIBLE * np.abs(parts.mean).max():
        return f"{start} flat"
    return f"{start} {'rising' if slope > 0 else 'falling'} by {abs(slope):.3g} a point"


def _cycles(fit: FitCore, parts: Parts) -> Iterator[str]:
    for period, values in parts.seasons.items():
        cycle = values[: round(period)]
        if np.ptp(cycle) > NEGLIGIBLE * np.abs(parts.mean).max():
            high, low = (
                f"{cycle[place]:+.3g} at {fit.past.name_time(fit.past.length + place)}"
                for place in (int(cycle.argmax()), int(cycle.argmin()))
            )
            yield f"next cycle of {period:g}: from {low} to {high}"


def describe(fit: FitCore) -> list[str]:
    """Trend and cycles are those of `explain`, without any effects."""
    lines, width, periods = [], fit.past.regressors.width, fit.periods()
    h = round(max(periods, default=1))
    # A forecast may overflow, or its dates run out, and the rest of a summary still holds.
    with contextlib.suppress(HwcError):
        if not width:
            lines.append(_next_point(fit))
        switches = fit.switches()._replace(effects=(), first=())
        parts = explain(switches, h, np.zeros((h, width)) if width else None, periods)
        lines += [_trend(parts), *_cycles(fit, parts)]
    return lines
