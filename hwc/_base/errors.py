"""How hwc warns and asks for optional packages. It hands the package's errors on to every layer."""

from __future__ import annotations

import importlib
import sys
import warnings
from types import ModuleType

from hwc import (
    FitError,
    FormatError,
    HwcError,
    HwcWarning,
    InputError,
    InputTypeError,
    MissingExtraError,
)

__all__ = [
    "FitError",
    "FormatError",
    "HwcError",
    "HwcWarning",
    "InputError",
    "InputTypeError",
    "MissingExtraError",
    "optional",
    "warn",
]


def warn(message: str) -> None:
    """Warns at the line that called into hwc, however deep this is."""
    frame = sys._getframe()  # noqa: SLF001 - Python documents it, and `inspect` is slow to import.
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("hwc."):
        frame = frame.f_back
        level += 1
    warnings.warn(message, HwcWarning, stacklevel=level)


def optional(module: str, extra: str) -> ModuleType:
    """Imports an optional dependency, or says how to get it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = module.partition(".")[0]
        raise MissingExtraError(
            f"this needs {package}, which could not be imported ({error}); "
            f"run `pip install {package}`, or install hwc with its [{extra}] extra"
        ) from error
