"""The fits of Auto: a blend of its smoothers and of candidates from other families."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hwc._base.arrays import Bools, Floats, Ints
from hwc._base.frozen import FrozenMap
from hwc._base.names import require, saved
from hwc._data.inputs import NO_REGRESSORS
from hwc._models.auto.fit import AutoBatch, AutoFit, Candidate
from hwc._models.blend import BlendFit
from hwc._models.row_batch import Group, RowBatch
from hwc._models.smoothing.batch import outline_of
from hwc._models.smoothing.fit import HoltWintersFit
from hwc._native.blend import Blend
from hwc._native.status import OK, failure
from hwc._results.components import ComponentFit
from hwc._results.outline import Outline


def _most_robust(engine: Blend, table: Floats) -> Ints:
    """For each row the heaviest usable candidate of those that clip, or 0."""
    clips = [bool(x.engine and x.engine.specs[0].robust) for x in engine.members]
    usable = (engine.field(table, "status") == 0) & clips
    return np.where(usable, engine.field(table, "weight"), -1).argmax(axis=1)


@saved
class BlendedFit(BlendFit, ComponentFit):
    """A fitted `Auto`: candidates and their weights."""

    __slots__ = ()

    def _validate(self) -> None:
        super()._validate()
        require(self._value("status", 0) == 0)
        for index, member in enumerate(self._engine.members):
            if member.engine and not self._value("status", index):
                require(member.engine.ok(self._engine.smoothers(self._table[0], index)[1]))

    def _smoothers(self, index: int = 0, *, looks_back: bool = True) -> AutoFit:
        """A candidate's pool, as a fit to the series that it saw if it `looks_back`."""
        engine, table = self._engine.smoothers(self._table, index)
        past = self._past
        if looks_back and past.chunks:
            y, X = self._past.arrays()
            view = self._engine.view(self._table[0], index, y, X)
            past = past._replace(chunks=((), view, X if engine.regressors else None))
        past = past if engine.regressors else past._replace(regressors=NO_REGRESSORS)
        return AutoFit(self._model, past, engine, table.copy())

    def _shares(self) -> Floats:
        return self._engine.field(self._table[0], "weight")

    def _alone(self, index: int) -> CandidateFit:
        table = self._table.copy()
        for other in range(len(self._engine.members)):
            self._engine.part(table, "weight", other)[:] = other == index
            self._engine.part(table, "score", other)[:] = 0 if other == index else -1e4
        return CandidateFit(self._model, self._past, self._engine, table)

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        """Every candidate, the heaviest first. Each plain smoother counts as one."""
        shares = self._shares().tolist()
        found = [x._replace(weight=x.weight * shares[0]) for x in self._smoothers().candidates]
        for index, member in list(enumerate(self._engine.members))[1:]:
            if self._value("status", index):
                reason = failure(self._table[0, self._engine.pool.columns[index] :])
                found.append(Candidate(member.name, 0.0, str(reason), None))
            else:
                found.append(Candidate(member.name, shares[index], OK, self._alone(index)))
        return tuple(sorted(found, key=lambda one: (-one.weight, one.fit is None)))

    @property
    def weights(self) -> Mapping[str, float]:
        """The weight of each candidate that has one, the heaviest first."""
        first, *others = self._shares().tolist()
        found = {k: x * first for k, x in self._smoothers(looks_back=False).weights.items()}
        found |= {x.name: share for x, share in zip(self._engine.members[1:], others, strict=True)}
        return FrozenMap(sorted(((k, x) for k, x in found.items() if x > 0), key=lambda x: -x[1]))

    @property
    def best(self) -> HoltWintersFit:
        """The fit of the heaviest plain smoother."""
        return self._smoothers().best

    @property
    def params(self) -> Mapping[str, Any]:
        """Those of `best`."""
        return self._smoothers(looks_back=False).params

    @property
    def components(self) -> Any:
        """Those of `best`."""
        return self.best.components

    @property
    def converged(self) -> bool:
        """Whether the search for `best` met its tolerance."""
        return self._smoothers(looks_back=False).converged

    def _most_robust(self) -> int | None:
        """The heaviest usable candidate of those that clip."""
        index = int(_most_robust(self._engine, self._table)[0])
        return index or None

    def _outliers(self) -> Any:
        index = self._most_robust()
        return super()._outliers() if index is None else self._smoothers(index).best._outliers()

    @property
    def outliers(self) -> Any:
        """True at each point that the heaviest robust candidate clipped."""
        return self._past.labelled(self._outliers())

    def _fitted(self) -> Floats:
        """Before the points that the candidates were estimated on, `best` stands in."""
        fitted, start = super()._fitted(), int(self._value("start"))
        if start:
            y = self._past.arrays()[0][:start]
            closed = (y == 0) & np.isnan(self._smoothers()._past.arrays()[0][:start])
            closed[: int(self._value("launch"))] = True
            fitted[:start] = np.where(closed, 0.0, self.best._fitted()[:start])
        return fitted

    def _count_weights(self) -> int:
        return self._smoothers(looks_back=False)._count_weights()

    def _sizes(self) -> tuple[float, float]:
        return self._smoothers(looks_back=False)._sizes()

    def _mean_square(self) -> float:
        return self._smoothers(looks_back=False)._mean_square()

    def _bootstrap(self, h: int, paths: int, random: np.random.Generator, X: Any) -> Floats:
        return self._smoothers()._draw(h, paths, random, "bootstrap", X)

    def summary(self) -> str:
        """What was found, in words, and each candidate's weight or why it has none.

        Returns
        -------
        str

        Examples
        --------
        >>> import hwc
        >>> print(hwc.Auto(7).fit([30, 32, 31, 35, 40, 52, 0] * 8).summary())
        Auto fitted to 56 points, period 7
          ...
          closed: always zero at 1 of every 7 steps
          ...
        """
        from hwc._models.auto.findings import findings

        return self._smoothers(looks_back=False)._report(findings(self), self.candidates)

    def __repr__(self) -> str:
        return self._smoothers(looks_back=False)._headline(self.weights)


