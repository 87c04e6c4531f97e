"""The fit of a structural model."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from hwc._base.arrays import Floats, require_finite
from hwc._base.errors import warn
from hwc._base.frozen import FrozenMap
from hwc._base.names import require, saved
from hwc._data.inputs import Observed, Past
from hwc._models.kalman.structure import Structural
from hwc._native.threads import interruptible
from hwc._results.components import Components, LikelihoodFit
from hwc._results.fit import format_rows, upheld
from hwc._results.forecast import stack_gaussian
from hwc._results.paths import SimulatingFit


def _run(
    model: Structural,
    variances: Floats,
    y: Floats,
    state: Floats,
    covariance: Floats,
    smooth: bool = False,
    turn: int = 0,
) -> Floats:
    """Moves `state` and `covariance` on. Returns predictions, variances and smoothed parts."""
    out = np.empty((len(variances) + 1 if smooth else 2, len(y)))
    structure = model._structure()
    interruptible(
        lambda cancel: structure.filter(variances, y, turn, state, covariance, out, cancel),
        len(y) * covariance.size,
    )
    return out


def remainder(model: Structural, start: Floats, y: Floats) -> Floats:
    """`y` less the path of a state that starts at `start` and never drifts."""
    variances, still = np.zeros(len(model._fixed())), np.zeros((len(start), len(start)))
    return y - _run(model, variances, np.full(len(y), np.nan), start.copy(), still)[0]


@saved
class Estimates(NamedTuple):
    """States are in the series' units; variances and covariances in those of `scale` squared."""

    variances: Floats
    scale: float
    start: Floats  # the prior mean of the state at the first observation
    first: int
    converged: bool


def filter_series(model: Structural, past: Past, found: Estimates) -> KalmanFit:
    before = KalmanFit(model, past, found, found.start, model._prior(), np.zeros(4))
    y = past.arrays()[0]
    fit = before._filtered(y[found.first :], past)
    fit._sums[3] = np.nansum((y - fit._fitted()) ** 2)
    return fit


