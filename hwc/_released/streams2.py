"""The streams that were pickled in format version 2."""

from __future__ import annotations

from collections.abc import Mapping, Sequence


def is_format2(fields: Mapping[str, object] | Mapping[int, object]) -> bool:
    """Only the watch of that format has the field "peaks"."""
    return "peaks" in fields


def of_series(
    fields: Mapping[str, Sequence[Sequence[float]]], row: int
) -> dict[str, Sequence[float]]:
    """The stream of a batch held each field with a row for each series."""
    return {name: values[row] for name, values in fields.items()}
