"""The data of backtests that were pickled in format version 1."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hwc._data.panel import Panel
from hwc._evaluate.windows import Source

if TYPE_CHECKING:
    from hwc._tables.table import Table


class Source1:
    """What pickles call. It stands apart from the tables, which need narwhals."""

    def __new__(cls, panel: Panel, single: bool, table: Table | None, period: int | None) -> Source:  # type: ignore[misc]
        return Source(panel, single, table)
