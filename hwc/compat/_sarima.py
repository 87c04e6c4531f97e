"""statsmodels' SARIMAX behind hwc's protocol."""

import functools
import threading
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats, ratio, require_finite
from hwc._base.errors import FitError, InputError, optional
from hwc._base.frozen import FrozenMap, describe, settle
from hwc._base.names import public_in, require, saved
from hwc._base.quiet import quietly
from hwc._data.inputs import Observed, Past, observe
from hwc._data.seasons import Seasons
from hwc._models.base import FitsMany
from hwc._results.fit import BaseFit, format_rows, upheld
from hwc._results.forecast import stack_gaussian

# statsmodels swaps the warning filters of the process as it searches, which two threads must not.
_FILTER_LOCK = threading.Lock()


@functools.cache
def _sarimax() -> Any:
    """Its import adds filters that show its warnings always, which are taken out again."""
    with _FILTER_LOCK, warnings.catch_warnings():
        return optional("statsmodels.tsa.statespace.sarimax", "sarima").SARIMAX


@public_in("hwc.compat")
@saved
@dataclass(frozen=True, repr=False)
class Sarima(FitsMany):
    """Seasonal ARIMA, by statsmodels' SARIMAX.

    Parameters
    ----------
    order : tuple of int
        (p, d, q).
    seasonal_order : tuple of int
        (P, D, Q, period).
    constant : bool
        Adds an intercept, which is a drift once the series is differenced.

    Examples
    --------
    >>> import hwc
    >>> hwc.compat.Sarima((0, 1, 0)).fit([3, 5, 4, 7]).forecast(1).mean.round(2).tolist()
    [7.0]
    """

    order: tuple[int, int, int] = (1, 0, 0)
    seasonal_order: tuple[int, int, int, int] = (0, 0, 0, 0)
    constant: bool = False

    def __post_init__(self) -> None:
        for name, size in (("order", 3), ("seasonal_order", 4)):
            given = checks.as_tuple(getattr(self, name))
            if len(given) != size:
                raise InputError(f"{name} must hold {size} whole numbers; got {given}")
            settle(self, **{name: tuple(checks.integer(name, x, 0, 1000) for x in given)})
        settle(self, constant=checks.flag("constant", self.constant))
        if any(self.seasonal_order[:3]) and self.seasonal_order[3] < 2:
            raise InputError(
                f"seasonal_order must end with a period of 2 or more; got {self.seasonal_order}"
            )

    def __repr__(self) -> str:
        return describe(self)

    def _differenced(self) -> int:
        return self.order[1] + self.seasonal_order[1] * self.seasonal_order[3]

    def _build(self, y: Floats, X: Floats | None, **options: bool) -> Any:
        require_finite("y", y, gaps=True)
        if X is not None:
            X = np.where(np.isnan(y)[:, None], np.nan_to_num(X), X)
            require_finite("X", X, gaps=False)
        return _sarimax()(
            y, X, self.order, self.seasonal_order, "c" if self.constant else None, **options
        )

    def fit(self, y: Any, X: Any = None) -> "SarimaFit":
        """Estimates by maximum likelihood.

        Parameters
        ----------
        y : array or Series
            One series. NaN, None and masked values are gaps, and dates give the labels.
        X : array or DataFrame, optional
            The regressors, with a row for each point.

        Returns
        -------
        SarimaFit

        Examples
        --------
        >>> import hwc
        >>> list(hwc.compat.Sarima((1, 0, 0)).fit([3, 5, 4, 7, 6, 8]).params)
        ['ar.L1', 'sigma2']
        """
        seen = observe(y, X)
        return self._on(seen.seasons)._fit(seen)

    def _on(self, seasons: Seasons | None) -> Self:
        *orders, period = self.seasonal_order
        return replace(self, seasonal_order=(*orders, seasons.counted(period))) if seasons else self  # type: ignore[arg-type]

    def _fit(self, seen: Observed) -> "SarimaFit":
        (p, _, q), (P, _, Q, _) = self.order, self.seasonal_order
        needed = self._differenced() + p + q + P + Q + self.constant + seen.regressors.width + 2
        count = int(np.count_nonzero(~np.isnan(seen.y)))
        if count < needed:
            raise InputError(
                f"y is too short: this model needs at least {needed} points and got {count} "
                "observed; use lower orders"
            )
        _sarimax()
        # What statsmodels warns of is its own starting values, or shows in `converged`.
        with _FILTER_LOCK, quietly():
            try:
                result = self._build(seen.y, seen.X).fit(disp=False, cov_type="none")
            except InputError:
                raise
            except (ValueError, IndexError, np.linalg.LinAlgError) as error:
                raise FitError(
                    f"statsmodels could not fit {self!r} ({error}); use other orders"
                ) from error
        params = dict(zip(result.param_names, np.asarray(result.params).tolist(), strict=True))
        converged = bool(result.mle_retvals["converged"])
        return SarimaFit(
            self, Past.of(seen), params, converged, *_last_state(result.filter_results)
        )


