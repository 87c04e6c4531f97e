"""Filters, smooths, forecasts and simulates a structural model."""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple, Self

import numpy as np

import hwc
from hwc._base.arrays import Floats, require_finite
from hwc._base.errors import warn
from hwc._base.names import require, saved, saved_as
from hwc._data.inputs import Observed
from hwc._data.past import Past
from hwc._models.kalman.structure import (
    DIFFUSE,
    FIRST_HARMONIC,
    LEVEL,
    SLOPE,
    StateSpace,
    state_space,
)
from hwc._native.threads import interruptible
from hwc._results.components import Decomposition
from hwc._results.fit_core import FitCore, Sizes, core_of, revised_variance
from hwc._results.forecast import stack_gaussian
from hwc._results.likelihood import Likelihood
from hwc._results.parameters import Parameter, Parameters
from hwc._results.reports.summaries import format_rows
from hwc._results.wanted import MEAN

# The filter gives these rows. The smoothed level, slope and seasons follow, if asked for.
PREDICTION, VARIANCE, FIRST_SMOOTHED = range(3)
# A fit keeps these sums over its observations.
COUNT, LOG_VARIANCES, STANDARDISED_SQUARES, SQUARES = range(4)
SUMS = 4


def _run(
    space: StateSpace,
    variances: Floats,
    y: Floats,
    state: Floats,
    covariance: Floats,
    smooth: bool = False,
    turn: int = 0,
) -> Floats:
    """Moves `state` and `covariance` on. Returns predictions, variances and smoothed parts."""
    out = np.empty((len(variances) + 1 if smooth else 2, len(y)))
    structure = space.to_core()
    interruptible(
        lambda cancel: structure.filter(variances, y, turn, state, covariance, out, cancel),
        len(y) * covariance.size,
    )
    return out


def remainder(space: StateSpace, start: Floats, y: Floats) -> Floats:
    """`y` less the path of a state that starts at `start` and never drifts."""
    variances = np.zeros(len(space.fixed()))
    still = np.zeros((space.size, space.size))
    return y - _run(space, variances, np.full(len(y), np.nan), start.copy(), still)[PREDICTION]


@saved
class Estimates(NamedTuple):
    """States are in the series' units; variances and covariances in those of `scale` squared.

    `start` is the prior mean of the state at the `first` observation.
    """

    variances: Floats
    scale: float
    start: Floats
    first: int
    converged: bool


def filter_series(model: hwc.Kalman, past: Past, found: Estimates) -> KalmanCore:
    before = KalmanCore(model, past, found, found.start, state_space(model).prior(), np.zeros(SUMS))
    y = past.points().y
    fit = before.filtered(y[found.first :], past)
    fit.sums[SQUARES] = np.nansum((y - fit.fitted()) ** 2)
    return fit


