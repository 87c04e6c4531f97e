"""The candidates that Auto blends, and their log odds before the evidence."""

from __future__ import annotations

import functools

import hwc
from hwc._data.seasons import Seasons
from hwc._models.auto.pools import pool_of, robust_pool
from hwc._models.auto.window import long_span, short_span
from hwc._native.blend import Blend, Days, HolidayTable, Member

LEAST_POINTS, AMPLE_POINTS = 8, 150
# Recent values count for half after so many cycles, and are kept for so many half-lives.
HALF_LIFE, HALF_LIVES_KEPT = 6, 4
# Least squares is not to be trusted with spikes, however well it did lately.
FRAGILE = -1.0
# Weights that are chosen by a few sales favour whatever came last, and then totals do not add up.
SIZE_WEIGHT, OCCURRENCE_WEIGHT = 0.05, 0.02


def holiday_table(model: hwc.Auto) -> HolidayTable | None:
    if model.holidays is None:
        return None
    from hwc._data.calendar.holidays import checked_holidays, holidays_of

    return holidays_of(checked_holidays(model.holidays))


def _days_of(model: hwc.Auto, seasons: Seasons) -> Days | None:
    """Like the year, its dates are looked for only where the periods were left to the dates."""
    clock = seasons.clock
    learns_dates = bool(clock and seasons.year and clock.days_a_step == 1)
    if not clock or (model.holidays is None and not learns_dates):
        return None
    return Days(clock, learns_dates, holiday_table(model))


@functools.lru_cache(maxsize=128)
def blend_of(model: hwc.Auto, seasons: Seasons, window: int, ample: bool, regressors: int) -> Blend:
    periods, year, days = seasons.periods, seasons.year, _days_of(model, seasons)
    long, short = long_span(periods), short_span(periods)
    # A period that rounds the year would drift, so candidates with the year itself go without it.
    shorter = tuple(m for m in periods if not year or m < year / 1.5)

    further = functools.partial(Member, least_points=LEAST_POINTS)

    def robust(name: str, scale: str | None = None, most_points: int = 0) -> Member:
        engine = robust_pool(shorter, ample, scale == "log")
        return further(
            name,
            "smoothers",
            shorter,
            scale,
            most_points=most_points,
            engine=engine,
            trend_ends=True,
            year=year,
        )

    def empirical(name: str, period: int) -> Member:
        half_life = HALF_LIFE * period
        memory = min(HALF_LIVES_KEPT * half_life, long)
        places = Seasons.of(period).periods
        return further(name, "empirical", places, half_life=half_life, memory=memory)

    members = [
        Member(
            "plain smoothers",
            "smoothers",
            periods,
            engine=pool_of(model, periods, 0, True, ample),
            most_points=short,
            trend_ends=ample,
            if_well_behaved=8.0,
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
    if len(periods) > 1:
        members.append(empirical("recent short cycles", min(periods)))
    if ample:
        members.append(
            further("wavelet", "wavelet", periods=shorter, levels=4, if_wild=FRAGILE, year=year)
        )
    if regressors or year or days:
        recent = empirical("recent values with effects", max(shorter, default=1))
        members.append(recent._replace(scale="log", needs_effects=True, year=year))
    return Blend(tuple(members), regressors, window, long, days=days)
