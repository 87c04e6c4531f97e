"""Reads the rows of the wavelet model."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

import hwc
from hwc._base.arrays import Floats, read_only
from hwc._base.frozen import FrozenMap
from hwc._base.names import saved_as
from hwc._data.inputs import Observed
from hwc._models.blend import BlendCore, LoneBatchCore
from hwc._results.parameters import Parameters
from hwc._results.reports.summaries import format_rows


@saved_as("WaveletFit")
class WaveletCore(BlendCore):
    __slots__ = ()

    model: hwc.Wavelet

    def face(self) -> hwc.WaveletFit[object]:
        return hwc.WaveletFit(self)

    @property
    def levels(self) -> int:
        (member,) = self.engine.members
        return member.levels

    def params(self) -> Parameters:
        flat = self.engine.part(self.row, "coefficients", 0)
        coefficients = read_only(flat.reshape(self.levels + 1, -1).copy())
        return Parameters([("mean", self.value("mean", 0)), ("coefficients", coefficients)])

    def sse(self) -> float:
        return self.value("sse", 0)

    def panels(self) -> Mapping[str, Floats]:
        y = self.past.points().y
        seen = ~np.isnan(y)
        times = np.arange(len(y))
        smooth = y[np.maximum.accumulate(np.where(seen, times, int(seen.argmax())))]
        scales = {}
        for level in range(self.levels):
            coarser = (smooth + smooth[np.maximum(times - 2**level, 0)]) / 2
            scales[f"detail {level + 1}"] = smooth - coarser
            smooth = coarser
        scales["smooth"] = smooth
        return {name: np.where(seen, scale, np.nan) for name, scale in scales.items()}

    def mean_square(self) -> float:
        return self.sse() / max(self.value("errors", 0), 1)

    def refiltered(self, seen: Observed) -> None:
        return None

    def summary(self) -> str:
        params = self.params()
        rows: dict[str, object] = {
            "period": self.period,
            "levels": self.levels,
            "mean": params["mean"],
        }
        names = [*(f"detail {level + 1}" for level in range(self.levels)), "smooth"]
        rows |= dict(zip(names, params["coefficients"], strict=True))
        return format_rows(f"Wavelet fitted to {self.past.extent}", rows | {"sse": self.sse()})


@saved_as("WaveletBatch", past="pasts")
class WaveletBatchCore(LoneBatchCore):
    __slots__ = ()
    fit_type = WaveletCore

    def params(self) -> Mapping[str, Floats]:
        """The means; the number of coefficients may differ from series to series."""
        return FrozenMap({"mean": self._values("mean")})
