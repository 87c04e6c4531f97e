"""What Auto found in a series, in words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Floats
from hwc._base.checks import counted, one_or_all
from hwc._data.past import Past
from hwc._native.blend import Blend
from hwc._native.status import name_column
from hwc._released import rows2


class Report(NamedTuple):
    """Positions count from the origin of the window, as in the row."""

    engine: Blend
    row: Floats
    past: Past

    def _whole(self, name: str) -> int:
        return int(self.engine.value(self.row, name))

    def _time(self, position: int) -> str:
        return self.past.name_time(self._whole("origin") + position)

    def _span(self, first: int, end: int) -> str:
        last = end - 1
        return self._time(first) if first == last else f"{self._time(first)} to {self._time(last)}"

    def seasons(self) -> Iterator[str]:
        engine, shares = self.engine, self.engine.field(self.row, "weight")
        seasonal, yearly = 0.0, 0.0
        for index in np.flatnonzero(shares).tolist():
            member = engine.members[index]
            own = float(bool(member.periods))
            if member.engine:
                weights = member.engine.field(engine.smoothers(self.row, index).records, "weight")
                own = float(weights @ [bool(spec.periods) for spec in member.engine.specs])
            seasonal += shares[index] * own
            # Format 2 did not count the year's estimates, and had weights for each candidate.
            estimates = engine.value(self.row, "year_estimates", index)
            if estimates or engine.part(self.row, "year", index).any():
                yearly += shares[index]
        if engine.periods:
            period = one_or_all(engine.periods)
            yield f"season: candidates with period {period} have {seasonal:.0%} of the weight"
        if yearly:
            year = max(member.year for member in engine.members)
            share = f"{yearly:.0%} of the weight"
            yield f"season: candidates with a year of {year:.6g} steps have {share}"

    def launch_and_end(self) -> Iterator[str]:
        if launch := self._whole("launch"):
            idle = counted(launch, "point")
            yield f"launch: the series begins after {idle} without a sale, at {self._time(launch)}"
        first, until = self._whole("stopped_from"), self.engine.value(self.row, "stopped_until")
        if until == np.inf:
            yield f"ended: no sale from {self._time(first)} on, so the forecast is zero"
        elif first < until:
            yield f"closure: no sale from {self._span(first, int(until))}, which is read as a gap"

    def closed_times(self) -> Iterator[str]:
        rings = np.split(self.engine.part(self.row, "closed_until"), np.cumsum(self.engine.periods))
        last, idle = self._whole("length") - 1, self.engine.value(self.row, "rest")
        rest = f"{idle:g}" if idle else "zero"
        for period, ring in zip(self.engine.periods, rings, strict=False):
            if len(places := np.flatnonzero(ring == np.inf)):
                latest = self._time(last - int(((last - places) % period).min()))
                share = f"{len(places)} of every {period} steps"
                yield f"closed: always {rest} at {share}, last at {latest}"
            if len(opened := ring[(ring > 0) & (ring <= last + 1)]):
                since = self._time(int(opened.min()))
                yield f"opened: {len(opened)} of every {period} steps were {rest} until {since}"
        if column := self._whole("shut_column"):
            name = name_column(column - 1, self.past.regressors.labels)
            value = self.engine.value(self.row, "shut_value")
            yield f"closed: {rest} whenever {name} of X is {value:g}"

    def returns(self) -> Iterator[str]:
        if not (until := self._whole("returns_until")):
            return
        text, origin = "returns: rare negative values count as zero", self._whole("origin")
        if self.past.chunks:
            y = self.past.points().y[origin : origin + until]
            text += f", at {', '.join(map(self._time, np.flatnonzero(y < 0).tolist()))}"
        yield text

    def shocks(self) -> Iterator[str]:
        found = self.engine.findings(self.row)
        for one in found:
            if one.kind == "closure":
                span = self._span(one.first, one.end)
                yield f"closure: no sale from {span}, which is read as a gap"
            elif one.kind == "step":
                rise = one.after - one.before
                yield f"step: the level moves by {rise:+.4g} at {self._time(one.first)}"
        if outliers := [one for one in found if one.kind == "outlier"]:
            count = counted(sum(one.end - one.first for one in outliers), "point")
            spans = ", ".join(self._span(one.first, one.end) for one in outliers)
            yield f"outliers: {count} set aside, at {spans}"
        if self.engine.is_format2:
            (clipped,) = rows2.count_outliers(self.engine, self.row[np.newaxis]).tolist()
            if clipped:
                yield f"outliers: {counted(clipped, 'point')} clipped"

    def extent(self) -> Iterator[str]:
        origin, start, used = map(self._whole, ("origin", "start", "points_used"))
        if used and origin + start > self._whole("launch"):
            yield f"estimated on {counted(used, 'point')}, from {self._time(start)} on"
        if self.engine.is_format2:
            yield "saved by hwc 0.2: updates keep its estimates until refit() is called"
        elif since := self._whole("length") - self._whole("fitted_length"):
            yield f"updated by {counted(since, 'point')} since it was estimated"

    def lines(self, of_effects: list[str]) -> list[str]:
        of_reading = [*self.launch_and_end(), *self.closed_times(), *self.returns(), *self.shocks()]
        return [*self.seasons(), *of_reading, *of_effects, *self.extent()]
