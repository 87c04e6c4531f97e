"""The fit of a nested model."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats, require_finite
from hwc._base.arrays import ratio as safe_ratio
from hwc._base.errors import HwcError
from hwc._base.names import require, saved
from hwc._data.inputs import Past
from hwc._models.nested import blocks
from hwc._results.any_fit import filtered
from hwc._results.fit import BaseFit, upheld
from hwc._results.forecast import forecast_stack, stack_gaussian
from hwc._results.paths import TOO_MANY, SimulatingFit, cannot_simulate

MEASURED_BLOCKS = 500  # the latest ones, whose errors size the intervals
NO_UPDATE = "fit anew on the whole history"


@contextlib.contextmanager
def at_level(name: str) -> Iterator[None]:
    try:
        yield
    except HwcError as error:
        raise type(error)(f"{name}: {error}") from None


def _central(fit: Any, h: int) -> Any:
    return fit._central(h) if isinstance(fit, BaseFit) else fit.forecast(h).mean


def _fed(fit: Any, y: Floats) -> tuple[Any, Floats]:
    """The fit after `y`, and `y` with its predictions in the gaps; these need no history."""
    filled, gaps = y.copy(), np.isnan(y)
    edges = [0, *(np.flatnonzero(np.diff(gaps)) + 1).tolist(), len(y)] if len(y) else []
    for first, end in itertools.pairwise(edges):
        if gaps[first]:
            filled[first:end] = _central(fit, end - first)
        fit = filtered(fit, y[first:end], NO_UPDATE)
    return fit, filled


def _mean_square(fit: Any) -> float:
    return fit._mean_square() if isinstance(fit, BaseFit) else math.nan


@saved
class NestedFit(SimulatingFit):
    """A fitted `Nested`. `fine` and `coarse` are the fits of its levels, without dates."""

    __slots__ = (
        "_coarse",
        "_drift",
        "_fine",
        "_noise",
        "_offset",
        "_pending",
        "_profile",
        "_spread",
    )

    def __init__(
        self,
        model: Any,
        past: Past,
        fine: Any,
        coarse: Any,
        offset: int,
        pending: Floats,
        profile: Floats,
        spread: Floats,
        drift: float | None = None,
        noise: float = math.nan,
    ) -> None:
        super().__init__(model, past)
        self._fine, self._coarse, self._offset = fine, coarse, offset
        self._pending, self._profile = pending, profile
        self._spread = spread  # of each place's error, given its block's total
        self._drift = drift  # the share that its variance gains per block; None in version 1
        self._noise = noise  # the fine model's mean square error when those were measured

    def _arguments(self) -> dict[str, Any]:
        levels = self._named("model", "past", "fine", "coarse", "offset", "pending", "profile")
        return levels | self._named("spread", "drift", "noise")

    def _validate(self) -> None:
        ratio = self._model.ratio
        require(isinstance(self._fine, BaseFit) and isinstance(self._coarse, BaseFit))
        require(type(self._offset) is int and self._profile.shape == (3, ratio))
        require(self._spread.shape == (ratio,) and isinstance(self._noise, float))
        require(self._drift is None or 0 <= self._drift < math.inf)
        require(self._pending.shape == ((self._offset + self._past.length) % ratio, 2))

    @property
    def fine(self) -> Any:
        """The fit to the points."""
        return self._fine

    @property
    def coarse(self) -> Any:
        """The fit to the sums of the blocks."""
        return self._coarse

    def _periods(self) -> tuple[float, ...]:
        return (self._model.ratio,)

    def _errors(self) -> Floats:
        """Places that are always zero have no error to speak of."""
        places = (self._offset + np.arange(self._past.length)) % self._model.ratio
        return np.where(blocks.is_open(self._profile)[places], super()._errors(), np.nan)

    def _history(self) -> tuple[Floats, Floats, Floats]:
        """Values, fine fitted values and the past's profile, from the first block's start on."""
        y, fitted = (
            blocks.in_blocks(np.asarray(x, np.float64), self._offset, self._model.ratio)
            for x in (self._past.arrays()[0], self._fine.fitted)
        )
        first = int(self._offset > 0)
        return y[first:], fitted[first:], blocks.profiles_before(y)[:, first:]

    def _shapes(self, y: Floats, first: int, reach: int) -> Floats:
        """The fine forecasts of `reach` blocks from the start of each block from `first` on.

        They are NaN before that, and throughout if the fine model cannot be wound back.
        """
        ratio, shapes = self._model.ratio, np.full((len(y), reach, self._model.ratio), np.nan)
        start = -self._offset % ratio + first * ratio
        if isinstance(self._fine, BaseFit):
            origins = range(start, self._past.length, ratio)
            shapes[first:] = self._fine._ahead(origins, reach * ratio).reshape(-1, reach, ratio)
        return shapes

    def _fitted(self) -> Floats:
        """Each block as it was forecast at its start. Failing that, the fine fit stands."""
        y, fitted, profiles = self._history()
        shapes = self._shapes(y, int(np.isnan(fitted[:, 0]).argmin()), 1)[:, 0]
        totals = np.asarray(self._coarse.fitted, np.float64)
        if len(self._pending):
            totals = np.append(totals, _central(self._coarse, 1))
        known = np.isfinite(shapes.sum(axis=1) + totals)
        fitted[known] = blocks.reconcile(shapes[known], totals[known], profiles[:, known])
        lead = np.asarray(self._fine.fitted)[: -self._offset % self._model.ratio]
        return np.append(lead, blocks.floored(fitted, profiles))[: self._past.length]

    def _measure_shapes(self) -> tuple[Floats, float, float]:
        """The spread, drift and noise, from how earlier blocks were shared out."""
        y, fitted, profiles = self._history()
        first = max(int(np.isnan(fitted[:, 0]).argmin()), len(y) - MEASURED_BLOCKS)
        shapes = self._shapes(y, first, 2)

        def errors(actual: Floats, shape: Floats, profile: Floats) -> Floats:
            totals = np.where(np.isnan(actual), shape, actual).sum(axis=1)
            missed = actual - blocks.reconcile(np.nan_to_num(shape), np.nan_to_num(totals), profile)
            return np.where(np.isfinite(shape) & blocks.is_open(self._profile), missed, np.nan)

        near = errors(y, shapes[:, 0], profiles) if np.isfinite(shapes).any() else y - fitted
        far = errors(y[1:], shapes[:-1, 1], profiles[:, :-1])
        variance, later = blocks.variance_by_place(near), blocks.variance_by_place(far)
        drift = max(later.sum() / variance.sum() - 1, 0) if variance.any() else 0
        if hasattr(self._fine, "_sizes"):
            # In-sample errors flatter a model with many estimates; this is Akaike's correction.
            estimates, points = self._fine._sizes()
            variance *= (points + estimates) / max(points - estimates, 1)
        return np.sqrt(variance), float(drift), _mean_square(self._fine)

    def _deviation(self, count: int) -> Floats:
        """Of each place's error in the next blocks, given their totals."""
        more = np.nan_to_num(upheld(self._noise, _mean_square(self._fine)) - self._noise)
        growth = 1 + (self._drift or 0) * np.arange(count)[:, None]
        return np.sqrt((self._spread**2 + more) * growth) * blocks.is_open(self._profile)

    def _count_blocks(self, h: int) -> int:
        return -(-(len(self._pending) + h) // self._model.ratio)

    def _shared_out(self, totals: Floats) -> tuple[Floats, Floats]:
        """The mean of each place in blocks with those totals, and its share of an error in them."""
        ratio, seen, count = self._model.ratio, len(self._pending), len(totals)
        fine = forecast_stack(self._fine, count * ratio - seen, ())
        shape = np.append(np.zeros(seen), fine[0]).reshape(count, ratio)
        totals, so_far = totals.copy(), self._pending[:, 1].sum()
        totals[0] = shape[0].sum() if np.isnan(so_far) else totals[0] - so_far
        ahead = np.arange(count * ratio).reshape(count, ratio) >= seen
        mean = blocks.reconcile(shape, totals, self._profile, ahead)
        # What is left of a block bears all of its error.
        sizes = np.abs(mean).sum(axis=1, keepdims=True)
        if self._drift is None:
            sizes[0] += np.nansum(np.abs(self._pending[:, 1]))
        return mean, np.nan_to_num(safe_ratio(np.abs(mean), sizes))

    def _steps_of(self, rows: Floats, h: int) -> Floats:
        """From rows of whole blocks."""
        seen = len(self._pending)
        return blocks.floored(rows.reshape(len(rows), -1)[:, seen : seen + h], self._profile)

    def _predict(self, h: int, levels: tuple[float, ...], X: Floats | None) -> Floats:
        count = self._count_blocks(h)
        # Bounds spread from the median, which a skewed coarse forecast has beside its mean.
        coarse = forecast_stack(self._coarse, count, (0, *levels) if levels else ())
        median = coarse[min(len(levels), 1)]
        coarse = np.delete(coarse, [1, len(levels) + 2], axis=0) if levels else coarse
        mean, shares = self._shared_out(coarse[0])
        # A step's own error, and its share of the error in its block's total, are independent.
        own = stack_gaussian(np.zeros_like(mean), self._deviation(count), levels)
        reach = np.hypot(own, (coarse - median)[..., None] * shares)
        reach[1 : 1 + len(levels)] *= -1
        out = mean + (median - coarse[0])[:, None] * shares + reach
        out[0] = mean
        return self._steps_of(out, h)

    def _draw(self, h: int, paths: int, random: np.random.Generator, errors: str, X: Any) -> Floats:
        if errors == "bootstrap":
            raise self._without_bootstrap()
        if not isinstance(self._coarse, SimulatingFit):
            raise cannot_simulate(self._model.coarse)
        count = self._count_blocks(h)
        checks.output_size(paths * count * self._model.ratio, TOO_MANY)
        totals = forecast_stack(self._coarse, count, ())[0]
        mean, shares = self._shared_out(totals)
        missed = self._coarse._draw(count, paths, random, errors, None) - totals
        deviation = self._deviation(count)
        deviation[0, : len(self._pending)] = 0
        own = blocks.cancelling_errors(deviation, paths, random)
        return self._steps_of(mean + missed[..., None] * shares + own, h)

    def _advanced(self, y: Floats, X: Floats | None, past: Past) -> Self:
        require_finite("y_new", y, gaps=True)
        with at_level("the fine model"):
            fine, filled = _fed(self._fine, y)
        sums, pending = blocks.close_blocks(self._pending, y, filled, self._model.ratio)
        with at_level("the coarse model"):
            coarse = filtered(self._coarse, sums, NO_UPDATE) if len(sums) else self._coarse
        profile = blocks.tally(self._profile, y, len(self._pending))
        moved = {
            "past": past,
            "fine": fine,
            "coarse": coarse,
            "pending": pending,
            "profile": profile,
        }
        return type(self)(**self._arguments() | moved)

    def summary(self) -> str:
        lines = [f"Nested fitted to {self._past.extent}, in blocks of {self._model.ratio}"]
        for name, fit in (("fine", self._fine), ("coarse", self._coarse)):
            text = fit.summary() if hasattr(fit, "summary") else repr(fit)
            lines += [f"  {line}" for line in f"{name}: {text}".splitlines()]
        return "\n".join(lines)
