"""Auto's pool of plain smoothers, on its own or as a candidate of the blend."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import cast

import numpy as np

import hwc
from hwc._base import checks
from hwc._base.arrays import Bools, Floats, Ints
from hwc._base.frozen import FrozenMap
from hwc._base.names import saved_as
from hwc._models.auto.report import Candidate, headline, heaviest_first, report
from hwc._models.row_batch import Group
from hwc._models.smoothing.batch import SmoothersBatchCore
from hwc._models.smoothing.core import HoltWintersCore, SmoothersCore, extent_of
from hwc._native.engine import Engine
from hwc._native.spec import Spec
from hwc._native.status import OK, STATUS, failure, name_column
from hwc._results.components import Decomposition
from hwc._results.fit_core import FitCore, Sizes

FALLBACK = "fallback"
COVERED = "it is constant, or the trend, the season or earlier columns already cover it"


def _explicit(spec: Spec) -> hwc.HoltWinters:
    """The model with a candidate's form."""
    return hwc.HoltWinters(
        trend=spec.trend,
        seasonal=spec.season,
        damped=spec.damped,
        period=spec.periods or None,
        error="mul" if spec.relative else "add",
        ar1=spec.ar1,
        robust=spec.robust,
        loss_horizon=spec.loss_horizon,
    )


@saved_as("AutoFit")
class PoolCore(SmoothersCore):
    __slots__ = ()

    model: hwc.Auto

    def face(self) -> hwc.AutoFit[object]:
        return hwc.AutoFit(self)

    def member(self, index: int) -> HoltWintersCore:
        engine, spec = self.engine, self.engine.specs[index]
        record = engine.record(self.table, index).copy()
        return HoltWintersCore(_explicit(spec), self.past, engine.member(index), record)

    def shares(self) -> Floats:
        return self.engine.field(self.row, "weight")

    def _name(self, index: int) -> str:
        spec = self.engine.specs[index]
        return FALLBACK if spec.initial == "mean" else spec.name

    def candidates(
        self, fit_of: Callable[[int], FitCore] | None = None
    ) -> tuple[Candidate[object], ...]:
        """`fit_of` gives the fit of each smoother in place of `member`."""
        found: list[Candidate[object]] = []
        for index, weight in enumerate(self.shares().tolist()):
            name, record = self._name(index), self.engine.record(self.row, index)
            if record[STATUS]:
                found.append(Candidate(name, 0.0, str(failure(record)), None))
            elif weight or name != FALLBACK:
                fit = cast("hwc.HoltWintersFit[object]", (fit_of or self.member)(index).face())
                found.append(Candidate(name, weight, OK, fit))
        return heaviest_first(found)

    def weights(self) -> Mapping[str, float]:
        shares = self.shares()
        order = np.argsort(-shares, kind="stable").tolist()
        return FrozenMap((self._name(i), float(shares[i])) for i in order if shares[i] > 0)

    def best(self) -> HoltWintersCore:
        return self.member(int(self.shares().argmax()))

    def best_smoother(self) -> HoltWintersCore:
        """The same as `best`. A blend has the two apart."""
        return self.best()

    def decomposition(self) -> Decomposition:
        return self.best().decomposition()

    def count_weights(self) -> int:
        return self.best().count_weights()

    def sizes(self) -> Sizes:
        return self.best().sizes()

    def outliers(self) -> Bools:
        return self.best().outliers()

    def fitted(self) -> Floats:
        shares, best = self.shares(), self.best().fitted()
        others = (
            shares[i] * (self.member(i).fitted() - best) for i in np.flatnonzero(shares).tolist()
        )
        return best + sum(others)

    def draw(
        self, h: int, paths: int, random: np.random.Generator, errors: str, X: Floats | None
    ) -> Floats:
        shares = self.shares()
        source = random.choice(len(shares), paths, p=shares / shares.sum())
        values = np.empty((paths, h))
        for index, count in zip(*np.unique(source, return_counts=True), strict=True):
            values[source == index] = self.member(index).draw(h, count, random, errors, X)
        floors = self.engine.field(self.row, "nonnegative")[shares > 0].all()
        return np.maximum(values, 0) if floors else values

    def title(self) -> str:
        dated = self.past.timeline.seasons if self.past.timeline else None
        asked: tuple[float, ...] = (
            () if self.model.period is None else checks.as_tuple(self.model.period)
        )
        if dated:
            asked = dated.counted(asked) if asked else dated.periods
        season = f"period {self.period}" if self.period else "no season"
        if self.model.seasonal != (None,):
            if self.model.period is None and not dated:
                season += " detected"
            elif unused := [m for m in asked if m != 1 and m not in self.periods()]:
                season += f" (too short for period {', '.join(map(str, unused))})"
        return f"Auto fitted to {extent_of(self.past, self.engine, self.row)}, {season}"

    def findings(self, explained: int = -1) -> list[str]:
        return [
            f"{name_column(index, self.past.regressors.labels)} of X is left out: {COVERED}"
            for index in np.flatnonzero(self.best().part("left_out")).tolist()
            if index != explained
        ]

    def summary(self) -> str:
        return report(self.title(), self.findings(), self.candidates())

    def headline(self) -> str:
        return headline(self.title(), self.weights())


@saved_as("AutoBatch", past="pasts")
class PoolBatchCore(SmoothersBatchCore):
    __slots__ = ()
    fit_type = PoolCore

    def face(self) -> hwc.AutoBatch[object]:
        return hwc.AutoBatch(self)

    def params(self) -> Mapping[str, Floats]:
        return FrozenMap((name, self._field(name)) for name in ("alpha", "beta", "phi"))

    def longest_periods(self) -> Ints:
        def longest(group: Group[Engine]) -> Ints:
            return np.full(len(group.rows), max(group.engine.periods, default=1))

        return self._gather(longest)
