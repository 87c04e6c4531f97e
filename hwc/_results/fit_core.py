"""The work behind a fit, on checked arrays. Each family of models fills in its own part."""

from __future__ import annotations

import abc
import copy
import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self, cast

import numpy as np

import hwc
from hwc._base import checks
from hwc._base.arrays import Bools, Floats, require_finite
from hwc._base.errors import HwcError, InputError
from hwc._data.inputs import Observed
from hwc._data.past import Past
from hwc._data.remarks import Remarks
from hwc._native.status import overflow
from hwc._results.explanation import Effect, Parts, Switches, explain, without_regressors
from hwc._results.protocols import AnyModel
from hwc._results.wanted import MEAN

if TYPE_CHECKING:
    from hwc._data.timeline import Timeline
    from hwc._results.components import Decomposition


def revised_variance(assumed: float | Floats, observed: float | Floats) -> Floats:
    """An estimated variance, or the errors' own where they contradict it.

    They do once intervals would be less than half as wide as they should.
    """
    return np.where(observed > 4 * assumed, observed, assumed)


def core_of(fit: hwc.BaseFit[object]) -> FitCore:
    # This is the one way into a fit. A public attribute would make the core a part of the API.
    return fit._core  # noqa: SLF001


def cannot_simulate(model: object) -> InputError:
    return InputError(f"the fits of {model!r} cannot simulate; use another of hwc's models")


class Sizes(NamedTuple):
    """The numbers of estimates and of points behind a likelihood."""

    estimates: float
    points: float


