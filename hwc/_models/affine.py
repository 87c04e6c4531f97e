"""The affine model x' = Ax + Bu + k."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats, as_floats, is_pandas, read_only, require_finite, require_series
from hwc._base.checks import Levels
from hwc._base.errors import FitError, InputError, warn
from hwc._base.frozen import FrozenMap
from hwc._base.names import public, require, saved
from hwc._data.inputs import Observed, Past, observe, require_same_index
from hwc._models.base import FitsMany
from hwc._results.fit import format_rows, upheld
from hwc._results.forecast import Forecast, stack_gaussian, unpack
from hwc._results.paths import SimulatingFit
from hwc._results.wanted import Wanted

MAX_VARIABLES = 1000
# A scaled column that the others explain to this accuracy has no coefficient of its own.
DEPENDENT = 1e-10


def _iterate(A: Floats, pushes: Floats) -> Floats:
    """x[t] = A x[t - 1] + pushes[t] along the second-last axis, by doubling the stride."""
    x, stride = pushes.copy(), 1
    while stride < x.shape[-2]:
        x[..., stride:, :] += x[..., :-stride, :] @ A.T
        A, stride = A @ A, 2 * stride
    return x


def _root(rows: Floats) -> Any:
    """A triangle R with the same R'R as `rows`."""
    return np.linalg.qr(rows, mode="r")


def _solve(design: Floats, targets: Floats, names: list[str]) -> tuple[Floats, Floats]:
    """Least squares with an intercept, by QR on centred and scaled columns."""
    means = design.mean(axis=0)
    sizes = np.abs(design - means).max(axis=0)
    flat = sizes <= 1e-14 * np.abs(means)
    q, r = np.linalg.qr((design - means) / np.where(flat, np.inf, sizes))
    dependent = np.abs(np.diag(r)) <= DEPENDENT * np.sqrt(len(design))
    if dependent.any():
        raise FitError(
            f"the design is rank-deficient: {names[int(dependent.argmax())]} is constant, or a "
            "linear combination of earlier columns, so its coefficients are not determined; drop it"
        )
    slopes = np.linalg.solve(r, q.T @ (targets - targets.mean(axis=0))) / sizes[:, None]
    return slopes.T.copy(), targets.mean(axis=0) - means @ slopes


@public
@saved
@dataclass(frozen=True)
class Affine(FitsMany):
    """x[t + 1] = A x[t] + B u[t] + k, fitted by least squares.

    Examples
    --------
    >>> import hwc
    >>> hwc.Affine().fit([64, 32, 16, 8, 4]).forecast(2).mean.round(2).tolist()
    [2.0, 1.0]
    """

    _vector_state = True

    def fit(self, y: Any, X: Any = None) -> AffineFit:
        """Estimates A, B and k.

        Parameters
        ----------
        y : array or DataFrame
            A row of states for each time.
        X : array or DataFrame, optional
            The inputs; row t drives the step from t to t + 1. The `X` of `forecast` and `update`
            continues it. With a row for each observation, its last row drives the first forecast.
            If it stops one row short, row i of the future `X` drives step i.

        Returns
        -------
        AffineFit

        Examples
        --------
        >>> import hwc
        >>> hwc.Affine().fit([64, 32, 16, 8, 4]).A.round(2).tolist()
        [[0.5]]
        """
        short = X is not None and len(np.atleast_1d(as_floats("X", X))) + 1 == len(
            np.atleast_1d(as_floats("y", y))
        )
        if short:
            if is_pandas(y, "Series", "DataFrame"):
                require_same_index(y.iloc[:-1], X)
            inputs = as_floats("X", X)
            X = np.append(inputs, np.full((1, *inputs.shape[1:]), np.nan), axis=0)
        seen: Observed = observe(y, X, vector=True)
        require_series("y", seen.y)
        x = seen.y if seen.y.ndim == 2 else seen.y[:, None]
        u = np.empty((len(x), 0)) if seen.X is None else seen.X
        checks.integer("the number of columns of y", x.shape[1], 1, MAX_VARIABLES)
        require_finite(
            "X",
            np.where(np.isnan(x).any(axis=1, keepdims=True), 0, u)[: len(x) - short],
            gaps=False,
        )

        rows = np.hstack([x[:-1], u[:-1], x[1:]])
        rows = rows[~np.isnan(rows).any(axis=1)]
        size, width = x.shape[1], x.shape[1] + u.shape[1]
        if len(rows) <= width:
            raise InputError(
                f"y is too short: this model needs at least {width + 2} points in a row and got "
                f"{len(rows)} complete step(s); use more data or fewer variables"
            )
        names = [f"column {i} of y" for i in range(size)] + [
            f"column {i} of X" for i in range(u.shape[1])
        ]
        slopes, k = _solve(rows[:, :width], rows[:, width:], names)
        errors = rows[:, width:] - rows[:, :width] @ slopes.T - k
        noise = _root(errors) / np.sqrt(max(len(rows) - width - 1, 1))
        radius = float(np.abs(np.linalg.eigvals(slopes[:, :size])).max())
        if radius > 1 + 1e-9:
            message = f"A is explosive (spectral radius {radius:.6g}): forecasts grow without limit"
            warn(message)
        # Kept beside each state is the input that led to it.
        drivers = None if seen.X is None else np.vstack([np.full_like(u[:1], np.nan), u[:-1]])
        past = Past.of(seen._replace(X=drivers))
        pending = None if short or seen.X is None else u[-1]
        fit = AffineFit(
            self, past, slopes, k, noise, np.full(size, np.nan), np.zeros((0, size)), pending
        )
        return fit._moved(seen.y, drivers, past, pending)