def _last_state(result: Any) -> tuple[Floats, Floats]:
    return result.predicted_state[:, -1].copy(), result.predicted_state_cov[:, :, -1].copy()


@saved
class SarimaFit(BaseFit):
    """A fitted `Sarima`. It holds the parameters and the filter's state as plain arrays."""

    __slots__ = ("_converged", "_covariance", "_params", "_state", "_tally")

    def __init__(
        self,
        model: Sarima,
        past: Past,
        params: dict[str, float],
        converged: bool,
        state: Floats,
        covariance: Floats,
        tally: Floats | None = None,
    ) -> None:
        super().__init__(model, past)
        self._params, self._converged = params, converged
        self._state, self._covariance = state, covariance
        # How many errors there were, and the sum of their standardised squares.
        self._tally = np.full(2, float(past.length)) if tally is None else tally

    def _arguments(self) -> dict[str, Any]:
        return self._named("model", "past", "params", "converged", "state", "covariance", "tally")

    def _validate(self) -> None:
        require(isinstance(self._model, Sarima) and self._covariance.shape == 2 * self._state.shape)
        require(self._tally.shape == (2,) and self._tally[0] > 0)
        require(all(isinstance(value, float) for value in self._params.values()))

    @property
    def params(self) -> Mapping[str, float]:
        """Under statsmodels' names."""
        return FrozenMap(self._params)

    @property
    def converged(self) -> bool:
        """Whether the search met its tolerance."""
        return self._converged

    def _filter(self, y: Floats, X: Floats | None, resume: bool) -> Any:
        # Over a few steps any regressor may be constant, which only estimation has to refuse.
        model = self._model._build(y, X, validate_specification=False)
        if resume:
            model.ssm.initialize_known(self._state, self._covariance)
        return model.filter(np.array(list(self._params.values())), return_ssm=True)

    def _fitted(self) -> Floats:
        y, X = self._past.arrays()
        fitted: Floats = self._filter(y, X, resume=False).forecasts[0].copy()
        fitted[: int(np.isnan(y).argmin()) + self._model._differenced()] = np.nan
        return fitted

    def _predict(self, h: int, levels: tuple[float, ...], X: Floats | None) -> Floats:
        result = self._filter(np.full(h, np.nan), X, resume=True)
        variance = result.forecasts_error_cov[0, 0] * upheld(1.0, self._tally[1] / self._tally[0])
        return stack_gaussian(result.forecasts[0], np.sqrt(variance), levels)

    def _advanced(self, y: Floats, X: Floats | None, past: Past) -> Self:
        state, tally = (self._state, self._covariance), self._tally
        if len(y):
            result, seen = self._filter(y, X, resume=True), ~np.isnan(y)
            squares = ratio(result.forecasts_error[0] ** 2, result.forecasts_error_cov[0, 0])[seen]
            state, tally = _last_state(result), tally + np.array([seen.sum(), np.nansum(squares)])
        return type(self)(self._model, past, self._params, self._converged, *state, tally)

    def _rewound(self, length: int) -> Self:
        past = self._past.until(length)
        state = _last_state(self._filter(*past.arrays(), resume=False))
        return type(self)(self._model, past, self._params, self._converged, *state)

    def _periods(self) -> tuple[float, ...]:
        return self._model.seasonal_order[3:] if self._model.seasonal_order[3] else ()

    def _count_weights(self) -> int:
        return sum(name.startswith(("ar.", "ma.")) for name in self._params)

    def summary(self) -> str:
        title = f"{self._model!r} fitted to {self._past.extent}"
        return format_rows(title, {**self._params, "converged": self._converged})