@saved_as("KalmanFit")
class KalmanCore(FitCore):
    """`turn` counts the steps for which the frame of the state has turned with the harmonics."""

    __slots__ = ("_covariance", "_space", "_state", "_turn", "found", "sums")

    model: hwc.Kalman

    def __init__(
        self,
        model: hwc.Kalman,
        past: Past,
        found: Estimates,
        state: Floats,
        covariance: Floats,
        sums: Floats,
        turn: int = 0,
    ) -> None:
        super().__init__(model, past)
        self.found = found
        self.sums = sums
        self._space = state_space(model)
        self._state = state
        self._covariance = covariance
        self._turn = turn

    def face(self) -> hwc.KalmanFit[object]:
        return hwc.KalmanFit(self)

    def saved_arguments(self) -> dict[str, object]:
        return {
            "model": self.model,
            "past": self.past,
            "found": self.found,
            "state": self._state,
            "covariance": self._covariance,
            "sums": self.sums,
            "turn": self._turn,
        }

    def validate(self) -> None:
        found, size = self.found, self._space.size
        arrays = (found.variances, found.start, self._state, self._covariance, self.sums)
        shapes = [self._space.fixed().shape, (size,), (size,), (size, size), (SUMS,)]
        require([x.shape for x in arrays if x.dtype == np.float64] == shapes)
        require(found.scale >= 0 and math.isfinite(found.scale * found.scale))
        require(type(self._turn) is int and 0 <= self._turn <= self.past.length < 2**62)
        require(1 <= self.sums[COUNT] <= self.past.length)
        require(type(found.first) is int and 0 <= found.first < self.past.length)

    def advanced(self, y: Floats, X: Floats | None, past: Past) -> Self:
        require_finite("y_new", y, gaps=True)
        later = self.filtered(y, past)
        if self._is_fixed() and later.is_contradicted() and not self.is_contradicted():
            warn(
                "the errors are now far larger than the fixed variances allow, so the intervals "
                "are too narrow; fit again, with larger or estimated variances"
            )
        return later

    def _is_fixed(self) -> bool:
        return bool(np.any(self._space.fixed() > 0))

    def _unit(self) -> float:
        """The variance that the others are multiples of, as the errors so far bear it out."""
        count, _, squares, _ = self.sums.tolist()
        assumed, observed = self.found.scale**2, squares / max(count - self._space.rank, 1)
        # An exact fit leaves errors of rounding only.
        rounding = (1e-12 * np.abs(self.found.start).max()) ** 2
        return float(revised_variance(assumed, observed if observed > rounding else 0.0))

    def is_contradicted(self) -> bool:
        return self._unit() != self.found.scale**2

    def _scale(self) -> float:
        rescaled = self.is_contradicted() and not self._is_fixed()
        return math.sqrt(self._unit()) if rescaled else self.found.scale

    def rewound(self, length: int) -> Self:
        past, state = self.past.until(length), self._blind_start()
        before = type(self)(
            self.model, past, self.found, state, self._space.prior(), np.zeros(SUMS)
        )
        return before.filtered(past.points().y[self.found.first :], past)

    def mean_square(self) -> float:
        return self.sse() / max(self.sums[COUNT] - self._space.rank, 1)

    def _blind_start(self) -> Floats:
        """A prior mean that, unlike the fit's own, knows only the first observation."""
        state = np.zeros(len(self.found.start))
        state[LEVEL] = self.past.points().y[self.found.first]
        return state

    def filtered(self, y: Floats, past: Past) -> Self:
        state, covariance = self._state.copy(), self._covariance.copy()
        prediction, variance = _run(
            self._space, self.found.variances, y, state, covariance, turn=self._turn
        )
        seen = ~np.isnan(y)
        squares, variance = (y - prediction)[seen] ** 2, variance[seen]
        settled = squares[max(self._space.rank - int(self.sums[COUNT]), 0) :]
        sums = [len(squares), np.log(variance).sum(), (squares / variance).sum(), settled.sum()]
        return type(self)(
            self.model,
            past,
            self.found,
            state,
            covariance,
            self.sums + sums,
            self._turn + len(y),
        )

    def refiltered(self, seen: Observed) -> FitCore:
        return core_of(dataclasses.replace(self.model, variances=self.params()).fit(seen))

    def _replay(self, smooth: bool = False) -> Floats:
        y = self.past.points().y
        out = np.full((len(self.found.variances) + 1 if smooth else 2, len(y)), np.nan)
        state = self.found.start.copy() if smooth else self._blind_start()
        prior = self._space.prior()
        out[:, self.found.first :] = _run(
            self._space, self.found.variances, y[self.found.first :], state, prior, smooth
        )
        last_needed = np.flatnonzero(~np.isnan(y))[self._space.rank - 1]
        out[:FIRST_SMOOTHED, : last_needed + 1] = np.nan
        return out

    def fitted(self) -> Floats:
        return self._replay()[PREDICTION]

    def errors(self) -> Floats:
        prediction, variance = self._replay()
        return (self.past.points().y - prediction) / np.sqrt(variance)

    def predict(self, h: int, levels: tuple[float, ...], X: Floats | None) -> Floats:
        state, covariance = self._state.copy(), self._covariance.copy()
        mean, variance = _run(
            self._space,
            self.found.variances,
            np.full(h, np.nan),
            state,
            covariance,
            turn=self._turn,
        )
        return stack_gaussian(mean, self._scale() * np.sqrt(np.abs(variance)), levels)

    def draw(
        self, h: int, paths: int, random: np.random.Generator, errors: str, X: Floats | None
    ) -> Floats:
        if errors == "bootstrap":
            raise self._without_bootstrap()
        irregular, of_level, of_slope, *of_seasons = np.sqrt(np.abs(self.found.variances))
        sizes, directions = np.linalg.eigh(self._covariance)
        root = directions * np.sqrt(np.maximum(sizes, 0))
        starts = root @ random.standard_normal((len(root), paths))

        def walk(start: Floats, deviation: float, drift: Floats | float = 0.0) -> Floats:
            steps = random.normal(0.0, deviation, (paths, h - 1)) + drift
            return np.column_stack([start, steps]).cumsum(axis=1)

        slope = walk(starts[SLOPE], of_slope)
        noise = walk(starts[LEVEL], of_level, slope[:, :-1]) + random.normal(
            0.0, irregular, (paths, h)
        )
        # The state is in a frame that turns with the harmonics, so their weights turn instead.
        time = self._turn + np.arange(h)
        pairs = starts[FIRST_HARMONIC:].reshape(-1, 2, paths)
        for (first, second), angle, season in zip(
            pairs, self._space.angles, self._space.seasons, strict=True
        ):
            noise += walk(first, of_seasons[season]) * np.cos(angle * time)
            noise += walk(second, of_seasons[season]) * np.sin(angle * time)
        return self.predict(h, (), None)[MEAN] + self._scale() * noise

    def periods(self) -> tuple[float, ...]:
        return self._space.periods

    def count_weights(self) -> int:
        return max(int(np.isnan(self._space.fixed()).sum()) - 1, 0)

    def params(self) -> Parameters:
        irregular, level, trend, *seasonal = (self.found.variances * self._scale() ** 2).tolist()
        named: dict[str, Parameter] = {"irregular": irregular, "level": level}
        if self.model.trend:
            named["trend"] = trend
        if seasonal:
            named["seasonal"] = tuple(seasonal)
        return Parameters(named)

    def decomposition(self) -> Decomposition:
        level, trend, *seasons = self._replay(smooth=True)[FIRST_SMOOTHED:]
        return Decomposition(level, trend if self.model.trend else None, seasons)

    def sse(self) -> float:
        return float(self.sums[SQUARES])

    def _loglik(self) -> float:
        if not (scale := self._scale()):
            return math.inf
        count, logs, squares, _ = self.sums.tolist()
        rank = self._space.rank
        deviance = count * math.log(2 * math.pi) + logs + squares / scale**2
        deviance += 2 * (count - rank) * math.log(scale) - rank * math.log(DIFFUSE)
        return float(-0.5 * deviance)

    def sizes(self) -> Sizes:
        free = int(np.isnan(self._space.fixed()).sum())
        return Sizes(free + self._space.rank, float(self.sums[COUNT]))

    def likelihood(self) -> Likelihood:
        """The points that pin down the initial state have no error, and count as the others do."""
        loglik, sizes = self._loglik(), self.sizes()
        deviance = -2 * loglik * sizes.points / max(sizes.points - self._space.rank, 1)
        return Likelihood(loglik, sizes, deviance, sizes.points)

    def summary(self) -> str:
        rows: dict[str, object] = {f"{name} variance": x for name, x in self.params().items()}
        criteria = self.likelihood()
        rows |= {name: getattr(criteria, name) for name in ("loglik", "aic", "bic")}
        rows["converged"] = self.found.converged
        if self.is_contradicted():
            rows["the errors"] = (
                "contradict the fixed variances"
                if self._is_fixed()
                else "outgrew the fitted variances, which were scaled up"
            )
        return format_rows(f"{self.model!r} fitted to {self.past.extent}", rows)