@saved
class AffineFit(SimulatingFit):
    """A fitted `Affine`."""

    # Covariances are held as R, standing for R'R.
    __slots__ = ("_doubt", "_k", "_noise", "_pending", "_shape", "_slopes", "_state", "_tally")

    def __init__(
        self,
        model: Affine,
        past: Past,
        slopes: Floats,
        k: Floats,
        noise: Floats,
        state: Floats,
        doubt: Floats,
        pending: Floats | None,
        shape: tuple[int, ...] = (),
        tally: Floats | None = None,
    ) -> None:
        super().__init__(model, past)
        self._slopes, self._k, self._noise, self._shape = (
            read_only(slopes),
            read_only(k),
            noise,
            shape,
        )
        self._state, self._doubt = state, doubt
        self._pending = pending  # the input at the last observation, if it came with it
        # For each variable, how many errors there were and the sum of their squares.
        fresh = np.array([np.ones(len(k)), (noise**2).sum(axis=0)]) * past.length
        self._tally = fresh if tally is None else tally

    def _arguments(self) -> dict[str, Any]:
        return self._named(
            "model", "past", "slopes", "k", "noise", "state", "doubt", "pending", "shape", "tally"
        )

    def _validate(self) -> None:
        (size,), inputs = self._k.shape, self._past.regressors.width
        require(self._slopes.shape == (size, size + inputs) and self._state.shape == (size,))
        require(self._noise.shape[1:] == self._doubt.shape[1:] == (size,))
        require(self._shape == (size,) or (self._shape == () and size == 1))
        require(self._tally.shape == (2, size))
        require(self._pending is None or self._pending.shape == (inputs,))

    @property
    def A(self) -> Floats:
        """How each state drives the next."""
        return self._slopes[:, : len(self._k)]

    @property
    def B(self) -> Floats:
        """The effects of the inputs; no columns if there are none."""
        return self._slopes[:, len(self._k) :]

    @property
    def k(self) -> Floats:
        """The constant."""
        return self._k

    @property
    def params(self) -> Mapping[str, Floats]:
        """A, B and k by name."""
        return FrozenMap({"A": self.A, "B": self.B, "k": self.k})

    def _observation_shape(self) -> tuple[int, ...]:
        return self._shape

    def _count_weights(self) -> int:
        return 1

    def _pushes(self, drivers: Floats | None, steps: int) -> Floats:
        return np.tile(self._k, (steps, 1)) if drivers is None else drivers @ self.B.T + self._k

    def _drivers(self, X: Floats | None) -> Floats | None:
        if X is None or self._pending is None:
            return X
        held = np.broadcast_to(self._pending, (*X.shape[:-2], 1, X.shape[-1]))
        return np.concatenate([held, X], axis=-2)[..., :-1, :]

    def _one_step(self, states: Floats, drivers: Floats | None) -> Floats:
        return states @ self.A.T + self._pushes(drivers, len(states))

    def _fitted(self) -> Floats:
        y, drivers = self._past.arrays()
        before = np.vstack([np.full(len(self._k), np.nan), y.reshape(len(y), -1)[:-1]])
        return self._one_step(before, drivers).reshape(y.shape)

    def _moved(
        self,
        y: Floats,
        drivers: Floats | None,
        past: Past,
        pending: Floats | None,
        tally: Floats | None = None,
    ) -> Self:
        """Only what follows the last complete row matters; gaps there are filled by prediction."""
        x, state, doubt = y.reshape(len(y), len(self._k)), self._state, self._doubt
        complete = np.flatnonzero(~np.isnan(x).any(axis=1))
        first = complete[-1] if len(complete) else 0
        pushes = self._pushes(drivers, len(x))
        with np.errstate(over="ignore", invalid="ignore"):
            for row, push in zip(x[first:], pushes[first:], strict=True):
                unknown = np.isnan(row)
                state = np.where(unknown, self.A @ state + push, row)
                doubt = _root(np.vstack([doubt @ self.A.T, self._noise]) * unknown)
        if np.isnan(state).any() or (pending is not None and np.isnan(pending).any()):
            raise InputError(
                "X is missing in the last rows, which the forecast starts from; fill it in"
            )
        return type(self)(
            self._model,
            past,
            self._slopes,
            self._k,
            self._noise,
            state,
            doubt,
            pending,
            y.shape[1:],
            tally,
        )

    def _advanced(self, y: Floats, X: Floats | None, past: Past) -> Self:
        require_finite("y_new", y, gaps=True)
        if X is not None:
            require_finite("X", X, gaps=True)
        drivers = self._drivers(X)
        pending = self._pending if X is None or self._pending is None or not len(X) else X[-1]
        x = y.reshape(len(y), len(self._k))
        squares = (x - self._one_step(np.vstack([self._state, x])[:-1], drivers)) ** 2
        tally = self._tally + np.array(
            [np.sum(~np.isnan(squares), axis=0), np.nansum(squares, axis=0)]
        )
        return self._moved(
            y, drivers, self._past.extended(y, drivers, past.timeline), pending, tally
        )

    def _rewound(self, length: int) -> Self:
        past = self._past.until(length)
        return self._moved(*past.arrays(), past, None)

    def _shocks(self) -> Floats:
        """The noise, with more for each variable whose errors contradict it."""
        assumed = (self._noise**2).sum(axis=0)
        more = upheld(assumed, self._tally[1] / np.maximum(self._tally[0], 1)) - assumed
        return np.vstack([self._noise, np.diag(np.sqrt(more))[more > 0]])

    def _predict(self, h: int, levels: tuple[float, ...], X: Floats | None) -> Floats:
        size, scenarios = len(self._k), len(X) if X is not None and X.ndim == 3 else 1
        checks.output_size(h * size * max(2 * size * bool(levels), scenarios), "use a smaller h")
        with np.errstate(over="ignore", invalid="ignore"):
            pushes = self._pushes(self._drivers(X), h)
            pushes[..., 0, :] += self.A @ self._state
            mean = _iterate(self.A, pushes)
            deviation = np.sqrt(self._variance(h)) if levels else mean
            out = stack_gaussian(mean, deviation, levels)
        return out if self._shape else out[..., 0]

    def _variance(self, h: int) -> Floats:
        def echo(roots: Floats) -> Any:
            impulses = np.zeros((len(roots), h, len(self._k)))
            impulses[:, 0] = roots
            return (_iterate(self.A, impulses) ** 2).sum(axis=0)

        return np.cumsum(echo(self._shocks()), axis=0) + echo(self._doubt @ self.A.T)

    def _draw(self, h: int, paths: int, random: np.random.Generator, errors: str, X: Any) -> Floats:
        if errors == "gaussian":
            roots = self._shocks()
            pushes = random.standard_normal((paths, h, len(roots))) @ roots
        else:
            pushes = self._resampled_errors(random, (paths, h)).reshape(paths, h, -1)
        with np.errstate(over="ignore", invalid="ignore"):
            starts = self._state + random.standard_normal((paths, len(self._doubt))) @ self._doubt
            pushes += self._pushes(self._drivers(X), h)
            pushes[:, 0] += starts @ self.A.T
            values = _iterate(self.A, pushes)
        return values if self._shape else values[..., 0]

    def forecast(
        self,
        h: int,
        level: Levels = None,
        *,
        quantiles: Levels = None,
        X: Any = None,
        nonnegative: bool | None = None,
    ) -> Forecast:
        """Forecasts the next steps.

        Parameters
        ----------
        h, level, quantiles, nonnegative
            As for any fit.
        X : array, optional
            The inputs, with a row for each step. As (scenarios, h, inputs), it gives arrays with
            the scenarios in front.

        Returns
        -------
        Forecast

        Examples
        --------
        >>> import hwc
        >>> fit = hwc.Affine().fit([8, 5, 2.5, 3.25, 1.625, 1.8125], X=[1, 0, 2, 0, 1])
        >>> fit.forecast(1, X=[[[0]], [[4]]]).mean.round(2).tolist()
        [[0.91], [4.91]]
        """
        if X is None or (inputs := as_floats("X", X)).ndim != 3:
            return super().forecast(h, level, quantiles=quantiles, X=X, nonnegative=nonnegative)
        wanted = Wanted.of(level, quantiles)
        levels = wanted.intervals
        h, width = checks.horizon(h, levels), self._past.regressors.width
        self._past.regressors.expect(X)
        if inputs.shape[1:] != (h, width):
            raise InputError(f"X must have the shape (scenarios, {h}, {width}); got {inputs.shape}")
        require_finite("X", inputs, gaps=False)
        ahead = self._past.ahead(h)
        out = self._predict(ahead.span, levels, ahead.widen(inputs))
        self._finish(out.swapaxes(1, 2), nonnegative)
        forecast = unpack(ahead.pick(out), wanted)
        forecast._past, forecast._axes = self._past, ("scenario", "step", "variable")
        return forecast

    def summary(self) -> str:
        rows = {
            f"{name}[{i}]": row
            for name in "AB"
            for i, row in enumerate(self.params[name])
            if len(row)
        }
        return format_rows(f"Affine fitted to {self._past.extent}", rows | {"k": self._k})
