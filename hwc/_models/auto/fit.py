"""The fits of Auto's pool of smoothers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats, Ints
from hwc._base.frozen import FrozenMap
from hwc._base.names import public, saved
from hwc._models.smoothing.batch import RecordBatch
from hwc._models.smoothing.fit import HoltWintersFit, RecordFit
from hwc._native.spec import Spec
from hwc._native.status import OK, STATUS, failure, name_column
from hwc._results.components import ComponentFit, Components

FALLBACK = "fallback"
COVERED = "it is constant, or the trend, the season or earlier columns already cover it"


@public
class Candidate(NamedTuple):
    """One model of Auto's pool. `fit` is None, and `status` says why, if it is not usable."""

    name: str
    weight: float
    status: str
    fit: Any


def _explicit(spec: Spec) -> Any:
    """The model with a candidate's form."""
    from hwc._models.smoothing.model import HoltWinters

    kinds: dict[str, Any] = {"trend": spec.trend, "seasonal": spec.season}
    return HoltWinters(
        **kinds,
        damped=spec.damped,
        period=spec.periods or None,
        error="mul" if spec.relative else "add",
        ar1=spec.ar1,
        robust=spec.robust,
        loss_horizon=spec.loss_horizon,
    )


@saved
class AutoFit(RecordFit, ComponentFit):
    """A fitted `Auto`: candidates and their weights."""

    __slots__ = ()

    def _member(self, index: int) -> HoltWintersFit:
        engine, spec = self._engine, self._engine.specs[index]
        record = engine.record(self._table, index).copy()
        return HoltWintersFit(_explicit(spec), self._past, engine.member(index), record)

    def _shares(self) -> Floats:
        return self._engine.field(self._table[0], "weight")

    def _name(self, index: int) -> str:
        spec = self._engine.specs[index]
        return FALLBACK if spec.initial == "mean" else spec.name

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        """Every candidate, the heaviest first."""
        return self._candidates(self._member)

    def _candidates(self, member: Callable[[int], Any]) -> tuple[Candidate, ...]:
        found = []
        for index, weight in enumerate(self._shares().tolist()):
            name, record = self._name(index), self._engine.record(self._table[0], index)
            if record[STATUS]:
                found.append(Candidate(name, 0.0, str(failure(record)), None))
            elif weight or name != FALLBACK:
                found.append(Candidate(name, weight, OK, member(index)))
        return tuple(sorted(found, key=lambda one: (-one.weight, one.fit is None)))

    @property
    def weights(self) -> Mapping[str, float]:
        """The weight of each candidate that has one, the heaviest first."""
        shares = self._shares()
        order = np.argsort(-shares, kind="stable").tolist()
        return FrozenMap((self._name(i), float(shares[i])) for i in order if shares[i] > 0)

    @property
    def best(self) -> HoltWintersFit:
        """The fit of the heaviest candidate."""
        return self._member(int(self._shares().argmax()))

    @property
    def params(self) -> Mapping[str, Any]:
        """Those of the heaviest candidate."""
        return self.best.params

    @property
    def components(self) -> Components:
        """Those of the heaviest candidate."""
        return self.best.components

    @property
    def converged(self) -> bool:
        """Whether the search met its tolerance."""
        return self.best.converged

    def _count_weights(self) -> int:
        return self.best._count_weights()

    def _sizes(self) -> tuple[float, float]:
        return self.best._sizes()

    def _fitted(self) -> Floats:
        shares, best = self._shares(), self.best._fitted()
        others = (
            shares[i] * (self._member(i)._fitted() - best) for i in np.flatnonzero(shares).tolist()
        )
        return best + sum(others)

    def _draw(self, h: int, paths: int, random: np.random.Generator, errors: str, X: Any) -> Floats:
        shares = self._shares()
        source = random.choice(len(shares), paths, p=shares / shares.sum())
        values = np.empty((paths, h))
        for index, count in zip(*np.unique(source, return_counts=True), strict=True):
            values[source == index] = self._member(index)._draw(h, count, random, errors, X)
        floors = self._engine.field(self._table[0], "nonnegative")[shares > 0].all()
        return np.maximum(values, 0) if floors else values

    def _title(self) -> str:
        dated = self._past.timeline.seasons if self._past.timeline else None
        asked = checks.as_tuple(self._model.period)
        if dated:
            asked = dated.counted(asked) if self._model.period else dated.periods
        season = f"period {self.period}" if self.period else "no season"
        if asked == (None,) and self._model.seasonal != (None,):
            season += " detected"
        elif unused := [m for m in asked if m and m != 1 and m not in self._periods()]:
            season += f" (too short for period {', '.join(map(str, unused))})" * (
                self._model.seasonal != (None,)
            )
        return f"Auto fitted to {self._extent()}, {season}"

    def _findings(self, explained: int = -1) -> list[str]:
        return [
            f"{name_column(index, self._past.regressors.labels)} of X is left out: {COVERED}"
            for index in np.flatnonzero(self.best._part("left_out")).tolist()
            if index != explained
        ]

    def _report(self, findings: list[str], candidates: tuple[Candidate, ...]) -> str:
        width = max(len(one.name) for one in candidates)
        lines = [*findings, f"{'candidate':<{width}}  weight  AICc"]
        for name, weight, status, fit in candidates:
            detail = (
                f"{fit.aicc:.2f}"
                if isinstance(fit, HoltWintersFit)
                else ""
                if fit
                else status.partition(";")[0]
            )
            lines.append(f"{name:<{width}}  {weight:6.3f}  {detail}".rstrip())
        return "\n  ".join([self._title(), *lines])

    def _headline(self, weights: Mapping[str, float]) -> str:
        heaviest = list(weights.items())[:3]
        return f"<{self._title()}: {', '.join(f'{n} {w:.0%}' for n, w in heaviest)}>"

    def _outliers(self) -> Any:
        return self.best._outliers()

    @property
    def outliers(self) -> Any:
        """True at each point that the heaviest candidate clipped."""
        return self.best.outliers

    def summary(self) -> str:
        return self._report(self._findings(), self.candidates)

    def __repr__(self) -> str:
        return self._headline(self.weights)


@saved
class AutoBatch(RecordBatch):
    """The fits of `Auto` to many series. `sse` and `params` average the candidates by weight."""

    __slots__ = ()
    _fit_type = AutoFit

    @property
    def params(self) -> Mapping[str, Floats]:
        return FrozenMap((name, self._field(name)) for name in ("alpha", "beta", "phi"))

    @property
    def period(self) -> Ints:
        """The longest period in use for each series; 1 for none."""

        def longest(group: Any) -> Any:
            return np.full(len(group.rows), max(group.engine.periods, default=1))

        found: Ints = self._gather(longest)
        return found
