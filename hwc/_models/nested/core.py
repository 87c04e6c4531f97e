"""Shares the coarse forecast of a nested model out over the fine one."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterator
from typing import Self

import numpy as np

import hwc
from hwc._base import arrays, checks
from hwc._base.arrays import Floats, require_finite
from hwc._base.errors import HwcError
from hwc._base.names import require, saved_as
from hwc._data.past import Past
from hwc._models.nested import blocks
from hwc._results.any_fit import AnyFit, face_of, filtered, fitted_values, forecast_stack, unwrapped
from hwc._results.fit_core import FitCore, cannot_simulate, revised_variance
from hwc._results.forecast import stack_gaussian
from hwc._results.paths import TOO_MANY
from hwc._results.wanted import MEAN

MEASURED_BLOCKS = 500  # The errors of so many of the latest blocks size the intervals.
NO_UPDATE = "fit anew on the whole history"


@contextlib.contextmanager
def at_level(name: str) -> Iterator[None]:
    try:
        yield
    except HwcError as error:
        raise type(error)(f"{name}: {error}") from None


def _central(fit: AnyFit, h: int) -> Floats:
    return fit.central(h) if isinstance(fit, FitCore) else np.asarray(fit.forecast(h).mean)


def _after(fit: AnyFit, y: Floats) -> AnyFit:
    return unwrapped(filtered(face_of(fit), y, None, NO_UPDATE))


def _fed(fit: AnyFit, y: Floats) -> tuple[AnyFit, Floats]:
    """The fit after `y`, and `y` with its predictions in the gaps; these need no history."""
    filled, gaps = y.copy(), np.isnan(y)
    edges = [0, *(np.flatnonzero(np.diff(gaps)) + 1).tolist(), len(y)] if len(y) else []
    for first, end in itertools.pairwise(edges):
        if gaps[first]:
            filled[first:end] = _central(fit, end - first)
        fit = _after(fit, y[first:end])
    return fit, filled


def _mean_square(fit: AnyFit) -> float:
    return fit.mean_square() if isinstance(fit, FitCore) else math.nan


@saved_as("NestedFit")
class NestedCore(FitCore):
    """`spread` is that of each place's error, given its block's total, and `drift` the share that
    its variance gains per block; format 1 has none. `noise` is the fine model's mean square error
    when those two were measured.
    """

    __slots__ = ("_drift", "_noise", "_offset", "_pending", "_profile", "_spread", "coarse", "fine")

    model: hwc.Nested

    def __init__(
        self,
        model: hwc.Nested,
        past: Past,
        fine: AnyFit,
        coarse: AnyFit,
        offset: int,
        pending: Floats,
        profile: Floats,
        spread: Floats,
        drift: float | None = None,
        noise: float = math.nan,
    ) -> None:
        super().__init__(model, past)
        self.fine = fine
        self.coarse = coarse
        self._offset = offset
        self._pending = pending
        self._profile = profile
        self._spread = spread
        self._drift = drift
        self._noise = noise

    def face(self) -> hwc.NestedFit[object]:
        return hwc.NestedFit(self)

    def saved_arguments(self) -> dict[str, object]:
        return {
            "model": self.model,
            "past": self.past,
            "fine": self.fine,
            "coarse": self.coarse,
            "offset": self._offset,
            "pending": self._pending,
            "profile": self._profile,
            "spread": self._spread,
            "drift": self._drift,
            "noise": self._noise,
        }

    def validate(self) -> None:
        ratio = self.model.ratio
        require(isinstance(self.fine, FitCore) and isinstance(self.coarse, FitCore))
        require(type(self._offset) is int and self._profile.shape == (3, ratio))
        require(self._spread.shape == (ratio,) and isinstance(self._noise, float))
        require(self._drift is None or 0 <= self._drift < math.inf)
        require(self._pending.shape == ((self._offset + self.past.length) % ratio, 2))

    def periods(self) -> tuple[float, ...]:
        return (self.model.ratio,)

    def errors(self) -> Floats:
        """Places that are always zero have no error to speak of."""
        places = (self._offset + np.arange(self.past.length)) % self.model.ratio
        return np.where(blocks.is_open(self._profile)[places], super().errors(), np.nan)

    def _history(self) -> tuple[Floats, Floats, Floats]:
        """Values, fine fitted values and the past's profile, from the first block's start on."""
        y, fitted = (
            blocks.in_blocks(x, self._offset, self.model.ratio)
            for x in (self.past.points().y, fitted_values(self.fine))
        )
        first = int(self._offset > 0)
        return y[first:], fitted[first:], blocks.profiles_before(y)[:, first:]

    def _shapes(self, y: Floats, first: int, reach: int) -> Floats:
        """The fine forecasts of `reach` blocks from the start of each block from `first` on.

        They are NaN before that, and throughout if the fine model cannot be wound back.
        """
        ratio, shapes = self.model.ratio, np.full((len(y), reach, self.model.ratio), np.nan)
        start = -self._offset % ratio + first * ratio
        if isinstance(self.fine, FitCore):
            origins = range(start, self.past.length, ratio)
            shapes[first:] = self.fine.backcast(origins, reach * ratio).reshape(-1, reach, ratio)
        return shapes

    def fitted(self) -> Floats:
        """Each block as it was forecast at its start. Failing that, the fine fit stands."""
        y, fitted, profiles = self._history()
        shapes = self._shapes(y, int(np.isnan(fitted[:, 0]).argmin()), 1)[:, 0]
        totals = fitted_values(self.coarse)
        if len(self._pending):
            totals = np.append(totals, _central(self.coarse, 1))
        known = np.isfinite(shapes.sum(axis=1) + totals)
        fitted[known] = blocks.reconcile(shapes[known], totals[known], profiles[:, known])
        lead = fitted_values(self.fine)[: -self._offset % self.model.ratio]
        return np.append(lead, blocks.floored(fitted, profiles))[: self.past.length]

    def measure_shapes(self) -> tuple[Floats, float, float]:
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
        if isinstance(self.fine, FitCore) and (sizes := self.fine.sizes()):
            # Many estimates make the in-sample errors too small, which Akaike's correction undoes.
            estimates, points = sizes
            variance *= (points + estimates) / max(points - estimates, 1)
        return np.sqrt(variance), float(drift), _mean_square(self.fine)

    def _deviation(self, count: int) -> Floats:
        """Of each place's error in the next blocks, given their totals."""
        more = np.nan_to_num(revised_variance(self._noise, _mean_square(self.fine)) - self._noise)
        growth = 1 + (self._drift or 0) * np.arange(count)[:, None]
        return np.sqrt((self._spread**2 + more) * growth) * blocks.is_open(self._profile)

    def _count_blocks(self, h: int) -> int:
        return -(-(len(self._pending) + h) // self.model.ratio)

    def _shared_out(self, totals: Floats) -> tuple[Floats, Floats]:
        """The mean of each place in blocks with those totals, and its share of an error in them."""
        ratio, seen, count = self.model.ratio, len(self._pending), len(totals)
        fine = forecast_stack(self.fine, count * ratio - seen, ())
        shape = np.append(np.zeros(seen), fine[MEAN]).reshape(count, ratio)
        _, filled = self._pending.T
        totals, so_far = totals.copy(), filled.sum()
        totals[0] = shape[0].sum() if np.isnan(so_far) else totals[0] - so_far
        ahead = np.arange(count * ratio).reshape(count, ratio) >= seen
        mean = blocks.reconcile(shape, totals, self._profile, ahead)
        # What is left of a block bears all of its error.
        sizes = np.abs(mean).sum(axis=1, keepdims=True)
        if self._drift is None:
            sizes[0] += np.nansum(np.abs(filled))
        return mean, np.nan_to_num(arrays.ratio(np.abs(mean), sizes))

    def _steps_of(self, rows: Floats, h: int) -> Floats:
        """From rows of whole blocks."""
        seen = len(self._pending)
        return blocks.floored(rows.reshape(len(rows), -1)[:, seen : seen + h], self._profile)

    def predict(self, h: int, levels: tuple[float, ...], X: Floats | None) -> Floats:
        count = self._count_blocks(h)
        # Bounds spread from the median, which a skewed coarse forecast has beside its mean.
        coarse = forecast_stack(self.coarse, count, (0, *levels) if levels else ())
        median = coarse[min(len(levels), 1)]
        coarse = np.delete(coarse, [1, len(levels) + 2], axis=0) if levels else coarse
        mean, shares = self._shared_out(coarse[MEAN])
        # A step's own error, and its share of the error in its block's total, are independent.
        own = stack_gaussian(np.zeros_like(mean), self._deviation(count), levels)
        reach = np.hypot(own, (coarse - median)[..., None] * shares)
        reach[1 : 1 + len(levels)] *= -1
        out = mean + (median - coarse[MEAN])[:, None] * shares + reach
        out[MEAN] = mean
        return self._steps_of(out, h)

    def draw(
        self, h: int, paths: int, random: np.random.Generator, errors: str, X: Floats | None
    ) -> Floats:
        if errors == "bootstrap":
            raise self._without_bootstrap()
        if not (isinstance(self.coarse, FitCore) and self.coarse.can_simulate):
            raise cannot_simulate(self.model.coarse)
        count = self._count_blocks(h)
        checks.output_size(paths * count * self.model.ratio, TOO_MANY)
        totals = forecast_stack(self.coarse, count, ())[MEAN]
        mean, shares = self._shared_out(totals)
        missed = self.coarse.draw(count, paths, random, errors, None) - totals
        deviation = self._deviation(count)
        deviation[0, : len(self._pending)] = 0
        own = blocks.cancelling_errors(deviation, paths, random)
        return self._steps_of(mean + missed[..., None] * shares + own, h)

    def advanced(self, y: Floats, X: Floats | None, past: Past) -> Self:
        require_finite("y_new", y, gaps=True)
        with at_level("the fine model"):
            fine, filled = _fed(self.fine, y)
        sums, pending = blocks.close_blocks(self._pending, y, filled, self.model.ratio)
        with at_level("the coarse model"):
            coarse = _after(self.coarse, sums) if len(sums) else self.coarse
        profile = blocks.tally(self._profile, y, len(self._pending))
        measured = self._spread, self._drift, self._noise
        return type(self)(self.model, past, fine, coarse, self._offset, pending, profile, *measured)

    def summary(self) -> str:
        lines = [f"Nested fitted to {self.past.extent}, in blocks of {self.model.ratio}"]
        for name, fit in (("fine", self.fine), ("coarse", self.coarse)):
            text = fit.summary() if hasattr(fit, "summary") else repr(fit)
            lines += [f"  {line}" for line in f"{name}: {text}".splitlines()]
        return "\n".join(lines)
