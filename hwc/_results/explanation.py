"""Splits the mean of a forecast into parts that add up to it.

Effects are switched off to find what each adds. What remains is split by moving averages, which
works for any model and for a blend of unlike ones.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Floats
from hwc._data.ahead import Ahead
from hwc._data.regressors import Regressors

CALENDAR, HOLIDAYS = "calendar", "holidays"
# An effect is one of those, or the place of a regressor among those that came in.
Effect = str | int


class Switches(NamedTuple):
    """The effects of a fit, and its means over so many steps with only some of them on."""

    effects: Sequence[Effect]
    means: Callable[[Iterable[Effect], int, Floats | None], Floats]
    first: Sequence[Effect] = ()  # These leave no room for the others, as a closed shop does.


class Parts(NamedTuple):
    """Each has a value for each step."""

    mean: Floats
    level: Floats
    trend: Floats
    seasons: dict[float, Floats]
    effects: dict[Effect, Floats]

    def columns(self, periods: Iterable[float], known: Regressors) -> dict[str, Floats]:
        zeros = np.zeros_like(self.mean)
        found = {"mean": self.mean, "level": self.level, "trend": self.trend}
        found |= {f"season {m:g}": self.seasons.get(m, zeros) for m in periods}
        found |= {name: self.effects.get(name, zeros) for name in (CALENDAR, HOLIDAYS)}
        for index in range(known.count_given):
            name = known.names[index] if known.names else f"X[{index}]"
            while name in found or name == "status":
                name += " (regressor)"
            found[name] = self.effects.get(index, zeros)
        return found


def without_regressors(X: Floats | None, known: Regressors, on: Iterable[Effect]) -> Floats | None:
    """With zeros in the columns of those that are not on."""
    if X is None:
        return None
    kept = np.zeros_like(X)
    for index in set(on) - {CALENDAR, HOLIDAYS}:
        span = known.spans[int(index)]
        kept[:, span] = X[:, span]
    return kept


def _centred_mean(values: Floats, period: int) -> Floats:
    """Shorter by half a period at each end."""
    sums = np.cumsum(np.append(0, values - values[0]))
    means = values[0] + (sums[period:] - sums[:-period]) / period
    return means if period % 2 else (means[1:] + means[:-1]) / 2


def _split(means: Callable[[int], Floats], h: int, periods: Sequence[float]) -> Parts:
    """The level is that at the last observation, so the trend begins at zero there."""
    whole = {m: round(m) for m in sorted(periods)}
    cycle, margin = max(whole.values(), default=1), sum(m // 2 for m in whole.values())
    base = means(max(h + margin, 2 * cycle))
    # Before the forecast, each place in the cycle goes on backwards in a straight line.
    cycles, place = np.divmod(np.arange(-margin - 1, 0), cycle)
    earlier = base[place] + cycles * (base[place + cycle] - base[place])
    rest, seasons = np.append(earlier, base[: h + margin]), {}
    for period, steps in whole.items():
        smooth = _centred_mean(rest, steps)
        own = rest[steps // 2 :][: len(smooth)] - smooth
        rest, margin = smooth, margin - steps // 2
        seasons[period] = own[margin + 1 :][:h]
    return Parts(base[:h], np.full(h, rest[0]), rest[1:] - rest[0], seasons, {})


def explain(switches: Switches, h: int, X: Floats | None, periods: Sequence[float]) -> Parts:
    """Effects that multiply add more together than apart.

    So they are switched on in their order and in the opposite one, and each gets its mean rise.
    """

    def bare(steps: int) -> Floats:
        return switches.means((), steps, None if X is None else np.zeros((steps, X.shape[1])))

    parts = _split(bare, h, periods)
    others = [x for x in switches.effects if x not in switches.first]
    orders = [others, others[::-1]] if len(others) > 1 else [others]
    effects, mean = {x: np.zeros(h) for x in (*switches.first, *others)}, parts.mean
    for order in ([*switches.first, *own] for own in orders):
        before = parts.mean
        for count, effect in enumerate(order, 1):
            mean = switches.means(order[:count], h, X)
            effects[effect] += (mean - before) / len(orders)
            before = mean
    return parts._replace(mean=mean, effects=effects)


def gathered(each: Sequence[Parts | None], ahead: Ahead, known: Regressors) -> dict[str, Floats]:
    """Columns with a row for each series, which is NaN for one without parts."""
    periods = sorted({m for parts in each if parts for m in parts.seasons})
    nothing = np.full(ahead.span, np.nan)
    names = list(Parts(nothing, nothing, nothing, {}, {}).columns(periods, known))
    table = np.full((len(names), len(each), ahead.span), np.nan)
    for row, parts in enumerate(each):
        if parts:
            table[:, row] = list(parts.columns(periods, known).values())
    return dict(zip(names, ahead.pick(table), strict=True))
