"""One series with its regressors and dates, checked once on the way in."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hwc._base.arrays import Floats, as_floats, as_vector, is_labelled, is_pandas
from hwc._base.checks import show
from hwc._base.errors import InputError
from hwc._base.foreign import DataFrame, Series
from hwc._data.regressors import NO_REGRESSORS, Regressors, read_regressors
from hwc._data.seasons import Seasons

if TYPE_CHECKING:
    from hwc._data.index import Reading
    from hwc._data.timeline import Timeline


class Observed(NamedTuple):
    """Evenly spaced values that nobody else holds."""

    y: Floats
    X: Floats | None = None
    regressors: Regressors = NO_REGRESSORS
    timeline: Timeline | None = None
    # The dates put the first point so many steps into a week or a year of so many steps.
    phase: tuple[int, int] | None = None
    seasons: Seasons | None = None
    tick: int | None = None  # This places the first point on the clock of the seasons.


def laid_out(y: Floats, X: Floats | None, known: Regressors, rows: Reading | None) -> Observed:
    """Copies, with rows moved to their positions and NaN between them."""
    if not rows:
        return Observed(y.copy(), None if X is None else X.copy(), known)
    return Observed(rows.spread(y), None if X is None else rows.spread(X), known, rows.timeline)


def _is_default_index(index: Any) -> bool:  # noqa: ANN401
    return is_pandas(index, "RangeIndex") and index.start == 0 and index.step == 1


def require_same_index(y: Series | DataFrame, X: object) -> None:
    if not is_labelled(X) or X.index.equals(y.index):
        return
    if not _is_default_index(X.index):
        raise InputError(
            f"X must have the same index as y; got {show(X.index[0])} to {show(X.index[-1])} "
            f"against {show(y.index[0])} to {show(y.index[-1])}. Align them with X.reindex(y.index)"
        )


def observe(
    y: object,
    X: object = None,
    name: str = "y",
    *,
    vector: bool = False,
    known: Regressors | None = None,
    with_categories: bool = False,
) -> Observed:
    """Reads a series to fit. With `vector`, each observation may be a row of values.

    Unless the regressors are `known`, X decides them.
    """
    if isinstance(y, Observed):
        return y
    values = as_floats(name, y) if vector else as_vector(name, y)
    if vector and values.ndim not in (1, 2):
        raise InputError(f"{name} must have a row per time step; got shape {values.shape}")
    if X is None:
        regressors, found = None, NO_REGRESSORS
    elif known:
        regressors, found = known.read(X, len(values)), known
    else:
        regressors, found = read_regressors(X, len(values), with_categories)
    if type(y) is np.ndarray or not (is_labelled(y) and len(y)):
        return laid_out(values, regressors, found, None)
    from hwc._data.index import read_index

    require_same_index(y, X)
    rows = read_index(y, values, name)
    seen = laid_out(values, regressors, found, rows)
    line = rows.timeline
    return seen._replace(phase=line.phase, seasons=line.seasons, tick=line.tick())
