"""What hwc raises and warns."""

from __future__ import annotations

import importlib
import sys
import warnings
from typing import Any

from hwc._base.names import public


@public
class HwcError(Exception):
    """The base of every error that hwc raises on purpose.

    A failed allocation is a `MemoryError`, and a failed read or write an `OSError`.

    Examples
    --------
    >>> import hwc
    >>> try:
    ...     hwc.Auto().fit([])
    ... except hwc.HwcError as error:
    ...     print(error)
    y is empty; pass at least one observation
    """


@public
class InputError(HwcError, ValueError):
    """An argument has a value that cannot be used. It is also a `ValueError`.

    Examples
    --------
    >>> import hwc
    >>> hwc.HoltWinters(alpha=2)
    Traceback (most recent call last):
    hwc.InputError: alpha must ...
    """


@public
class InputTypeError(HwcError, TypeError):
    """An argument has a type that cannot be used. It is also a `TypeError`.

    Examples
    --------
    >>> import hwc
    >>> hwc.Auto().fit_many([[1, 2]])["tea"]
    Traceback (most recent call last):
    hwc.InputTypeError: a batch is indexed by one int; got 'tea'
    """


@public
class FitError(HwcError, ValueError):
    """No finite fit or forecast exists for this series. It is also a `ValueError`.

    Examples
    --------
    >>> import hwc
    >>> hwc.HoltWinters(trend="mul").fit([1, 2, 4, 8, 16, 32]).forecast(5000)
    Traceback (most recent call last):
    hwc.FitError: ...
    """


@public
class FormatError(HwcError, ValueError):
    """A saved fit is damaged, or comes from a newer hwc. It is also a `ValueError`.

    Examples
    --------
    >>> import hwc, pathlib
    >>> _ = pathlib.Path("notes.txt").write_text("no fit")
    >>> hwc.load("notes.txt")
    Traceback (most recent call last):
    hwc.FormatError: ...
    """


@public
class MissingExtraError(HwcError, ImportError):
    """An optional dependency is not installed. The message says how to get it.

    Examples
    --------
    >>> import hwc
    >>> issubclass(hwc.MissingExtraError, ImportError)
    True
    """


@public
class HwcWarning(UserWarning):
    """The result stands, but needs a second look. It is a `UserWarning`.

    It tells of unstable weights, fixed variances that the errors contradict, zeros that MAPE skips,
    a model that fails in `select`, an explosive `A`, overflow in a batch's forecast, doubts about a
    calendar or an index, regressors that are missing, unknown or far out, likely codes for missing,
    rows that came late, corrected or unusable, and a distributed table that is collected.

    Examples
    --------
    >>> import hwc, warnings
    >>> with warnings.catch_warnings(action="error", category=hwc.HwcWarning):
    ...     hwc.metrics.mape([0, 4], [1, 5])
    Traceback (most recent call last):
    hwc.HwcWarning: ...
    """


def warn(message: str) -> None:
    """Warns at the line that called into hwc, however deep this is."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("hwc."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, HwcWarning, stacklevel=level)


def optional(module: str, extra: str) -> Any:
    """Imports an optional dependency, or says how to get it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = module.partition(".")[0]
        raise MissingExtraError(
            f"this needs {package}, which could not be imported ({error}); "
            f"run `pip install {package}`, or install hwc with its [{extra}] extra"
        ) from error
