"""What the streams of one series and of many share."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats
from hwc._base.errors import FormatError
from hwc._base.normal import normal_quantiles
from hwc._native import core

NEXT, ALARM, GAPS = (core.WATCH_FIELDS[name] for name in ("next", "alarm", "gaps"))
NOTHING = np.empty(0)


def check_sensitivity(sensitivity: float) -> float:
    return checks.number("sensitivity", sensitivity, 0.01, 100)


def check_level(level: float) -> tuple[float, ...]:
    return checks.levels(checks.number("level", level))


def open_watch(fit: Any) -> Floats:
    """Without its history, a fit knows the size of its errors from its next interval."""
    watch = np.empty(core.WATCH_WIDTH)
    if fit._past.chunks:
        y = fit._past.arrays()[0]
        errors = y - fit._fitted()
        if not np.isnan(errors).all():
            core.open_watch(watch, math.nan, y, errors)
            return watch
    width = fit._past.regressors.width
    _, lower, upper = fit._predict(1, (95,), np.zeros((1, width)) if width else None)[:, 0]
    deviation = (upper - lower) / (2 * normal_quantiles((95,))[1, 0])
    core.open_watch(watch, deviation**2, NOTHING, NOTHING)
    return watch


def by_name(watches: Floats) -> dict[str, Any]:
    """A watch, or rows of them, as pickles hold it."""
    parts = np.split(watches, list(core.WATCH_FIELDS.values())[1:], axis=-1)
    return {name: part.tolist() for name, part in zip(core.WATCH_FIELDS, parts, strict=True)}


def from_names(fields: dict[str, Any], *rows: int) -> Floats:
    """A field that a pickle lacks is zero."""
    if unknown := [name for name in fields if name not in core.WATCH_FIELDS]:
        raise FormatError(
            f"the stream has the field {unknown[0]!r}, which this hwc does not know; upgrade hwc"
        )
    watches = np.zeros((*rows, core.WATCH_WIDTH))
    parts = np.split(watches, list(core.WATCH_FIELDS.values())[1:], axis=-1)
    for name, part in zip(core.WATCH_FIELDS, parts, strict=True):
        if name in fields:
            part[:] = np.reshape(fields[name], part.shape)
    return watches
