"""Between a fit and the stream of one series in C, for a stream on its own and for a batch's."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats
from hwc._base.checks import Refit
from hwc._base.errors import InputError
from hwc._base.normal import QUANTILE, normal_quantiles
from hwc._data.past import Past
from hwc._models.rows import RowCore
from hwc._models.streams.memory import SharedMemory
from hwc._native import core

if TYPE_CHECKING:
    Feed: TypeAlias = core.Feed[RowCore]
else:
    Feed = core.Feed

NOTHING = np.empty(0)
# The deviation of errors is first taken from the size that this many percent of them stay within.
USUAL_LEVEL = 90


class Options(NamedTuple):
    sensitivity: float
    refits: bool


class Moment(NamedTuple):
    feed: Feed
    fit: RowCore
    state: Floats | None


def check_options(sensitivity: float, refit: Refit) -> Options:
    refit = checks.flag_or_word("refit", refit, "auto")
    if refit is True:
        raise InputError(
            "refit must be 'auto' or False for a stream; got True. To estimate again at every "
            "point, call the fit's own update(..., refit=True)"
        )
    return Options(checks.number("sensitivity", sensitivity, 0.01, 100), refit == "auto")


def check_level(level: float) -> tuple[float, ...]:
    return checks.levels(checks.number("level", level))


def quantiles_of(level: float) -> tuple[float, float]:
    """The probability of one tail, and its normal quantile."""
    tail, z = normal_quantiles(check_level(level))[:, 0].tolist()
    return tail, z


def new_feed(
    fit: RowCore,
    sensitivity: float,
    kept: int,
    shared: SharedMemory | None,
    *,
    is_format2: bool = False,
) -> Feed:
    """For a fit without history. Its watch has still to be taught or restored."""
    engine, row = fit.engine, fit.row
    shocks = engine.shocks(spreads=True)
    # A feed that another will take over from must be able to give its memory back.
    allocate = shared.take if shared and not kept else np.empty
    return core.Feed(fit, engine.pool, row, shocks, sensitivity, kept, is_format2, allocate)


def _teach(feed: Feed, fit: RowCore) -> None:
    """Without its history, a fit knows the size of its errors from its next interval."""
    y, fitted = (fit.past.points().y, fit.fitted()) if fit.past.chunks else (NOTHING, NOTHING)
    sizes = np.abs(y - fitted)
    sizes = sizes[np.isfinite(sizes)]
    if len(sizes):
        rank = len(sizes) * USUAL_LEVEL // 100
        reach = np.partition(sizes, rank)[rank]
    else:
        width = fit.past.regressors.width
        _, lower, upper = fit.predict(1, (USUAL_LEVEL,), np.zeros((1, width)) if width else None)
        reach = (upper[0] - lower[0]) / 2
    deviation = reach / normal_quantiles((USUAL_LEVEL,))[QUANTILE].item()
    feed.learn(deviation, np.ascontiguousarray(y), np.ascontiguousarray(fitted))


def open_feed(fit: RowCore, options: Options, shared: SharedMemory | None = None) -> Feed:
    past, upkeep = fit.past, fit.upkeep() if options.refits else None
    lean = fit.with_past(past.forgotten())
    feed = new_feed(lean, options.sensitivity, upkeep.kept if upkeep else 0, shared)
    _teach(feed, fit)
    if upkeep:
        first = max(past.length - upkeep.kept, past.dropped)
        y, X = past.since(first) if past.chunks else (NOTHING, None)
        feed.keep(y, X, upkeep.least, upkeep.age)
    return feed


def past_after(feed: Feed, taken: int, gaps: int) -> Past:
    past = feed.fit.past
    return past._replace(length=past.length + taken, gaps=past.gaps + gaps)


def moment_of(feed: Feed, *, with_state: bool) -> Moment:
    first, table = feed.fit, np.empty_like(feed.fit.table)
    state = np.empty(sum(feed.fields().values())) if with_state else None
    taken, gaps = feed.copy(table[0], state)
    fit = first.with_row(past_after(feed, taken, gaps), first.engine, table)
    return Moment(feed, fit, state)
