"""The candidates that Auto blends, and their log odds before the evidence."""

import functools
from typing import Any

from hwc._data.seasons import Seasons
from hwc._models.auto.pools import pool_of, robust_pool
from hwc._models.auto.window import long_span, short_span
from hwc._native.blend import Blend, Days, Member

LEAST_POINTS, AMPLE_POINTS = 8, 150
# Recent values count for half after so many cycles, and are kept for so many half-lives.
HALF_LIFE, HALF_LIVES_KEPT = 6, 4
# Least squares is not to be trusted with spikes, however well it did lately.
FRAGILE = -1.0
# Weights that are chosen by a few sales favour whatever came last, and then totals do not add up.
SIZE_WEIGHT, OCCURRENCE_WEIGHT = 0.05, 0.02


def _days_of(model: Any, seasons: Seasons) -> Days | None:
    """Like the year, its dates are looked for only where the periods were left to the dates."""
    clock = seasons.clock
    learns_dates = bool(clock and seasons.year and clock.days_a_step == 1)
    if not clock or (model.holidays is None and not learns_dates):
        return None
    return Days(clock, learns_dates, model._holiday_table())


@functools.lru_cache(maxsize=128)
def blend_of(model: Any, seasons: Seasons, window: int, ample: bool, regressors: int) -> Blend:
    periods, year, days = seasons.periods, seasons.year, _days_of(model, seasons)
    long, short = long_span(periods), short_span(periods)
    # A period that rounds the year would drift, so candidates with the year itself go without it.
    shorter = tuple(m for m in periods if not year or m < year / 1.5)

    def further(name: str, family: str, **own: Any) -> Member:
        return Member(name, family, least_points=LEAST_POINTS, **own)

    def robust(name: str, **own: Any) -> Member:
        engine = robust_pool(shorter, ample, own.get("scale") == "log")
        return further(
            name, "smoothers", periods=shorter, engine=engine, trend_ends=True, year=year, **own
        )

    def empirical(name: str, period: int, **own: Any) -> Member:
        half_life = HALF_LIFE * period
        memory = min(HALF_LIVES_KEPT * half_life, long)
        places = Seasons.of(period).periods
        return further(name, "empirical", periods=places, half_life=half_life, memory=memory, **own)

    members = [
        Member(
            "plain smoothers",
            "smoothers",
            periods,
            engine=pool_of(model, periods, 0, True, ample),
            most_points=short,
            trend_ends=ample,
            if_tame=8.0,
            if_wild=FRAGILE,
        ),
        robust("robust smoothers"),
        robust("robust smoothers on log(y)", scale="log", most_points=short),
        further(
            "intermittent demand",
            "intermittent",
            keeps_zeros=True,
            if_sparse=1.0,
            alpha=SIZE_WEIGHT,
            beta=OCCURRENCE_WEIGHT,
        ),
    ]
    if periods[1:]:
        members.append(empirical("recent short cycles", min(periods)))
    if ample:
        members.append(
            further("wavelet", "wavelet", periods=shorter, levels=4, if_wild=FRAGILE, year=year)
        )
    if regressors or year or days:
        own: dict[str, Any] = {"scale": "log", "needs_effects": True, "year": year}
        members.append(empirical("recent values with effects", max(shorter, default=1), **own))
    return Blend(tuple(members), regressors, window, long, days=days)
