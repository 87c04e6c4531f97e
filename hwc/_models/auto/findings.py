"""What Auto found in a series, in words."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hwc._native.status import name_column


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + "s" * (count != 1)


def _seasons(fit: Any) -> Iterator[str]:
    engine, row, shares = fit._engine, fit._table[0], fit._shares()
    seasonal, yearly = 0.0, 0.0
    for index in np.flatnonzero(shares).tolist():
        member, own = engine.members[index], float(bool(engine.members[index].periods))
        if member.engine:
            weights = member.engine.field(engine.smoothers(row, index)[1], "weight")
            own = weights @ [bool(spec.periods) for spec in member.engine.specs]
        seasonal += shares[index] * own
        yearly += shares[index] * engine.part(row, "year", index).any()
    if fit.period:
        yield f"season: candidates with period {fit.period} have {seasonal:.0%} of the weight"
    if yearly:
        year = max(member.year for member in engine.members)
        yield f"season: candidates with a year of {year:.6g} steps have {yearly:.0%} of the weight"


def _zeros(fit: Any) -> Iterator[str]:
    if launch := int(fit._value("launch")):
        yield f"launch: the series begins after {_counted(launch, 'point')} without a sale"
    closed, first = fit._engine.part(fit._table[0], "closed_until") == np.inf, 0
    for period in fit._periods():
        if count := int(closed[first : first + period].sum()):
            yield f"closed: always zero at {count} of every {period} steps"
        first += period


def _regressors(fit: Any) -> Iterator[str]:
    names, shut = fit._past.regressors.names, int(fit._value("shut_column")) - 1
    if shut >= 0:
        column, value = name_column(shut, names), fit._value("shut_value")
        yield f"closed: zero whenever {column} of X is {value:g}"
    pool = fit._smoothers(looks_back=False)
    used = np.flatnonzero(pool.best._part("left_out") == 0).tolist()
    if used:
        yield f"regressors used: {', '.join(name_column(index, names) for index in used)}"
    yield from pool._findings(shut)


def findings(fit: Any) -> list[str]:
    lines = [*_seasons(fit), *_zeros(fit), *_regressors(fit)]
    if (index := fit._most_robust()) is not None:
        count = int(fit._smoothers(index, looks_back=False).best._part("outliers")[0])
        lines += [f"outliers: {_counted(count, 'point')} clipped"] * bool(count)
    start, used = int(fit._value("start")), int(fit._value("points_used"))
    if used and start > fit._value("launch"):
        lines.append(f"estimated on {_counted(used, 'point')}, from position {start} on")
    return lines
