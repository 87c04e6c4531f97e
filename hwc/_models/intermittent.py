"""Demand that is zero much of the time."""

import functools
import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats
from hwc._base.frozen import FrozenMap, describe, settle
from hwc._base.names import public, saved
from hwc._data.inputs import Observed
from hwc._data.panel import Panel
from hwc._models.blend import BlendFit, LoneBatch, LoneModel
from hwc._native import core
from hwc._native.blend import Blend, Member
from hwc._results.fit import format_rows

WEIGHTS = ("alpha", "beta")


@saved
class IntermittentFit(BlendFit):
    """A fitted `Intermittent`."""

    __slots__ = ()

    @property
    def params(self) -> Mapping[str, float]:
        """alpha and beta."""
        return FrozenMap((name, self._value(name, 0)) for name in WEIGHTS)

    @property
    def size(self) -> float:
        """The expected size of a sale; zero before the first."""
        return self._value("size", 0)

    @property
    def probability(self) -> float:
        """That of a sale at any one step."""
        return float(self._predict(1, (), None)[0, 0] / self.size) if self.size else 0.0

    @property
    def sse(self) -> float:
        """Sum of squared one-step errors."""
        return self._value("sse", 0)

    def _mean_square(self) -> float:
        return self.sse / max(self._value("points", 0) - 1, 1)

    def _refiltered(self, seen: Observed) -> Any:
        warms_up = self._engine.members[0].warms_up
        return Intermittent(
            self._model.method, **self.params, initial="mean" if warms_up else "first"
        ).fit(seen)

    def summary(self) -> str:
        """The weights, the probability of a sale and its size, as text.

        Returns
        -------
        str

        Examples
        --------
        >>> import hwc
        >>> print(hwc.Intermittent().fit([0, 6, 0, 0, 6, 0]).summary())
        Intermittent() fitted to 6 points
          ...
          size         6
          ...
        """
        rows = {**self.params, "probability": self.probability, "size": self.size}
        rows |= {"sales": int(self._value("sales", 0)), "sse": self.sse}
        return format_rows(f"{self._model!r} fitted to {self._past.extent}", rows)


@saved
class IntermittentBatch(LoneBatch):
    """The fits of `Intermittent` to many series."""

    __slots__ = ()
    _fit_type = IntermittentFit

    @property
    def params(self) -> Mapping[str, Floats]:
        return FrozenMap((name, self._values(name)) for name in WEIGHTS)


@public
@saved
@dataclass(frozen=True, repr=False)
class Intermittent(LoneModel):
    """Smooths how often something sells and how much, each on its own.

    The forecast is zero with some probability, and otherwise a lognormal size.

    Parameters
    ----------
    method : {"tsb", "croston", "sba"}
        "tsb" smooths the probability of a sale at every step, so it notices when sales stop.
        "croston" smooths the intervals between sales, and "sba" corrects that for its bias.
    alpha, beta : float, optional
        Fix the weight of the sizes, and that of the probability or the intervals.
    initial : {"mean", "first"}, optional
        "mean" starts from running means, and "first" from the first value as textbooks do. The
        default is "first" if both weights are fixed.

    Examples
    --------
    >>> import hwc
    >>> fit = hwc.Intermittent().fit([0, 0, 4, 0, 0, 0, 4, 0])
    >>> fit.size, round(fit.probability, 2)
    (4.0, 0.25)
    """

    method: Literal["tsb", "croston", "sba"] = "tsb"
    _: KW_ONLY
    alpha: float | None = None
    beta: float | None = None
    initial: Literal["mean", "first"] | None = None

    _batch_type = IntermittentBatch

    def __post_init__(self) -> None:
        checks.choice("method", self.method, tuple(core.METHODS))
        checks.choice("initial", self.initial, (None, "mean", "first"))
        for name in WEIGHTS:
            if (weight := getattr(self, name)) is not None:
                settle(self, **{name: checks.number(name, weight, 0, 1)})

    def __repr__(self) -> str:
        return describe(self)

    def _plan(self, panel: Panel, threads: int | None) -> list[tuple[Any, Blend]]:
        return [(np.arange(panel.size), _engine(self))]

    def fit(self, y: Any, X: Any = None) -> IntermittentFit:
        """Fits one series, which must not be negative.

        Parameters
        ----------
        y : array or Series
            One series. NaN, None and masked values are gaps, and dates give the labels.
        X : None
            This model takes no regressors.

        Returns
        -------
        IntermittentFit

        Examples
        --------
        >>> import hwc
        >>> hwc.Intermittent().fit([0, 6, 0, 0, 6, 0]).size
        6.0
        """
        return self._fit_one(y, X)


@functools.lru_cache(maxsize=32)
def _engine(model: Intermittent) -> Blend:
    alpha, beta = (math.nan if x is None else x for x in (model.alpha, model.beta))
    warms_up = model.initial == "mean" if model.initial else math.isnan(alpha + beta)
    own: dict[str, Any] = {
        "method": model.method,
        "warms_up": warms_up,
        "alpha": alpha,
        "beta": beta,
    }
    return Blend((Member(model.method, "intermittent", **own),))
