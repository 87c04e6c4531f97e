"""The fits of Auto: a blend of its smoothers and of candidates from other families."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from hwc._base.arrays import Floats, read_only
from hwc._base.errors import InputError
from hwc._base.frozen import FrozenMap
from hwc._base.names import require, saved
from hwc._data.inputs import Observed
from hwc._data.panel import from_observed
from hwc._data.regressors import NO_REGRESSORS
from hwc._models.auto import effects, renewal
from hwc._models.auto.candidates import AMPLE_POINTS
from hwc._models.auto.fit import AutoFit, Candidate
from hwc._models.auto.window import long_span, short_span
from hwc._models.blend import BlendFit
from hwc._models.seasons import DETECTION_WINDOW
from hwc._native.blend import View
from hwc._native.status import OK, failure
from hwc._results.components import ComponentFit, Components
from hwc._results.explanation import Effect, Switches, without_regressors
from hwc._results.released import version2

if TYPE_CHECKING:
    from hwc._models.streams.estimating import Upkeep

# An interval that has nothing but the resting value even at this level is that of a closed time.
WIDEST_LEVEL = 99.8


@saved
class BlendedFit(BlendFit, ComponentFit):
    """A fitted `Auto`: candidates and their weights."""

    __slots__ = ()

    def _validate(self) -> None:
        super()._validate()
        require(self._value("status", 0) == 0 and self._value("origin") <= self._past.length)
        for index, member in enumerate(self._engine.members):
            if member.engine and not self._value("status", index):
                require(member.engine.ok(self._engine.smoothers(self._table[0], index)[1]))

    @property
    def _fills_holes(self) -> bool:
        return not self._engine.is_format2

    def _note_reach(self, future: Floats) -> None:
        only = np.zeros(1, np.int64)
        effects.note_reach(
            self._engine, self._table, only, future[np.newaxis], self._past.regressors
        )

    def _switches(self) -> Switches:
        known, engine = self._past.regressors, self._engine

        def means(on: Iterable[Effect], h: int, X: Floats | None) -> Floats:
            table = effects.with_only(engine, self._table, known, set(on))
            fit = type(self)(self._model, self._past, engine, table)
            return fit._stack(h, (), without_regressors(X, known, on), None)[0]

        return Switches(
            effects.acting(engine, self._table[0], known),
            means,
            effects.shutters(engine, self._table[0], known),
        )

    def _kept_fresh(self, new: Observed) -> Self:
        moved = self._updated(new)
        if not self._engine.is_stale(self._table, new.y, new.X):
            return moved
        if moved._past.chunks:
            return moved.refit()
        if not moved._value("warned"):
            renewal.warn_of_staleness("this fit", "it holds no history")
            moved._engine.value(moved._table, "warned")[:] = 1
        return moved

    def refit(self) -> Self:
        first = max(self._engine.origin(self._table[0]), self._past.dropped)
        fresh: Self = self._model.fit(self._past.observed(first))
        renewal.count_from_start(fresh._engine, fresh._table, np.array([first]))
        return fresh._with_past(self._past)

    def _upkeep(self) -> Upkeep | None:
        from hwc._models.streams.estimating import Upkeep

        engine, past = self._engine, self._past
        if engine.is_format2:
            return None
        proposed = self._model._proposed(past.timeline.seasons if past.timeline else None)
        periods = proposed.periods if proposed else engine.periods
        at_hand = past.length - past.dropped if past.chunks else 0
        # Years of hours are kept only if they came with the fit.
        kept = min(engine.window, max(at_hand, long_span(periods), DETECTION_WINDOW))
        used = int(self._value("points_used"))
        # A longer history would bring more candidates or periods, or show the period better.
        grown = max(AMPLE_POINTS, 2 * max(periods, default=1)) if proposed else DETECTION_WINDOW
        length = int(self._value("length"))
        return Upkeep(kept, min(used, short_span(periods)), length if length < grown else 0)

    def _latest_errors(self, count: int) -> Floats:
        """Of one step, at a cost that does not go by the points that were dropped."""
        y, X = self._past.since(self._past.dropped)
        table, origins = self._table.copy(), np.arange(len(y) - count, len(y))
        renewal.count_from_start(self._engine, table, np.array([-self._past.dropped]))
        return y[origins] - self._engine.backcast(table[0], y, X, origins, 1)[:, 0]

    def _recent(self) -> Self:
        past = self._past
        if not past.chunks:
            return self
        kept, dropped = from_observed([past.observed(past.dropped)]), np.array([past.dropped])
        (first,) = renewal.first_recent(self._engine, self._table, kept, dropped).tolist()
        return self._with_past(past.trimmed(first))

    def _points(self) -> tuple[Floats, Floats | None]:
        """The series, for a look back."""
        if self._past.dropped > self._value("origin") + self._value("start"):
            raise InputError(
                "this fit was estimated on points that history='recent' has since dropped, so it "
                "cannot look back; call refit() first"
            )
        return self._past.arrays()

    def _ahead(self, origins: range, h: int) -> Floats:
        return self._engine.backcast(
            self._table[0], *self._points(), np.array(origins, np.int64), h
        )

    def _view(self, index: int) -> View:
        return self._engine.view(self._table[0], index, *self._points())

    def _smoothers(self, index: int = 0, *, looks_back: bool = True) -> AutoFit:
        """A candidate's pool, as a fit to the series that it saw if it `looks_back`."""
        engine, records = self._engine.smoothers(self._table, index)
        table, past, origin = records.copy(), self._past, self._value("origin")
        # A pool counts positions from the start of the series.
        table[:, engine.places("skipped")] += origin
        table[:, engine.places("lead_in")] += 0 if self._value("launch") else origin
        if looks_back and past.chunks:
            X = past.arrays()[1] if engine.regressors else None
            past = past._replace(chunks=((), self._view(index).seen, X), gaps=0, dropped=0)
        past = past if engine.regressors else past._replace(regressors=NO_REGRESSORS)
        return AutoFit(self._model, past, engine, table)

    def _shares(self) -> Floats:
        return self._engine.field(self._table[0], "weight")

    def _only(self, index: int) -> Floats:
        """A table in which that candidate has all the weight."""
        table = self._table.copy()
        for other in range(len(self._engine.members)):
            self._engine.part(table, "weight", other)[:] = other == index
            self._engine.part(table, "score", other)[:] = 0 if other == index else -1e4
        return table

    def _with_effects(self, plain: AutoFit, index: int) -> Any:
        """One of the plain smoothers, as a fit that takes the same X as this one."""
        if plain._engine.regressors == self._engine.regressors:
            return plain._member(index)
        table = self._only(0)
        engine, records = self._engine.smoothers(table, 0)
        for other in range(len(engine.specs)):
            engine.part(engine.record(records, other), "weight", other)[:] = other == index
        return SmootherFit(self._model, self._past, self._engine, table)

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        """Every candidate, the heaviest first. Each plain smoother counts as one."""
        return self._candidates(looks_back=True)

    def _candidates(self, *, looks_back: bool) -> tuple[Candidate, ...]:
        shares, plain = self._shares().tolist(), self._smoothers(looks_back=looks_back)
        member = functools.partial(self._with_effects, plain) if looks_back else plain._member
        found = [x._replace(weight=x.weight * shares[0]) for x in plain._candidates(member)]
        for index, own in list(enumerate(self._engine.members))[1:]:
            if self._value("status", index):
                reason = failure(self._table[0, self._engine.pool.columns[index] :])
                found.append(Candidate(own.name, 0.0, str(reason), None))
            else:
                alone = CandidateFit(self._model, self._past, self._engine, self._only(index))
                found.append(Candidate(own.name, shares[index], OK, alone))
        return tuple(sorted(found, key=lambda one: (-one.weight, one.fit is None)))

    @property
    def weights(self) -> Mapping[str, float]:
        """The weight of each candidate that has one, the heaviest first."""
        first, *others = self._shares().tolist()
        found = {k: x * first for k, x in self._smoothers(looks_back=False).weights.items()}
        found |= {x.name: share for x, share in zip(self._engine.members[1:], others, strict=True)}
        return FrozenMap(sorted(((k, x) for k, x in found.items() if x > 0), key=lambda x: -x[1]))

    @property
    def best(self) -> Any:
        """The fit of the heaviest plain smoother."""
        plain = self._smoothers()
        return self._with_effects(plain, int(plain._shares().argmax()))

    @property
    def params(self) -> Mapping[str, Any]:
        """Those of `best`."""
        return self._smoothers(looks_back=False).params

    def _heaviest_pool(self) -> int:
        """Of the candidates that are smoothers in the units of the series."""
        is_pool = [bool(x.engine) and not x.scale for x in self._engine.members]
        return int(np.where(is_pool, self._shares(), -1).argmax())

    @property
    def components(self) -> Components:
        """Those of the heaviest smoother, plain or robust. Its level includes steps and effects."""
        index = self._heaviest_pool()
        best, view = self._smoothers(index).best, self._view(index)
        parts, predicted = best.components, np.nan_to_num(best._fitted())
        added = view.offsets + (view.factors - 1) * predicted
        return dataclasses.replace(parts, level=parts.level + self._past.labelled(added))

    @property
    def converged(self) -> bool:
        """Whether the search for `best` met its tolerance."""
        return self._smoothers(looks_back=False).converged

    def _outliers(self) -> Any:
        marks, origin = np.zeros(self._past.length, bool), self._engine.origin(self._table[0])
        if self._engine.is_format2:
            (index,) = version2.clipping_candidate(self._engine, self._table).tolist()
            return self._smoothers(index).best._outliers() if index else marks
        for one in self._engine.findings(self._table[0]):
            marks[origin + one.first : origin + one.end] |= one.kind == "outlier"
        unread = origin + int(self._value("fitted_length"))
        if unread < len(marks) and self._past.chunks:
            marks[unread:] = self._smoothers().best._outliers()[unread:]
        return marks

    @property
    def outliers(self) -> Any:
        """True at each point that was set aside, or that an update has kept out since."""
        return self._past.labelled(self._outliers())

    def _fitted(self) -> Floats:
        """Before the points that the candidates were estimated on, `best` stands in."""
        fitted, origin = super()._fitted(), self._engine.origin(self._table[0])
        if (is_early := np.isnan(fitted)).any():
            view = self._view(0)
            rest = self._value("rest")
            is_idle = (self._points()[0] == rest) & np.isnan(view.seen)
            is_idle[origin : origin + int(self._value("launch"))] = True
            predicted = view.back(self._smoothers().best._fitted())
            fitted[is_early] = np.where(is_idle, rest, predicted)[is_early]
        return fitted

    def _count_weights(self) -> int:
        return self._smoothers(looks_back=False)._count_weights()

    def _sizes(self) -> tuple[float, float]:
        return self._smoothers(looks_back=False)._sizes()

    def _mean_square(self) -> float:
        return self._smoothers(looks_back=False)._mean_square()

    def _noise_power(self) -> float:
        return self._smoothers(looks_back=False)._noise_power()

    def _bootstrap(self, h: int, paths: int, random: np.random.Generator, X: Any) -> Floats:
        """Paths of the plain smoothers, which know nothing of closed times or returns."""
        plain, rest = self._smoothers(), self._value("rest")
        values = plain._draw(h, paths, random, "bootstrap", X if plain._engine.regressors else None)
        values = self._engine.view_ahead(self._table[0], 0, h, X).back(values)
        is_closed = np.all(self._predict(h, (WIDEST_LEVEL,), X) == rest, axis=0)
        values[:, is_closed] = rest
        return np.maximum(values, 0) if self._value("nonnegative") else values

    def _of_effects(self) -> list[str]:
        if not self._engine.is_format2:
            return effects.describe(self._engine, self._table[0], self._past.regressors)
        pool = self._smoothers(looks_back=False)
        columns = np.flatnonzero(pool.best._part("left_out") == 0).tolist()
        used = [self._past.regressors.name(column) for column in columns]
        lines = [f"regressors used: {', '.join(used)}"] if used else []
        return lines + pool._findings(int(self._value("shut_column")) - 1)

    def summary(self) -> str:
        """What it expects, what it found and when, and each candidate's weight or why it has none.

        Returns
        -------
        str

        Examples
        --------
        >>> import hwc
        >>> print(hwc.Auto(7).fit([30, 32, 31, 35, 40, 52, 0] * 8).summary())
        Auto fitted to 56 points, period 7
          ...
          closed: always zero at 1 of every 7 steps, last at position 55
          ...
        """
        from hwc._models.auto import outlook
        from hwc._models.auto.findings import Report

        findings = Report(self._engine, self._table[0], self._past).lines(self._of_effects())
        lines = [*outlook.describe(self), *findings]
        return self._smoothers(looks_back=False)._report(lines, self._candidates(looks_back=False))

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

    def _kept_fresh(self, new: Observed) -> Self:
        """A new estimate would be the whole blend again."""
        return self._updated(new)

    def _upkeep(self) -> None:
        return None


def _of_smoother(name: str) -> Any:
    return property(lambda fit: getattr(fit._smoothers(looks_back=False).best, name))


@saved
class SmootherFit(CandidateFit):
    """One of Auto's plain smoothers on its own, with the effects of regressors around it.

    Its states and criteria are those of the smoother, on the series without the effects.
    """

    __slots__ = ()
    model = _of_smoother("model")
    state, initial_state = _of_smoother("state"), _of_smoother("initial_state")
    sigma, evaluations = _of_smoother("sigma"), _of_smoother("evaluations")
    aic, aicc, bic = _of_smoother("aic"), _of_smoother("aicc"), _of_smoother("bic")
    loglik = _of_smoother("loglik")

    @property
    def coefficients(self) -> Floats:
        """The slope of a straight line through what each regressor adds."""
        slopes = self._engine.of_inputs(self._table[0], "slope")
        return read_only(slopes[: self._engine.regressors].copy())
