"""The text of a summary."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

SHOWN_VALUES = 12


def _text(value: object) -> str:
    if isinstance(value, tuple | np.ndarray):
        flat = np.concatenate([np.ravel(item) for item in value] or [np.empty(0)])
        shown = " ".join(map(_text, flat[:SHOWN_VALUES].tolist()))
        return f"{shown} ..." if len(flat) > SHOWN_VALUES else shown
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def format_rows(title: str, rows: Mapping[str, object]) -> str:
    """A row whose value is None is left out."""
    width = max(map(len, rows), default=0)
    lines = (f"  {name:<{width}}  {_text(x)}" for name, x in rows.items() if x is not None)
    return "\n".join([title, *lines])