class FitCore(abc.ABC):
    """A fit as the layers of hwc see it. Users get its `face`. It never changes."""

    __slots__ = ("model", "past")

    can_simulate: ClassVar[bool] = True

    def __init__(self, model: AnyModel, past: Past) -> None:
        self.model = model
        self.past = past

    # ---- What every family has ----

    @abc.abstractmethod
    def face(self) -> hwc.BaseFit[object]:
        """The public object for this fit."""

    @abc.abstractmethod
    def summary(self) -> str: ...

    @abc.abstractmethod
    def predict(self, h: int, levels: tuple[float, ...], X: Floats | None) -> Floats:
        """A stack of the mean, each level's lower bound and each level's upper bound."""

    @abc.abstractmethod
    def fitted(self) -> Floats: ...

    @abc.abstractmethod
    def advanced(self, y: Floats, X: Floats | None, past: Past) -> Self: ...

    @abc.abstractmethod
    def saved_arguments(self) -> dict[str, object]: ...

    # ---- What a family may know better ----

    def errors(self) -> Floats:
        """The errors that the model takes to be white noise."""
        return self.past.points().y - self.fitted()

    def refiltered(self, seen: Observed) -> FitCore | None:
        """A fit to another series with the same weights, if the model can make one."""
        return None

    def outliers(self) -> Bools:
        return np.zeros(self.past.length, bool)

    def rewound(self, length: int) -> FitCore | None:
        """This fit as it stood after that many points, if the model can tell."""
        return None

    def central(self, h: int) -> Floats:
        """What `fitted` would be over the next steps, were they gaps."""
        return self.stack(h, (), None, None)[MEAN]

    def backcast(self, origins: range, h: int) -> Floats:
        """Point forecasts from past origins, a row for each; NaN if the model cannot tell."""
        out, y = np.full((len(origins), h), np.nan), self.past.points().y
        fit = self.rewound(origins[0]) if origins else None
        for row, origin in enumerate(origins):
            if not fit:
                break
            out[row] = fit.predict(h, (), None)[MEAN]
            fit = fit.advanced(y[origin : origin + origins.step], None, fit.past)
        return out

    def mean_square(self) -> float:
        """Of the one-step errors so far, if the fit knows it without its history."""
        return math.nan

    def noise_power(self) -> float:
        """The size of an error goes with this power of its prediction."""
        return 0.0

    def not_finite(self, step: int) -> HwcError:
        return overflow(step)

    @property
    def fills_holes(self) -> bool:
        """Whether a regressor may be NaN."""
        return False

    def note_reach(self, future: Floats) -> None:  # noqa: B027
        """Remarks on regressors that lie beyond what the fit has seen, if that matters."""

    def observation_shape(self) -> tuple[int, ...]:
        return ()

    def periods(self) -> tuple[float, ...]:
        return ()

    def count_weights(self) -> int:
        """Estimates that shape the autocorrelation of the errors."""
        return 0

    def switches(self) -> Switches:
        """Switched off, a regressor is zero."""
        known = self.past.regressors

        def means(on: Iterable[Effect], h: int, X: Floats | None) -> Floats:
            return self.stack(h, (), without_regressors(X, known, on), None)[MEAN]

        return Switches(range(known.count_given), means)

    def kept_fresh(self, new: Observed) -> FitCore:
        """What `refit="auto"` does."""
        return self.updated(new)

    def sse(self) -> float:
        return float(np.nansum(self.errors() ** 2))

    def sizes(self) -> Sizes | None:
        return None

    def decomposition(self) -> Decomposition:
        """Only a fit whose face has `components` is asked."""
        raise NotImplementedError

    def panels(self) -> Mapping[str, Floats]:
        """The components by the names of their plots."""
        return self.decomposition().panels(self.periods())

    def headline(self) -> str:
        """What the fit's `repr` says."""
        return f"<{self.summary().splitlines()[0]}>"

    def refit(self) -> FitCore:
        return self.fitted_anew(self.past.observed(self.past.dropped))

    def recent(self) -> Self:
        """With no more history than a new estimate needs; for most models that is all of it."""
        return self

    def draw(
        self, h: int, paths: int, random: np.random.Generator, errors: str, X: Floats | None
    ) -> Floats:
        """Sample paths, with a row for each."""
        raise cannot_simulate(self.model)

    def seed_key(self, row: int) -> int:
        """What sets the random numbers of this series apart from those of others in a batch."""
        return row

    def draw_with(
        self, h: int, paths: int, random: np.random.Generator, errors: str, X: Floats | None
    ) -> Floats:
        """As `draw`, by a generator that is this series' own."""
        return self.draw(h, paths, random, errors, X)

    # ---- What follows from those ----

    def fitted_anew(self, seen: Observed) -> FitCore:
        return core_of(cast("hwc.BaseFit[object]", self.model.fit(seen)))

    def stack(
        self, h: int, levels: tuple[float, ...], X: Floats | None, nonnegative: bool | None
    ) -> Floats:
        out = self.predict(h, levels, X)
        self.finish(out, nonnegative)
        return out

    def finish(self, out: Floats, nonnegative: bool | None) -> None:
        """Refuses a stack that is not finite, and floors it if asked. Steps are its second axis."""
        finite = np.isfinite(out)
        if np.count_nonzero(finite) < finite.size:
            _, steps, *_ = np.nonzero(~finite)
            raise self.not_finite(int(steps.min()))
        if nonnegative is not None and checks.flag("nonnegative", nonnegative):
            np.maximum(out, 0.0, out=out)

    def read_future(self, X: object, h: int) -> Floats | None:
        if X is None:
            return self.past.read_future(X, h)
        with Remarks():
            future = self.past.read_future(X, h)
            assert future is not None
            require_finite("X", future, gaps=self.fills_holes)
            self.past.regressors.note_holes(future)
            self.note_reach(future)
        return future

    def read_next(self, y_new: object, X: object) -> Observed:
        if X is None:
            return self.past.read_next(y_new, X, self.observation_shape())
        with Remarks():
            new = self.past.read_next(y_new, X, self.observation_shape())
            if self.fills_holes:
                new.regressors.note_holes(new.X, new.y)
        return new

    def parts(self, h: int, X: Floats | None) -> Parts:
        if self.observation_shape():
            raise InputError("explain needs one value for each step, and this fit has several")
        return explain(self.switches(), h, X, self.periods())

    def explanation(self, h: int, X: object) -> dict[str, Floats]:
        h, past = checks.horizon(h), self.past
        ahead, future = past.ahead(h), self.read_future(X, h)
        parts = self.parts(ahead.span, ahead.widen(future))
        columns = parts.columns(parts.seasons, past.regressors)
        return dict(zip(columns, ahead.pick_one(np.array(list(columns.values()))), strict=True))

    def updated(self, new: Observed) -> Self:
        """With the same parameters."""
        return self.advanced(new.y, new.X, self.past.extended(new.y, new.X, new.timeline))

    def with_past(self, past: Past) -> Self:
        twin = copy.copy(self)
        twin.past = past
        return twin

    def dated(self, timeline: Timeline) -> Self:
        """The same fit, with results labelled by that timeline."""
        return self.with_past(self.past._replace(timeline=timeline))

    def _resampled_errors(self, random: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """Its own, centred. Those of several variables stay together."""
        own = self.errors()
        own = own[~np.isnan(own).reshape(len(own), -1).any(axis=1)]
        if not len(own):
            raise InputError("errors='bootstrap' needs errors, and this fit has none; drop errors=")
        return random.choice(own - own.mean(axis=0), shape)

    def _without_bootstrap(self) -> InputError:
        return InputError(f"{type(self.model).__name__} has no errors='bootstrap'; drop errors=")
