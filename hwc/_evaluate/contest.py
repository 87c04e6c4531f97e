"""Sets the backtests of several models against each other, on the points that they share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Bools, Floats, Ints, ratio
from hwc._base.checks import counted
from hwc._base.errors import warn
from hwc._evaluate.windows import Measure, Windows
from hwc._results.protocols import AnyModel


class Entry(NamedTuple):
    """What one model made of some series. A score over any of them is loss over weight.

    `loss` is NaN where the model is out of the contest. A window is lost if the model has no
    forecast in it and another has, and a series if its last window is. `reason` is that of the
    first lost window, or else of any failure.
    """

    loss: Floats
    weight: Floats
    lost_windows: int
    lost_series: int
    reason: str


def _reason(result: Windows, is_lost: Bools) -> str:
    if not is_lost.any():
        return next(map(str, result.failures.values()), "")
    series, window = np.argwhere(is_lost)[0].tolist()
    error = result.failures[series * is_lost.shape[1] + window]
    return f"window {window}{result.source.name_series(series)}: {error}"


def _entry(result: Windows, measure: Measure, terms: Floats, any_ok: Bools) -> Entry:
    axes, ok = tuple(range(1, terms.ndim)), result.has_forecast()
    loss, weight = np.nansum(terms, axes), result.weights(measure, terms).sum(axes)
    if not measure.is_pooled:
        loss, weight = measure.finished(ratio(loss, weight)), np.ones(len(loss))
    is_in, is_lost = ok[:, -1] & ~np.isnan(terms).all(axes), any_ok & ~ok
    lost = int(is_lost.sum()), int(is_lost[:, -1].sum())
    loss, weight = map(result.source.in_id_order, (np.where(is_in, loss, np.nan), weight))
    return Entry(loss, weight, *lost, _reason(result, is_lost))


def enter(results: Sequence[Windows], metric: str) -> list[Entry]:
    """A model that fails at the last origin would fail on the whole series, so it is out there.

    The others are scored on the points for which all of them have a forecast.
    """
    measure = Measure(metric)
    terms = [result.terms(measure) for result in results]
    ok = np.array([result.has_forecast() for result in results])
    any_ok = np.asarray(ok.any(axis=0))
    is_shared = np.ones(terms[0].shape, bool)
    for own, is_in in zip(terms, ok[:, :, -1], strict=True):
        is_shared[is_in] &= ~np.isnan(own[is_in])
    return [
        _entry(result, measure, np.where(is_shared, own, np.nan), any_ok)
        for result, own in zip(results, terms, strict=True)
    ]


def joined(parts: Sequence[Entry], order: Ints) -> Entry:
    """One model's entries for the parts of a table, with the series in that order."""
    loss, weight, windows, series, reasons = zip(*parts, strict=True)
    telling = [reason for reason, count in zip(reasons, windows, strict=True) if count]
    reason = next(filter(None, [*telling, *reasons]), "")
    losses, weights = (np.concatenate(x)[order] for x in (loss, weight))
    return Entry(losses, weights, sum(windows), sum(series), reason)


def overall(entry: Entry, among: Bools | bool = True) -> float:
    """Over those of the series for which it is in the contest."""
    counts = ~np.isnan(entry.loss) & among
    return float(ratio(entry.loss[counts].sum(), entry.weight[counts].sum()))


def winner(entries: Sequence[Entry]) -> int:
    """Of those that are out for the fewest series, the best where none of them is."""
    is_out = np.isnan([entry.loss for entry in entries])
    finalists = np.flatnonzero(is_out.sum(axis=1) == is_out.sum(axis=1).min()).tolist()
    is_shared = ~np.asarray(is_out[finalists].any(axis=0))
    scores = [overall(entries[x], is_shared if is_shared.any() else True) for x in finalists]
    return int(finalists[np.argsort(scores, kind="stable")[0]])


def warn_of_failures(models: Sequence[AnyModel], entries: Sequence[Entry]) -> None:
    sentences = []
    for model, entry in zip(models, entries, strict=True):
        if entry.lost_windows:
            windows = counted(entry.lost_windows, "window")
            sentence = f"{model!r} failed in {windows} that another model could fit"
            if entry.lost_series:
                sentence += f", and is out of the contest for {entry.lost_series} series"
            sentences.append(f"{sentence} (first in {entry.reason})")
    if sentences:
        warn(
            f"{'. '.join(sentences)}. The models that are left were compared on the windows that "
            "they share; for a contest on all, use fewer windows, a smaller h or other models"
        )
