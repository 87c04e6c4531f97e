"""The steps of a model behind the next labels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Floats, Ints


class Ahead(NamedTuple):
    """A holiday is a step without a label, and a repeated hour a step with two."""

    h: int
    # They go by series and label, and are None if they are 0, 1, 2 and so on.
    steps: Ints | None = None

    @classmethod
    def of(cls, h: int, steps: Ints | None) -> Ahead:
        return cls(h, None if steps is None else np.maximum(steps, 0))

    @property
    def span(self) -> int:
        return self.h if self.steps is None else int(self.steps.max()) + 1

    def widen(self, X: Floats | None) -> Floats | None:
        """Regressors, with steps on their second last axis. A step takes the next label's."""
        if X is None or self.steps is None:
            return X
        label = np.full((len(self.steps), self.span), self.h - 1)
        np.minimum.at(label, (np.arange(len(label))[:, None], self.steps), np.arange(self.h))
        label = np.minimum.accumulate(label[:, ::-1], axis=1)[:, ::-1]
        at = label.reshape(*label.shape[3 - X.ndim :], 1)
        return np.ascontiguousarray(np.take_along_axis(X, at, axis=-2))

    def pick(self, out: Floats) -> Floats:
        """From results whose axes start with (any, series, steps)."""
        if self.steps is None:
            return out
        return np.take_along_axis(out, self.steps[(None, ..., *[None] * (out.ndim - 3))], axis=2)

    def pick_one(self, out: Floats) -> Floats:
        """The same without the axis of the series."""
        return out if self.steps is None else out[:, self.steps[0]]
