"""A line on each fit of a batch."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Array, Floats, Ints


class Outline(NamedTuple):
    model: Array
    periods: Array
    outliers: Ints
    mean_square: Floats  # It is that of the one-step errors.

    @classmethod
    def blank(cls, size: int) -> Outline:
        model, periods = np.full((2, size), "", object)
        return cls(model, periods, np.zeros(size, np.int64), np.full(size, np.nan))

    @staticmethod
    def text(periods: Sequence[float]) -> str:
        return ", ".join(f"{m:.10g}" for m in periods)

    def take(self, rows: Ints) -> Outline:
        return Outline(
            self.model[rows], self.periods[rows], self.outliers[rows], self.mean_square[rows]
        )

    def put(self, rows: Ints, part: Outline) -> None:
        for whole, own in zip(self, part, strict=True):
            whole[rows] = own
