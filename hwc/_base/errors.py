"""What hwc raises and warns."""

from __future__ import annotations

import importlib
import sys
import warnings
from typing import Any

from hwc._base.names import public


@public
class HwcError(Exception):
    """Base of every error that hwc raises on purpose."""


@public
class InputError(HwcError, ValueError):
    """An argument has a value that cannot be used."""


@public
class InputTypeError(HwcError, TypeError):
    """An argument has a type that cannot be used."""


@public
class FitError(HwcError, ValueError):
    """The model cannot be fitted to this series, or has no finite forecast for it."""


@public
class FormatError(HwcError, ValueError):
    """A saved fit is damaged, or comes from a newer hwc."""


@public
class MissingExtraError(HwcError, ImportError):
    """An optional dependency is not installed."""


@public
class HwcWarning(UserWarning):
    """The result stands, but needs a second look."""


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
