"""Where the streams of a batch live."""

import numpy as np

from hwc._base.arrays import Floats

LARGEST_SHARED = 2**23  # A shared array holds at most so many values.


class SharedMemory:
    """Lays the feeds of a batch side by side in large arrays, for which NumPy asks for large pages.

    On small pages, finding the page of each series takes longer than its update.
    """

    def __init__(self, count: int) -> None:
        self._waiting, self._left = count, np.empty(0)

    def take(self, size: int) -> Floats:
        if size > len(self._left):
            self._left = np.empty(max(size, min(size * self._waiting, LARGEST_SHARED)))
        self._waiting -= 1
        taken, self._left = self._left[:size], self._left[size:]
        return taken
