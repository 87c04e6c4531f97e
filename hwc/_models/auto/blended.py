"""The blend of Auto: its smoothers, and candidates from other families."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Self, cast

import numpy as np

import hwc
from hwc._base.arrays import Bools, Floats, read_only
from hwc._base.errors import InputError
from hwc._base.frozen import FrozenMap
from hwc._base.names import require, saved_as
from hwc._data.inputs import Observed
from hwc._data.panel import from_observed
from hwc._data.past import Past, Points, only_link
from hwc._data.regressors import NO_REGRESSORS
from hwc._models.auto import effects, renewal
from hwc._models.auto.candidates import AMPLE_POINTS
from hwc._models.auto.pooled import PoolCore
from hwc._models.auto.report import Candidate, headline, heaviest_first, report
from hwc._models.auto.window import long_span, proposed_seasons, short_span
from hwc._models.blend import BlendCore
from hwc._models.rows import Upkeep
from hwc._models.seasons import DETECTION_WINDOW
from hwc._models.smoothing.core import HoltWintersCore
from hwc._native.blend import View
from hwc._native.driver import Driver
from hwc._native.records import Records
from hwc._native.status import OK, failure
from hwc._released import rows2
from hwc._results.components import Decomposition
from hwc._results.explanation import Effect, Switches, without_regressors
from hwc._results.fit_core import FitCore, Sizes
from hwc._results.protocols import AnyModel
from hwc._results.wanted import MEAN

# An interval that has nothing but the resting value even at this level is that of a closed time.
WIDEST_LEVEL = 99.8
# A fit is the whole blend, or one candidate or plain smoother of it that has all the weight. Files
# know it by these names.
WHOLE, ONE_CANDIDATE, ONE_SMOOTHER = "BlendedFit", "CandidateFit", "SmootherFit"
PLAIN = 0  # The plain smoothers are the first candidate.


def _restorer(role: str) -> Callable[..., BlendedCore]:
    def restore(model: hwc.Auto, past: Past, records: Records) -> BlendedCore:
        return BlendedCore(model, past, records.engine, records.table, role)

    return restore


@saved_as(WHOLE, _restorer(WHOLE))
@saved_as(ONE_CANDIDATE, _restorer(ONE_CANDIDATE))
@saved_as(ONE_SMOOTHER, _restorer(ONE_SMOOTHER))
class BlendedCore(BlendCore):
    __slots__ = ("role",)

    model: hwc.Auto

    def __init__(
        self, model: AnyModel, past: Past, engine: Driver, table: Floats, role: str = WHOLE
    ) -> None:
        super().__init__(model, past, engine, table)
        self.role = role

    @property
    def saved_name(self) -> str:
        return self.role

    def with_row(self, past: Past, engine: Driver, table: Floats) -> Self:
        return type(self)(self.model, past, engine, table, self.role)

    def face(self) -> hwc.AutoFit[object]:
        if self.role == ONE_CANDIDATE:
            return hwc.CandidateFit(self)
        return hwc.SmootherFit(self) if self.role == ONE_SMOOTHER else hwc.AutoFit(self)

    def validate(self) -> None:
        super().validate()
        require(self.value("status", 0) == 0 and self.value("origin") <= self.past.length)
        for index, member in enumerate(self.engine.members):
            if member.engine and not self.value("status", index):
                require(member.engine.ok(self.engine.smoothers(self.row, index).records))

    @property
    def fills_holes(self) -> bool:
        return not self.engine.is_format2

    def note_reach(self, future: Floats) -> None:
        only = np.zeros(1, np.int64)
        effects.note_reach(self.engine, self.table, only, future[np.newaxis], self.past.regressors)

    def switches(self) -> Switches:
        known, engine = self.past.regressors, self.engine

        def means(on: Iterable[Effect], h: int, X: Floats | None) -> Floats:
            table = effects.with_only(engine, self.table, known, set(on))
            fit = self.with_row(self.past, engine, table)
            return fit.stack(h, (), without_regressors(X, known, on), None)[MEAN]

        return Switches(
            effects.acting(engine, self.row, known),
            means,
            effects.closing_regressors(engine, self.row, known),
        )

    # ---- Estimating again ----

    def kept_fresh(self, new: Observed) -> BlendedCore:
        moved = self.updated(new)
        # A new estimate of one candidate would be the whole blend again.
        if self.role != WHOLE or not self.engine.is_stale(self.table, new.y, new.X):
            return moved
        if moved.past.chunks:
            return moved.refit()
        if not moved.value("warned"):
            renewal.warn_of_staleness("this fit", "it holds no history")
            moved.engine.value(moved.table, "warned")[:] = 1
        return moved

    def refit(self) -> BlendedCore:
        first = max(self.engine.origin(self.row), self.past.dropped)
        fresh = cast(BlendedCore, self.fitted_anew(self.past.observed(first)))
        renewal.count_from_start(fresh.engine, fresh.table, np.array([first]))
        return fresh.with_past(self.past)

    def upkeep(self) -> Upkeep | None:
        engine, past = self.engine, self.past
        if engine.is_format2 or self.role != WHOLE:
            return None
        proposed = proposed_seasons(self.model, past.timeline.seasons if past.timeline else None)
        periods = proposed.periods if proposed else engine.periods
        at_hand = past.length - past.dropped if past.chunks else 0
        # Years of hours are kept only if they came with the fit.
        kept = min(engine.window, max(at_hand, long_span(periods), DETECTION_WINDOW))
        used = int(self.value("points_used"))
        # A longer history would bring more candidates or periods, or show the period better.
        grown = max(AMPLE_POINTS, 2 * max(periods, default=1)) if proposed else DETECTION_WINDOW
        length = int(self.value("length"))
        return Upkeep(kept, min(used, short_span(periods)), length if length < grown else 0)

    def latest_errors(self, count: int) -> Floats:
        """Of one step, at a cost that does not go by the points that were dropped."""
        y, X = self.past.since(self.past.dropped)
        table, origins = self.table.copy(), np.arange(len(y) - count, len(y))
        renewal.count_from_start(self.engine, table, np.array([-self.past.dropped]))
        return y[origins] - self.engine.backcast(table[0], y, X, origins, 1)[:, 0]

    def recent(self) -> Self:
        past = self.past
        if not past.chunks:
            return self
        kept, dropped = from_observed([past.observed(past.dropped)]), np.array([past.dropped])
        (first,) = renewal.first_recent(self.engine, self.table, kept, dropped).tolist()
        return self.with_past(past.trimmed(first))

    # ---- The candidates ----

    def _points(self) -> Points:
        """The series, for a look back."""
        if self.past.dropped > self.value("origin") + self.value("start"):
            raise InputError(
                "this fit was estimated on points that history='recent' has since dropped, so it "
                "cannot look back; call refit() first"
            )
        return self.past.points()

    def backcast(self, origins: range, h: int) -> Floats:
        return self.engine.backcast(self.row, *self._points(), np.array(origins, np.int64), h)

    def _view(self, index: int) -> View:
        return self.engine.view(self.row, index, *self._points())

    def smoothers(self, index: int = PLAIN, *, looks_back: bool = True) -> PoolCore:
        """A candidate's pool, as a fit to the series that it saw if it `looks_back`."""
        engine, records = self.engine.smoothers(self.table, index)
        table, past, origin = records.copy(), self.past, self.value("origin")
        # A pool counts positions from the start of the series.
        table[:, engine.places("skipped")] += origin
        table[:, engine.places("lead_in")] += 0 if self.value("launch") else origin
        if looks_back and past.chunks:
            X = past.points().X if engine.regressors else None
            past = past._replace(chunks=only_link(self._view(index).seen, X), gaps=0, dropped=0)
        past = past if engine.regressors else past._replace(regressors=NO_REGRESSORS)
        return PoolCore(self.model, past, engine, table)

    def shares(self) -> Floats:
        return self.engine.field(self.row, "weight")

    def _only(self, index: int) -> Floats:
        """A table in which that candidate has all the weight."""
        table = self.table.copy()
        for other in range(len(self.engine.members)):
            self.engine.part(table, "weight", other)[:] = other == index
            self.engine.part(table, "score", other)[:] = 0 if other == index else -1e4
        return table

    def _with_effects(self, plain: PoolCore, index: int) -> FitCore:
        """One of the plain smoothers, as a fit that takes the same X as this one."""
        if plain.engine.regressors == self.engine.regressors:
            return plain.member(index)
        table = self._only(PLAIN)
        engine, records = self.engine.smoothers(table, PLAIN)
        for other in range(len(engine.specs)):
            engine.part(engine.record(records, other), "weight", other)[:] = other == index
        return BlendedCore(self.model, self.past, self.engine, table, ONE_SMOOTHER)

    def candidates(self, *, looks_back: bool = True) -> tuple[Candidate[object], ...]:
        shares, plain = self.shares().tolist(), self.smoothers(looks_back=looks_back)
        fit_of = functools.partial(self._with_effects, plain) if looks_back else None
        found = [x._replace(weight=x.weight * shares[PLAIN]) for x in plain.candidates(fit_of)]
        for index, own in list(enumerate(self.engine.members))[1:]:
            if self.value("status", index):
                reason = failure(self.row[self.engine.pool.columns[index] :])
                found.append(Candidate(own.name, 0.0, str(reason), None))
            else:
                alone = BlendedCore(
                    self.model, self.past, self.engine, self._only(index), ONE_CANDIDATE
                )
                found.append(Candidate(own.name, shares[index], OK, hwc.CandidateFit(alone)))
        return heaviest_first(found)

    def weights(self) -> Mapping[str, float]:
        first, *others = self.shares().tolist()
        found = {k: x * first for k, x in self.smoothers(looks_back=False).weights().items()}
        found |= {x.name: share for x, share in zip(self.engine.members[1:], others, strict=True)}
        names = sorted(found, key=found.__getitem__, reverse=True)
        return FrozenMap((name, found[name]) for name in names if found[name] > 0)

    def best(self) -> FitCore:
        """The heaviest plain smoother, as a fit that takes the same X as this one."""
        plain = self.smoothers()
        return self._with_effects(plain, int(plain.shares().argmax()))

    def best_smoother(self) -> HoltWintersCore:
        """The same smoother without the effects, for what its record says."""
        return self.smoothers(looks_back=False).best()

    def slopes(self) -> Floats:
        slopes = self.engine.of_inputs(self.row, "slope")
        return read_only(slopes[: self.engine.regressors].copy())

    def _heaviest_pool(self) -> int:
        """Of the candidates that are smoothers in the units of the series."""
        is_pool = [bool(x.engine) and not x.scale for x in self.engine.members]
        return int(np.where(is_pool, self.shares(), -1).argmax())

    def decomposition(self) -> Decomposition:
        index = self._heaviest_pool()
        best, view = self.smoothers(index).best(), self._view(index)
        parts = best.decomposition()
        added = view.offsets + (view.factors - 1) * np.nan_to_num(best.fitted())
        return parts._replace(level=parts.level + added)

    def outliers(self) -> Bools:
        marks, origin = np.zeros(self.past.length, bool), self.engine.origin(self.row)
        if self.engine.is_format2:
            (index,) = rows2.clipping_candidate(self.engine, self.table).tolist()
            return self.smoothers(index).best().outliers() if index else marks
        for one in self.engine.findings(self.row):
            marks[origin + one.first : origin + one.end] |= one.kind == "outlier"
        unread = origin + int(self.value("fitted_length"))
        if unread < len(marks) and self.past.chunks:
            marks[unread:] = self.smoothers().best().outliers()[unread:]
        return marks

    def fitted(self) -> Floats:
        """Before the points that the candidates were estimated on, `best` stands in."""
        fitted, origin = super().fitted(), self.engine.origin(self.row)
        if (is_early := np.isnan(fitted)).any():
            view = self._view(PLAIN)
            rest = self.value("rest")
            is_idle = (self._points().y == rest) & np.isnan(view.seen)
            is_idle[origin : origin + int(self.value("launch"))] = True
            predicted = view.back(self.smoothers().best().fitted())
            fitted[is_early] = np.where(is_idle, rest, predicted)[is_early]
        return fitted

    def count_weights(self) -> int:
        return self.smoothers(looks_back=False).count_weights()

    def sizes(self) -> Sizes:
        return self.smoothers(looks_back=False).sizes()

    def mean_square(self) -> float:
        return self.smoothers(looks_back=False).mean_square()

    def noise_power(self) -> float:
        return self.smoothers(looks_back=False).noise_power()

    def _bootstrap(
        self, h: int, paths: int, random: np.random.Generator, X: Floats | None
    ) -> Floats:
        """Paths of the plain smoothers, which know nothing of closed times or returns."""
        plain, rest = self.smoothers(), self.value("rest")
        values = plain.draw(h, paths, random, "bootstrap", X if plain.engine.regressors else None)
        values = self.engine.view_ahead(self.row, PLAIN, h, X).back(values)
        is_closed = np.all(self.predict(h, (WIDEST_LEVEL,), X) == rest, axis=0)
        values[:, is_closed] = rest
        return np.maximum(values, 0) if self.value("nonnegative") else values

    # ---- In words ----

    def _of_effects(self) -> list[str]:
        if not self.engine.is_format2:
            return effects.describe(self.engine, self.row, self.past.regressors)
        pool = self.smoothers(looks_back=False)
        columns = np.flatnonzero(pool.best().part("left_out") == 0).tolist()
        used = [self.past.regressors.name(column) for column in columns]
        lines = [f"regressors used: {', '.join(used)}"] if used else []
        return lines + pool.findings(int(self.value("shut_column")) - 1)

    def summary(self) -> str:
        from hwc._models.auto import expectations
        from hwc._models.auto.findings import Report

        findings = Report(self.engine, self.row, self.past).lines(self._of_effects())
        title = self.smoothers(looks_back=False).title()
        lines = [*expectations.describe(self), *findings]
        return report(title, lines, self.candidates(looks_back=False))

    def headline(self) -> str:
        return headline(self.smoothers(looks_back=False).title(), self.weights())
