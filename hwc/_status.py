"""Words for the status codes of csrc/hwc.h."""

from __future__ import annotations

from ._arrays import Floats
from ._checks import MAX_MAGNITUDE
from ._core import MAX_LENGTH
from ._errors import FitError, HwcError, InputError
from ._spec import COUNT, STATUS, WHERE

OK = "ok"
TOO_SHORT, INFEASIBLE, MAGNITUDE = 5, 7, 8

_REASONS: dict[int, tuple[type[HwcError], str]] = {
    1: (InputError, "{name} is empty; pass at least one observation"),
    2: (InputError, "{name} has no observation: all {count} value(s) are missing (NaN)"),
    3: (
        InputError,
        "{name} has {count} infinite value(s), the first at position {where}; "
        "use NaN for a missing value",
    ),
    4: (
        InputError,
        "{name} has {count} zero or negative value(s) (after the Box-Cox transform, if any), the "
        "first at position {where}, and a multiplicative model needs positive ones; use 'add' "
        "components or hwc.Auto, or mark those values as missing with NaN",
    ),
    TOO_SHORT: (
        InputError,
        "{name} is too short: this model needs at least {count} points and got {where} observed; "
        "use a simpler model, or hwc.Auto, which steps down by itself",
    ),
    6: (
        InputError,
        "{name} is missing at position {where}, but this initial scheme reads its first {count} "
        "point(s); use initial='estimated' or 'heuristic', which allow gaps",
    ),
    INFEASIBLE: (
        FitError,
        "the recursion breaks down at position {where} of {name}: a prediction or a multiplicative "
        "part is no longer positive and finite; use additive components, or other weights",
    ),
    MAGNITUDE: (
        InputError,
        f"{{name}} must vary on a scale between {1 / MAX_MAGNITUDE:g} and {MAX_MAGNITUDE:g}, and "
        "does not; multiply it by a constant",
    ),
    9: (
        InputError,
        "X has {count} missing, infinite or enormous value(s), the first in row {where}; "
        "fill them in, or set {name} to NaN in those rows",
    ),
    10: (
        InputError,
        "column {where} of X is constant or a combination of earlier columns, so its effect "
        "cannot be estimated; drop it (the level already acts as an intercept)",
    ),
    11: (
        InputError,
        "{name} has {count} value(s) outside the domain of the Box-Cox transform, the first at "
        "position {where}; it needs positive values (zero too if boxcox > 0), so shift the series "
        "or drop boxcox=",
    ),
    12: (
        InputError,
        f"{{name}} has {{count:,}} points and the limit is {MAX_LENGTH:,}; "
        "aggregate it or keep its latest part",
    ),
    13: (FitError, "the forecasts run away from the range of {name}; allow simpler models"),
    14: (FitError, "{name} is too short, too sparse or too flat for this candidate"),
}


def failure(record: Floats, name: str = "y") -> HwcError:
    """The error that a failed record stands for."""
    status, where, count = int(record[STATUS]), int(record[WHERE]), int(record[COUNT])
    if status == INFEASIBLE and where < 0:
        return FitError(
            f"no weights were found under which the predictions and multiplicative parts stay "
            f"positive and finite on {name}; use additive components, or fix fewer values"
        )
    if status == TOO_SHORT and where >= count:
        count = where + 1
    kind, text = _REASONS[status]
    return kind(text.format(name=name, where=where, count=count))


def is_known(status: Floats) -> bool:
    return bool(((status >= 0) & (status <= len(_REASONS))).all())


def overflow(step: int) -> FitError:
    return FitError(
        f"the forecast or its interval is not finite from step {step + 1} on, because the model "
        "grows without limit; use a shorter horizon, or a damped or additive model"
    )
