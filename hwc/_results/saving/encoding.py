"""Turns a fit into JSON plus arrays. Only the types marked `saved` can go into a file."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from hwc._base.arrays import Array
from hwc._base.errors import InputTypeError
from hwc._base.names import SAVED_BY_CLASS, renamed

Json: TypeAlias = "dict[str, Json] | list[Json] | str | int | float | None"


class Encoder:
    def __init__(self, history: bool) -> None:
        self.history = history
        self.arrays: list[Array] = []

    def encode(self, value: object) -> Json:
        if entry := SAVED_BY_CLASS.get(type(value)):
            arguments = renamed(self._arguments(value), entry.in_files)
            name = getattr(value, "saved_name", entry.name)
            return {"type": name, "with": self.encode(arguments)}
        if isinstance(value, np.ndarray):
            little_endian = "<f8" if value.dtype.kind == "f" else "<i8"
            self.arrays.append(np.ascontiguousarray(value, little_endian))
            return {"array": len(self.arrays) - 1}
        if isinstance(value, np.generic):
            return self.encode(value.item())
        if isinstance(value, float) and not math.isfinite(value):
            return {"float": str(value)}
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, list):
            return [self.encode(item) for item in value]
        if isinstance(value, tuple):
            return {"tuple": self.encode(list(value))}
        if isinstance(value, Mapping):
            return {"map": {key: self.encode(item) for key, item in value.items()}}
        raise InputTypeError(
            f"a fit that holds a {type(value).__name__} cannot be saved or pickled; only hwc's own "
            "models can"
        )

    def _arguments(self, value: object) -> dict[str, object]:
        if not self.history and hasattr(value, "forgotten"):
            value = value.forgotten()
        if hasattr(value, "saved_arguments"):
            return value.saved_arguments()
        if dataclasses.is_dataclass(value):
            return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return cast(NamedTuple, value)._asdict()
