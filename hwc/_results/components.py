"""The parts of a fit over time, and the fits that have them."""

import abc
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from hwc._base.names import public
from hwc._results.fit import BaseFit


@public
@dataclass(frozen=True, eq=False)
class Components(Mapping[str, Any]):
    """The level, trend and season at each point, by attribute or by key.

    What a model lacks is None. With several seasons, `seasonal` is a tuple with one per period.
    """

    level: Any
    trend: Any
    seasonal: Any

    @classmethod
    def _of(cls, rows: Sequence[Any], has_trend: bool) -> Self:
        level, trend, *seasons = rows
        seasonal = tuple(seasons) if seasons[1:] else seasons[0] if seasons else None
        return cls(level, trend if has_trend else None, seasonal)

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __len__(self) -> int:
        return len(vars(self))


class ComponentFit(BaseFit):
    """For fits that have components."""

    __slots__ = ()

    @property
    @abc.abstractmethod
    def components(self) -> Any:
        """The parts of the fit at each point."""

    def _panels(self) -> Mapping[str, Any]:
        parts = self.components
        rows = {"level": parts.level, "trend": parts.trend}
        seasons = parts.seasonal if isinstance(parts.seasonal, tuple) else (parts.seasonal,)
        rows |= {f"season {m:g}": x for m, x in zip(self._periods(), seasons, strict=False)}
        return {name: row for name, row in rows.items() if row is not None}

    def plot_components(self, ax: Any = None) -> Any:
        """Draws the series and each of `components` in a panel of its own.

        Parameters
        ----------
        ax : list of matplotlib axes, optional
            One for each panel; by default those of a new figure.

        Returns
        -------
        array of axes

        Examples
        --------
        >>> import hwc
        >>> fit = hwc.HoltWinters(trend="add").fit([2, 4, 6, 8, 10, 12])
        >>> [ax.get_ylabel() for ax in fit.plot_components()]
        ['observed', 'level', 'trend']
        """
        from hwc._results.plots import plot_rows

        return plot_rows(self._past, self._panels(), ax)


class LikelihoodFit(ComponentFit):
    """For fits that have a likelihood too."""

    __slots__ = ()

    @property
    @abc.abstractmethod
    def loglik(self) -> float: ...

    @abc.abstractmethod
    def _sizes(self) -> tuple[float, float]:
        """The numbers of estimates and of points behind the likelihood."""

    def _count_unscored(self) -> float:
        """Observations that only set the initial state."""
        return 0

    def _deviance(self) -> tuple[float, float]:
        """Minus twice the log-likelihood of all observations, and their number.

        Sums over different numbers of errors would rank models by the unit of the series. So each
        unscored point counts as the mean of the others.
        """
        scored = self._sizes()[1]
        count = scored + self._count_unscored()
        return -2 * self.loglik * (count / max(scored, 1)), count

    @property
    def aic(self) -> float:
        """Akaike's information criterion, over all observations whatever the start."""
        return 2 * self._sizes()[0] + self._deviance()[0]

    @property
    def aicc(self) -> float:
        """`aic` corrected for few points; infinite where there are too few for it."""
        k, n = self._sizes()
        return self.aic + 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else math.inf

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, over all observations whatever the start."""
        deviance, count = self._deviance()
        return self._sizes()[0] * math.log(max(count, 1)) + deviance