@saved
class CandidateFit(BlendedFit):
    """One of Auto's further candidates on its own.

    It was judged by its forecasts and has no likelihood, so by any criterion it comes last.
    """

    __slots__ = ()
    aic = aicc = bic = math.inf
    loglik = -math.inf


@saved
class BlendedBatch(RowBatch):
    """The fits of `Auto` to many series. `sse` and `params` average the plain smoothers."""

    __slots__ = ()
    _fit_type = BlendedFit

    def _smoothers(self) -> AutoBatch:
        groups = (Group(rows, *engine.smoothers(table, 0)) for rows, engine, table in self._groups)
        return AutoBatch(self._model, self._pasts, tuple(groups))

    def _outline(self) -> Outline:
        found = self._smoothers()._outline()
        for rows, engine, table in self._groups:
            heaviest, robust = (
                engine.field(table, "weight").argmax(axis=1),
                _most_robust(engine, table),
            )
            for index, member in list(enumerate(engine.members))[1:]:
                found.model[rows[heaviest == index]] = member.name
                if (own := robust == index).any():
                    pool, records = engine.smoothers(table, index)
                    found.outliers[rows[own]] = outline_of(pool, records[own]).outliers
        return found

    @property
    def sse(self) -> Floats:
        return self._where_ok(self._smoothers().sse)

    @property
    def params(self) -> Mapping[str, Floats]:
        return FrozenMap((k, self._where_ok(x)) for k, x in self._smoothers().params.items())

    @property
    def converged(self) -> Bools:
        """For each series, whether the search met its tolerance."""
        return self._smoothers().converged & self.ok

    @property
    def period(self) -> Ints:
        """The longest period in use for each series; 1 for none."""
        return self._smoothers().period
