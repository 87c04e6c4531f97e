"""Between a fit and the stream of one series in C, for a stream on its own and for a batch's."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats
from hwc._base.errors import HwcError, InputError, warn
from hwc._base.normal import normal_quantiles
from hwc._data.inputs import Past
from hwc._data.remarks import unremarked
from hwc._native import core

NOTHING = np.empty(0)
LARGEST_SHARED = 2**23  # values
# The deviation of errors is first taken from the size that this many percent of them stay within.
USUAL_LEVEL = 90
# A fresh fit is taken unless its errors on the latest points are more than so many times as large.
TOLERATED_LOSS = 1.05


class Options(NamedTuple):
    sensitivity: float
    refits: bool


class Upkeep(NamedTuple):
    """What a stream needs to estimate again."""

    kept: int  # of the latest points
    least: int  # of those, for an estimate
    age: int  # the points of a series that is still growing up; else 0


class Moment(NamedTuple):
    feed: core.Feed
    fit: Any
    state: Floats | None


class SharedMemory:
    """Lays the feeds of a batch side by side in large arrays, for which NumPy asks for large pages.

    On small pages, finding the page of each series takes longer than its update.
    """

    def __init__(self, count: int) -> None:
        self._waiting, self._left = count, NOTHING

    def take(self, size: int) -> Floats:
        if size > len(self._left):
            self._left = np.empty(max(size, min(size * self._waiting, LARGEST_SHARED)))
        self._waiting -= 1
        taken, self._left = self._left[:size], self._left[size:]
        return taken


def check_options(sensitivity: float, refit: str | bool) -> Options:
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
    fit: Any,
    sensitivity: float,
    kept: int,
    shared: SharedMemory | None,
    *,
    is_format2: bool = False,
) -> core.Feed:
    """For a fit without history. Its watch has still to be taught or restored."""
    engine, row = fit._engine, fit._table[0]
    shocks = engine.shocks(spreads=True)
    # A feed that another will take over from must be able to give its memory back.
    allocate = shared.take if shared and not kept else np.empty
    return core.Feed(fit, engine.pool, row, shocks, sensitivity, kept, is_format2, allocate)


def _teach(feed: core.Feed, fit: Any) -> None:
    """Without its history, a fit knows the size of its errors from its next interval."""
    y, fitted = (fit._past.arrays()[0], fit._fitted()) if fit._past.chunks else (NOTHING, NOTHING)
    sizes = np.abs(y - fitted)
    sizes = sizes[np.isfinite(sizes)]
    if len(sizes):
        rank = len(sizes) * USUAL_LEVEL // 100
        reach = np.partition(sizes, rank)[rank]
    else:
        width = fit._past.regressors.width
        _, lower, upper = fit._predict(1, (USUAL_LEVEL,), np.zeros((1, width)) if width else None)
        reach = (upper[0] - lower[0]) / 2
    deviation = reach / normal_quantiles((USUAL_LEVEL,))[1, 0]
    feed.learn(deviation, np.ascontiguousarray(y), np.ascontiguousarray(fitted))


def open_feed(fit: Any, options: Options, shared: SharedMemory | None = None) -> core.Feed:
    past, upkeep = fit._past, fit._upkeep() if options.refits else None
    lean = type(fit)(fit._model, past.forgotten(), fit._engine, fit._table)
    feed = new_feed(lean, options.sensitivity, upkeep.kept if upkeep else 0, shared)
    _teach(feed, fit)
    if upkeep:
        first = max(past.length - upkeep.kept, past.dropped)
        y, X = past.since(first) if past.chunks else (NOTHING, None)
        feed.keep(y, X, upkeep.least, upkeep.age)
    return feed


def _past_after(feed: core.Feed, taken: int, gaps: int) -> Past:
    past: Past = feed.fit._past
    return past._replace(length=past.length + taken, gaps=past.gaps + gaps)


def moment_of(feed: core.Feed, *, with_state: bool) -> Moment:
    first, table = feed.fit, np.empty_like(feed.fit._table)
    state = np.empty(sum(feed.fields().values())) if with_state else None
    taken, gaps = feed.copy(table[0], state)
    fit = type(first)(first._model, _past_after(feed, taken, gaps), first._engine, table)
    return Moment(feed, fit, state)


def _is_worse(fresh: Any, errors: Floats) -> bool:
    """A blend is weighed by forecasts far ahead, so a fresh one may be worse at the next step."""
    own = fresh._latest_errors(len(errors))
    is_known = np.isfinite(own) & np.isfinite(errors)
    return bool(np.abs(own[is_known]).sum() > TOLERATED_LOSS * np.abs(errors[is_known]).sum())


def estimated_again(feed: core.Feed, subject: str) -> tuple[core.Feed, int] | None:
    """A feed of a fresh fit to the kept points, and how many points had been taken by then.

    None if the old estimates should stay.
    """
    width = feed.fit._past.regressors.width
    y, X = np.empty(feed.kept), np.empty((feed.kept, width)) if width else None
    errors = np.empty(core.KEPT_ERRORS)
    taken, gaps, count = feed.copy_kept(y, X, errors)
    past = _past_after(feed, taken, gaps)
    chunks = ((), y[:count], None if X is None else X[:count])
    known = feed.fit._with_past(past._replace(chunks=chunks, dropped=past.length - count))
    try:
        # Each hole in X was reported when it came.
        with unremarked():
            fresh = known.refit()
    except HwcError as error:
        warn(f"{subject} could not be estimated again, and keeps its old estimates: {error}")
        return None
    if _is_worse(fresh, errors[-count:]):
        return None
    return new_feed(fresh._with_past(feed.fit._past), feed.sensitivity, feed.kept, None), taken
