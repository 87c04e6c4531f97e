"""A fine forecast, rescaled to a coarse forecast of its block sums."""

import contextlib
import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats, require_finite, require_series
from hwc._base.arrays import ratio as safe_ratio
from hwc._base.errors import HwcError, InputError
from hwc._base.frozen import describe, settle
from hwc._base.names import public, require, saved
from hwc._data.inputs import Observed, Past, observe
from hwc._models.base import FitsMany, fit_one, for_period
from hwc._results.fit import BaseFit, ComponentFit
from hwc._results.forecast import forecast_stack, stack_gaussian

# A place in the block that was zero this many times, and never anything else, stays zero.
ALWAYS_ZERO = 4
PRIOR_BLOCKS = 4


@contextlib.contextmanager
def _at_level(name: str) -> Iterator[None]:
    try:
        yield
    except HwcError as error:
        raise type(error)(f"{name}: {error}") from None


@public
@saved
@dataclass(frozen=True, repr=False)
class Nested(FitsMany):
    """Forecasts with `fine`, and scales each block of `ratio` steps to the forecast of `coarse`.

    fine, coarse: any models. `coarse` sees the sums of the blocks, and may be a Nested itself.
    offset: the place of the first observation in its block. By default it is read from the dates
        (blocks start at midnight, on Monday or in January), and is 0 without them.
    """

    fine: Any
    coarse: Any
    ratio: int
    offset: int | None = dataclasses.field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        checks.model("fine", self.fine)
        checks.model("coarse", self.coarse)
        settle(self, ratio=checks.integer("ratio", self.ratio, 2, checks.MAX_PERIOD))
        if self.offset is not None:
            settle(self, offset=checks.integer("offset", self.offset, 0, self.ratio - 1))

    def __repr__(self) -> str:
        return describe(self)

    def _with_period(self, period: int | None) -> Self:
        return dataclasses.replace(self, fine=for_period(self.fine, period))

    def fit(self, y: Any, X: Any = None) -> "NestedFit":
        """Fits both levels. NaN marks a gap."""
        seen = observe(y, X)
        if seen.X is not None:
            raise InputError("Nested takes no regressors; drop X=, or use HoltWinters or Auto")
        require_series("y", seen.y)
        into, cycle = seen.phase or (0, 0)
        on_calendar = cycle > 0 and cycle % self.ratio == 0
        offset = (into % self.ratio if on_calendar else 0) if self.offset is None else self.offset
        lead = -offset % self.ratio

        with _at_level("the fine model"):
            model = for_period(self.fine, seen.timeline.period if seen.timeline else None)
            fine = fit_one(model, Observed(seen.y, phase=seen.phase))
        sums, pending = _close_blocks(np.empty(0), seen.y[lead:], fine, self.ratio)
        with _at_level(f"the coarse model, on {len(sums)} complete block(s) of {self.ratio}"):
            blocks = cycle // self.ratio if on_calendar else 0
            phase = ((into + lead) // self.ratio % blocks, blocks) if blocks else None
            model = for_period(self.coarse, blocks if blocks > 1 else None)
            coarse = fit_one(model, Observed(sums, phase=phase))
        profile = _tally(np.zeros((3, self.ratio)), seen.y, offset)
        parts = (self, Past.of(seen), fine, coarse, offset, pending, profile)
        errors = NestedFit(*parts, np.zeros(self.ratio))._errors()
        if isinstance(fine, ComponentFit):
            # In-sample errors flatter a model with many estimates; this is Akaike's correction.
            estimates, points = fine._sizes()
            errors *= np.sqrt((points + estimates) / max(points - estimates, 1))
        return NestedFit(*parts, _spread_by_place(errors, offset, self.ratio))


def _close_blocks(pending: Floats, y: Floats, fine: Any, ratio: int) -> tuple[Floats, Floats]:
    """The sums of the blocks that `y` completes, and the rest as rows of (value, stand-in).

    The fine model's prediction stands in for a gap, unless most of the block is missing.
    """
    filled = y
    if np.isnan(y).any() and getattr(getattr(fine, "_past", None), "chunks", True):
        filled = np.where(np.isnan(y), np.asarray(fine.fitted)[-len(y) :], y)
    rows = np.vstack([pending.reshape(-1, 2), np.column_stack([y, filled])])
    whole = len(rows) - len(rows) % ratio
    values, filled = rows[:whole].T.reshape(2, -1, ratio)
    enough = 2 * np.isnan(values).sum(axis=1) <= ratio
    return np.where(enough, filled.sum(axis=1), np.nan), rows[whole:]


def _tally(profile: Floats, y: Floats, first: int) -> Floats:
    """Adds to each place of the block: its observations, their sizes, and its negative values."""
    ratio, seen = profile.shape[1], ~np.isnan(y)
    places, values = (first + np.flatnonzero(seen)) % ratio, y[seen]
    weights = (np.ones(len(values)), np.abs(values), values < 0)
    return profile + np.array([np.bincount(places, w, ratio) for w in weights])


def _spread_by_place(errors: Floats, first: int, ratio: int) -> Floats:
    """The root mean square error at each place, drawn towards the overall one if data is thin."""
    count, squares, _ = _tally(np.zeros((3, ratio)), errors**2, first)
    overall = squares.sum() / max(count.sum(), 1)
    return np.sqrt((squares + PRIOR_BLOCKS * overall) / (count + PRIOR_BLOCKS))


@saved
class NestedFit(BaseFit):
    """A fitted `Nested`. `fine` and `coarse` are the fits of its levels, without dates."""

    __slots__ = ("_coarse", "_fine", "_offset", "_pending", "_profile", "_spread")

    def __init__(
        self,
        model: Nested,
        past: Past,
        fine: Any,
        coarse: Any,
        offset: int,
        pending: Floats,
        profile: Floats,
        spread: Floats,
    ) -> None:
        super().__init__(model, past)
        self._fine, self._coarse, self._offset = fine, coarse, offset
        self._pending, self._profile, self._spread = pending, profile, spread

    def _arguments(self) -> dict[str, Any]:
        return self._named(
            "model", "past", "fine", "coarse", "offset", "pending", "profile", "spread"
        )

    def _validate(self) -> None:
        ratio = self._model.ratio
        require(isinstance(self._fine, BaseFit) and isinstance(self._coarse, BaseFit))
        require(type(self._offset) is int and self._profile.shape == (3, ratio))
        require(self._spread.shape == (ratio,))
        require(self._pending.shape == ((self._offset + self._past.length) % ratio, 2))

    @property
    def fine(self) -> Any:
        return self._fine

    @property
    def coarse(self) -> Any:
        return self._coarse

    def _periods(self) -> tuple[float, ...]:
        return (self._model.ratio,)

    def _is_counts(self) -> bool:
        return not self._profile[2].any()

    def _is_open(self) -> Any:
        count, size, _ = self._profile
        return (size > 0) | (count < ALWAYS_ZERO) | (not size.any())

    def _errors(self) -> Floats:
        """Places that are always zero have no error to speak of."""
        places = (self._offset + np.arange(self._past.length)) % self._model.ratio
        return np.where(self._is_open()[places], super()._errors(), np.nan)

    def _reconcile(self, fine: Floats, totals: Floats, ahead: Any = True) -> Floats:
        """Makes the places `ahead` of each row of `fine` add up to its total; zeroes the others."""
        usable = np.broadcast_to(ahead & self._is_open(), fine.shape)
        fine = np.where(usable, np.maximum(fine, 0) if self._is_counts() else fine, 0.0)
        totals = (np.maximum(totals, 0) if self._is_counts() else totals)[:, None]
        sums, sizes = fine.sum(axis=1, keepdims=True), np.abs(fine).sum(axis=1, keepdims=True)
        # Scaling needs a sum that is clear of zero and has the right sign. Otherwise the
        # difference is shared out as the history was.
        usual = np.nan_to_num(safe_ratio(self._profile[1], self._profile[0]))
        scales = (np.abs(sums) > 0.5 * sizes) & (sizes > 1e-12 * usual.sum())
        scales &= np.sign(sums) * np.sign(totals) >= 0
        shares = usable * usual
        shares = np.where(shares.any(axis=1, keepdims=True), shares, usable)
        shares = np.nan_to_num(safe_ratio(shares, shares.sum(axis=1, keepdims=True)))
        result = np.where(
            scales, fine * (totals / np.where(scales, sums, 1)), fine + shares * (totals - sums)
        )
        return np.maximum(result, 0) if self._is_counts() else result

    def _predict(self, h: int, levels: tuple[float, ...], X: Floats | None) -> Floats:
        ratio, seen = self._model.ratio, len(self._pending)
        blocks = -(-(seen + h) // ratio)
        fine = forecast_stack(self._fine, blocks * ratio - seen, ())
        coarse = forecast_stack(self._coarse, blocks, levels)
        shape = np.append(np.zeros(seen), fine[0]).reshape(blocks, ratio)
        totals, so_far = coarse[0].copy(), self._pending[:, 1].sum()
        totals[0] = shape[0].sum() if np.isnan(so_far) else totals[0] - so_far
        ahead = np.arange(blocks * ratio).reshape(blocks, ratio) >= seen
        mean = self._reconcile(shape, totals, ahead)

        # A step's own error, and its share of the error in its block's total, are independent.
        sizes = np.abs(mean).sum(axis=1, keepdims=True)
        sizes[0] += np.nansum(np.abs(self._pending[:, 1]))
        shares = np.nan_to_num(safe_ratio(np.abs(mean), sizes))
        own = stack_gaussian(np.zeros(ratio), self._spread * self._is_open(), levels)
        reach = np.hypot(own[:, None], (coarse - coarse[0])[..., None] * shares)
        reach = reach.reshape(len(reach), -1)[:, seen:]
        reach[1 : 1 + len(levels)] *= -1
        out: Floats = (mean.reshape(-1)[seen:] + reach)[:, :h]
        return np.maximum(out, 0) if self._is_counts() else out

    def _fitted(self) -> Floats:
        ratio, lead = self._model.ratio, -self._offset % self._model.ratio
        fitted, totals = np.array(self._fine.fitted, np.float64), np.asarray(self._coarse.fitted)
        shape = fitted[lead:]
        if len(self._pending):
            shape = np.append(shape, self._fine.forecast(ratio - len(self._pending)).mean)
            totals = np.append(totals, self._coarse.forecast(1).mean)
        shape = shape.reshape(-1, ratio)
        # Where either level has no prediction yet, the fine one stands.
        known = ~np.isnan(shape.sum(axis=1) + totals)
        shape[known] = self._reconcile(shape[known], totals[known])
        fitted[lead:] = shape.reshape(-1)[: len(fitted) - lead]
        return np.maximum(fitted, 0) if self._is_counts() else fitted

    def _advanced(self, y: Floats, X: Floats | None, past: Past) -> Self:
        require_finite("y_new", y, gaps=True)
        with _at_level("the fine model"):
            fine = self._fine.update(y)
        sums, pending = _close_blocks(self._pending, y, fine, self._model.ratio)
        with _at_level("the coarse model"):
            coarse = self._coarse.update(sums) if len(sums) else self._coarse
        profile = _tally(self._profile, y, len(self._pending))
        return type(self)(
            self._model, past, fine, coarse, self._offset, pending, profile, self._spread
        )

    def summary(self) -> str:
        lines = [f"Nested fitted to {self._past.length} points, in blocks of {self._model.ratio}"]
        for name, fit in (("fine", self._fine), ("coarse", self._coarse)):
            text = fit.summary() if hasattr(fit, "summary") else repr(fit)
            lines += [f"  {line}" for line in f"{name}: {text}".splitlines()]
        return "\n".join(lines)