@saved
class KalmanFit(SimulatingFit, LikelihoodFit):
    """A fitted `Kalman`."""

    __slots__ = ("_covariance", "_found", "_state", "_sums", "_turn")

    def __init__(
        self,
        model: Structural,
        past: Past,
        found: Estimates,
        state: Floats,
        covariance: Floats,
        sums: Floats,
        turn: int = 0,
    ) -> None:
        super().__init__(model, past)
        self._found, self._state, self._covariance = found, state, covariance
        self._sums = sums  # observations, log variances, standardised squares, plain squares
        self._turn = turn  # steps for which the frame of the state has turned with the harmonics

    def _arguments(self) -> dict[str, Any]:
        return self._named("model", "past", "found", "state", "covariance", "sums", "turn")

    def _validate(self) -> None:
        found, size = self._found, len(self._model._prior())
        arrays = (found.variances, found.start, self._state, self._covariance, self._sums)
        shapes = [self._model._fixed().shape, (size,), (size,), (size, size), (4,)]
        require([x.shape for x in arrays if x.dtype == np.float64] == shapes)
        require(found.scale >= 0 and math.isfinite(found.scale * found.scale))
        require(type(self._turn) is int and 0 <= self._turn <= self._past.length < 2**62)
        require(1 <= self._sums[0] <= self._past.length)
        require(type(found.first) is int and 0 <= found.first < self._past.length)

    def _advanced(self, y: Floats, X: Floats | None, past: Past) -> Self:
        require_finite("y_new", y, gaps=True)
        later = self._filtered(y, past)
        if self._is_fixed() and later._is_contradicted() and not self._is_contradicted():
            warn(
                "the errors are now far larger than the fixed variances allow, so the intervals "
                "are too narrow; fit again, with larger or estimated variances"
            )
        return later

    def _is_fixed(self) -> bool:
        return bool(np.any(self._model._fixed() > 0))

    def _unit(self) -> float:
        """The variance that the others are multiples of, as the errors so far bear it out."""
        count, _, squares, _ = self._sums.tolist()
        assumed, observed = self._found.scale**2, squares / max(count - self._model._rank(), 1)
        # An exact fit leaves errors of rounding only.
        rounding = (1e-12 * np.abs(self._found.start).max()) ** 2
        return float(upheld(assumed, observed if observed > rounding else 0.0))

    def _is_contradicted(self) -> bool:
        return self._unit() != self._found.scale**2

    def _scale(self) -> float:
        rescaled = self._is_contradicted() and not self._is_fixed()
        return math.sqrt(self._unit()) if rescaled else self._found.scale

    def _rewound(self, length: int) -> Self:
        past, state = self._past.until(length), self._blind_start()
        before = type(self)(
            self._model, past, self._found, state, self._model._prior(), np.zeros(4)
        )
        return before._filtered(past.arrays()[0][self._found.first :], past)

    def _mean_square(self) -> float:
        return self.sse / max(self._sums[0] - self._model._rank(), 1)

    def _blind_start(self) -> Floats:
        """A prior mean that, unlike the fit's own, knows only the first observation."""
        state = np.zeros(len(self._found.start))
        state[0] = self._past.arrays()[0][self._found.first]
        return state

    def _filtered(self, y: Floats, past: Past) -> Self:
        state, covariance = self._state.copy(), self._covariance.copy()
        prediction, variance = _run(
            self._model, self._found.variances, y, state, covariance, turn=self._turn
        )
        seen = ~np.isnan(y)
        squares, variance = (y - prediction)[seen] ** 2, variance[seen]
        settled = squares[max(self._model._rank() - int(self._sums[0]), 0) :]
        sums = [len(squares), np.log(variance).sum(), (squares / variance).sum(), settled.sum()]
        return type(self)(
            self._model,
            past,
            self._found,
            state,
            covariance,
            self._sums + sums,
            self._turn + len(y),
        )

    def _refiltered(self, seen: Observed) -> Any:
        return dataclasses.replace(self._model, variances=self.params).fit(seen)

    def _replay(self, smooth: bool = False) -> Floats:
        y = self._past.arrays()[0]
        out = np.full((len(self._found.variances) + 1 if smooth else 2, len(y)), np.nan)
        state = self._found.start.copy() if smooth else self._blind_start()
        prior = self._model._prior()
        out[:, self._found.first :] = _run(
            self._model, self._found.variances, y[self._found.first :], state, prior, smooth
        )
        out[:2, : np.flatnonzero(~np.isnan(y))[self._model._rank() - 1] + 1] = np.nan
        return out

    def _fitted(self) -> Floats:
        return self._replay()[0]

    def _errors(self) -> Floats:
        prediction, variance = self._replay()
        return (self._past.arrays()[0] - prediction) / np.sqrt(variance)

    def _predict(self, h: int, levels: tuple[float, ...], X: Floats | None) -> Floats:
        state, covariance = self._state.copy(), self._covariance.copy()
        mean, variance = _run(
            self._model,
            self._found.variances,
            np.full(h, np.nan),
            state,
            covariance,
            turn=self._turn,
        )
        return stack_gaussian(mean, self._scale() * np.sqrt(np.abs(variance)), levels)

    def _draw(self, h: int, paths: int, random: np.random.Generator, errors: str, X: Any) -> Floats:
        if errors == "bootstrap":
            raise self._without_bootstrap()
        irregular, of_level, of_slope, *of_seasons = np.sqrt(np.abs(self._found.variances))
        sizes, directions = np.linalg.eigh(self._covariance)
        root = directions * np.sqrt(np.maximum(sizes, 0))
        starts = root @ random.standard_normal((len(root), paths))

        def walk(start: Floats, deviation: float, drift: Any = 0.0) -> Floats:
            steps = random.normal(0.0, deviation, (paths, h - 1)) + drift
            return np.column_stack([start, steps]).cumsum(axis=1)

        slope = walk(starts[1], of_slope)
        noise = walk(starts[0], of_level, slope[:, :-1]) + random.normal(0.0, irregular, (paths, h))
        # The state is in a frame that turns with the harmonics, so their weights turn instead.
        time = self._turn + np.arange(h)
        pairs = starts[2:].reshape(-1, 2, paths)
        for (first, second), angle, season in zip(pairs, *self._model._waves(), strict=True):
            noise += walk(first, of_seasons[season]) * np.cos(angle * time)
            noise += walk(second, of_seasons[season]) * np.sin(angle * time)
        return self._predict(h, (), None)[0] + self._scale() * noise

    def _periods(self) -> tuple[float, ...]:
        return self._model._periods()

    def _count_weights(self) -> int:
        return max(int(np.isnan(self._model._fixed()).sum()) - 1, 0)

    @property
    def params(self) -> Mapping[str, Any]:
        """The variances: irregular, level, trend, and seasonal with one per period."""
        irregular, level, trend, *seasonal = (self._found.variances * self._scale() ** 2).tolist()
        named: dict[str, Any] = {"irregular": irregular, "level": level}
        named |= {"trend": trend} if self._model.trend else {}
        return FrozenMap(named | ({"seasonal": tuple(seasonal)} if seasonal else {}))

    @property
    def components(self) -> Components:
        """Level, slope and seasons at each point, smoothed: given the whole series."""
        rows = [self._past.labelled(row) for row in self._replay(smooth=True)[2:]]
        return Components._of(rows, self._model.trend)

    @property
    def sse(self) -> float:
        """Sum of squared `residuals`."""
        return float(self._sums[3])

    @property
    def loglik(self) -> float:
        """The diffuse log-likelihood; infinite for a perfect fit."""
        if not (scale := self._scale()):
            return math.inf
        (count, logs, squares, _), rank = self._sums.tolist(), self._model._rank()
        deviance = count * math.log(2 * math.pi) + logs + squares / scale**2
        deviance += 2 * (count - rank) * math.log(scale) - rank * math.log(
            self._model._prior()[0, 0]
        )
        return float(-0.5 * deviance)

    def _sizes(self) -> tuple[float, float]:
        return int(np.isnan(self._model._fixed()).sum()) + self._model._rank(), float(self._sums[0])

    def _deviance(self) -> tuple[float, float]:
        """The points that pin down the initial state have no error, and count as the others do."""
        count = float(self._sums[0])
        return -2 * self.loglik * count / max(count - self._model._rank(), 1), count

    @property
    def converged(self) -> bool:
        """Whether the search met its tolerance."""
        return self._found.converged

    def summary(self) -> str:
        rows = {f"{name} variance": value for name, value in self.params.items()}
        rows |= {name: getattr(self, name) for name in ("loglik", "aic", "bic", "converged")}
        if self._is_contradicted():
            rows["the errors"] = (
                "contradict the fixed variances"
                if self._is_fixed()
                else "outgrew the fitted variances, which were scaled up"
            )
        return format_rows(f"{self._model!r} fitted to {self._past.extent}", rows)
