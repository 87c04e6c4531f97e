"""The candidates that Auto blends, and their log odds before the evidence."""

import functools
from typing import Any

from hwc._data.seasons import Seasons
from hwc._models.auto.pools import pool_of, robust_pool
from hwc._native.blend import Blend, Member

LEAST_POINTS, AMPLE_POINTS = 8, 150
# Candidates are estimated on this many of the latest points, or on this many cycles.
WINDOW, WINDOW_CYCLES = 800, 8
HALF_LIVES_KEPT = 6
# Least squares is not to be trusted with outliers, however well it did lately.
FRAGILE = -2.5


@functools.lru_cache(maxsize=128)
def blend_of(model: Any, seasons: Seasons, ample: bool, regressors: int) -> Blend:
    periods, year, _ = seasons
    window = max(WINDOW, WINDOW_CYCLES * max(periods, default=1))
    # A period that rounds the year would drift, so candidates with the year itself go without it.
    shorter = tuple(m for m in periods if not year or m < year / 1.5)
    effects: dict[str, Any] = {"removes_effects": True, "year": year}

    def further(name: str, family: str, **own: Any) -> Member:
        return Member(name, family, least_points=LEAST_POINTS, **own)

    def smoothers(name: str, **own: Any) -> Member:
        engine = robust_pool(shorter, ample)
        return further(
            name, "smoothers", periods=shorter, engine=engine, trend_ends=True, **effects, **own
        )

    def empirical(name: str, cycles: float, period: int = 1, **own: Any) -> Member:
        own |= {"periods": (period,) * (period > 1), "half_life": cycles * period}
        return further(
            name, "empirical", memory=min(round(HALF_LIVES_KEPT * cycles * period), window), **own
        )

    plain = pool_of(model, periods, regressors, True, ample)
    members = [
        Member("plain smoothers", "smoothers", periods, engine=plain, if_tame=8.0, if_wild=FRAGILE),
        smoothers("robust smoothers"),
        smoothers("robust smoothers on log(y)", scale="log"),
        empirical("last few values", 1.5, prior=-8.0, if_stopped=14.0),
        further("intermittent demand", "intermittent", prior=0.5, if_sparse=2.0),
    ]
    if periods[1:]:
        members.append(empirical("recent short cycles", 5, min(periods)))
    if ample:
        members.append(
            further("wavelet", "wavelet", periods=shorter, levels=4, if_wild=-1.0, **effects)
        )
    if regressors or year:
        longest = max(shorter, default=1)
        own = {"scale": "log", "needs_effects": True, **effects}
        members.append(
            empirical("recent values with effects", 10 if shorter else 20, longest, **own)
        )
    return Blend(tuple(members), regressors, window)
