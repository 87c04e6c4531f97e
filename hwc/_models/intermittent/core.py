"""Reads the rows of intermittent demand."""

from __future__ import annotations

from collections.abc import Mapping

import hwc
from hwc._base.arrays import Floats
from hwc._base.frozen import FrozenMap
from hwc._base.names import saved_as
from hwc._data.inputs import Observed
from hwc._models.blend import BlendCore, LoneBatchCore
from hwc._results.fit_core import FitCore, core_of
from hwc._results.reports.summaries import format_rows
from hwc._results.wanted import MEAN

WEIGHTS = ("alpha", "beta")


@saved_as("IntermittentFit")
class IntermittentCore(BlendCore):
    __slots__ = ()

    model: hwc.Intermittent

    def face(self) -> hwc.IntermittentFit[object]:
        return hwc.IntermittentFit(self)

    def params(self) -> Mapping[str, float]:
        return FrozenMap((name, self.value(name, 0)) for name in WEIGHTS)

    def size(self) -> float:
        return self.value("size", 0)

    def probability(self) -> float:
        (mean,) = self.predict(1, (), None)[MEAN]
        return float(mean / self.size()) if self.size() else 0.0

    def sse(self) -> float:
        return self.value("sse", 0)

    def mean_square(self) -> float:
        return self.sse() / max(self.value("points", 0) - 1, 1)

    def refiltered(self, seen: Observed) -> FitCore:
        (member,) = self.engine.members
        held = hwc.Intermittent(
            self.model.method,
            alpha=self.value("alpha", 0),
            beta=self.value("beta", 0),
            initial="mean" if member.warms_up else "first",
        )
        return core_of(held.fit(seen))

    def summary(self) -> str:
        rows = {**self.params(), "probability": self.probability(), "size": self.size()}
        rows |= {"sales": int(self.value("sales", 0)), "sse": self.sse()}
        return format_rows(f"{self.model!r} fitted to {self.past.extent}", rows)


@saved_as("IntermittentBatch", past="pasts")
class IntermittentBatchCore(LoneBatchCore):
    __slots__ = ()
    fit_type = IntermittentCore

    def params(self) -> Mapping[str, Floats]:
        return FrozenMap((name, self._values(name)) for name in WEIGHTS)
