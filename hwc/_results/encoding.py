"""Fits as JSON plus arrays. Only the types marked `saved` can be rebuilt from a file."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from hwc._base.errors import FormatError, InputTypeError
from hwc._base.names import HOMES, find_saved, is_saved, require
from hwc._data.inputs import Past
from hwc._data.panel import Panel
from hwc._data.pasts import Pasts
from hwc._data.regressors import Regressors
from hwc._results.argument_types import require_types

if TYPE_CHECKING:
    from hwc._data.timeline import Timeline

# Turns a type's name and arguments in an older format into its present arguments.
Upgrade = Callable[[str, Any], dict[str, Any]]


class Encoder:
    def __init__(self, history: bool) -> None:
        self.history = history
        self.arrays: list[Any] = []

    def encode(self, value: Any) -> Any:
        kind = type(value)
        if is_saved(kind):
            return {"type": kind.__name__, "with": self.encode(self._arguments(value))}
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
            f"a fit that holds a {kind.__name__} cannot be saved or pickled; only hwc's own "
            "models can"
        )

    def _arguments(self, value: Any) -> Any:
        if not self.history and hasattr(value, "forgotten"):
            value = value.forgotten()
        if hasattr(value, "_arguments"):
            return value._arguments()
        if dataclasses.is_dataclass(value):
            return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        if type(value).__name__ == "Timeline":
            value = _with_marked_columns(value)
        if isinstance(value, Past | Pasts):
            # As a flat list: a long chain of updates would nest too deeply for JSON.
            parts = None
            if value.chunks:
                parts = (
                    [value.since(value.dropped)]
                    if isinstance(value, Past)
                    else [(p,) for p in value.panels()]
                )
            value = value._replace(chunks=parts)  # type: ignore[arg-type]
        return value._asdict()


class Decoder:
    def __init__(self, arrays: list[Any], upgrade: Upgrade | None) -> None:
        self.arrays, self.upgrade = arrays, upgrade

    def decode(self, node: Any) -> Any:
        if isinstance(node, list):
            return [self.decode(item) for item in node]
        if not isinstance(node, dict):
            return node
        if "array" in node:
            return self.arrays[node["array"]]
        if "float" in node:
            return float(node["float"])
        if "tuple" in node:
            return tuple(self.decode(node["tuple"]))
        if "map" in node:
            return {key: self.decode(item) for key, item in node["map"].items()}
        return self._build(node["type"], self.decode(node["with"]))

    def _build(self, name: str, arguments: Any) -> Any:
        kind = find_saved(name)
        if kind is None:
            raise FormatError(f"holds a {name!r}, which this hwc does not know")
        arguments = self.upgrade(name, arguments) if self.upgrade else arguments
        require_types(kind, HOMES[name], arguments)
        value = getattr(kind, "_restored", kind)(**arguments)
        if hasattr(value, "_validate"):
            value._validate()
        if name == "Timeline" and not self.upgrade:
            return _with_plain_columns(value)
        return _relink(value) if isinstance(value, Past | Pasts) else value


def _with_marked_columns(line: Timeline) -> Timeline:
    """So that no other list can pass for the names of columns."""
    is_listed = isinstance(line.index_name, list)  # as earlier formats hold a tuple
    index_name = tuple(line.index_name) if is_listed else line.index_name
    names = {"columns": line.names} if isinstance(line.names, list) else line.names
    return line._replace(index_name=index_name, names=names)


def _with_plain_columns(line: Timeline) -> Timeline:
    require(isinstance(line.index_name, Hashable))
    if isinstance(line.names, dict):
        return line._replace(names=list(line.names["columns"]))
    require(isinstance(line.names, Hashable))
    return line


def _require_rows(y: Any, X: Any, regressors: Regressors) -> None:
    require(y.dtype == np.float64 and isinstance(regressors, Regressors))
    if regressors.width or X is not None:
        require(X.dtype == np.float64 and X.shape == (len(y), regressors.width))


def _require_timelines(lines: Any, count: int) -> None:
    require(lines is None or len(lines) == count)
    require(all(line is None or type(line).__name__ == "Timeline" for line in lines or ()))


def require_panel(panel: Panel, size: int, regressors: Regressors) -> None:
    require(isinstance(panel, Panel) and panel.to_core() and panel.size == size)
    require(isinstance(panel.seasons, tuple) and len(panel.seasons))
    require(panel.ticks is None or panel.ticks.shape == (panel.size,))
    require(panel.phases is None or panel.phases.shape == (panel.size, 2))
    require(
        panel.kind is None or np.isin(panel.kind, range(len(panel.seasons))).sum() == panel.size
    )
    _require_timelines(panel.timelines, panel.size)
    _require_rows(panel.y, panel.X, regressors)


def _relink(past: Any) -> Any:
    """Checks a loaded history, and turns its list back into a chain."""
    many, lengths = isinstance(past, Pasts), np.asarray(past.length)
    require(lengths.dtype.kind == "i" and lengths.ndim == many and np.all(lengths >= 0))
    require(isinstance(past.regressors, Regressors))
    require(np.shape(past.gaps) == lengths.shape or (many and past.gaps is None))
    _require_timelines(past.timelines if many else [past.timeline], lengths.size)
    chain: tuple[Any, ...] = ()
    length = past.first_kept if many else past.dropped
    require(np.shape(length) == lengths.shape and np.asarray(length).dtype.kind == "i")
    require(np.all(length >= 0))
    for part in past.chunks or ():
        if many:
            require_panel(*part, len(lengths), past.regressors)  # type: ignore[call-arg]
        else:
            _require_rows(*part, past.regressors)  # type: ignore[call-arg]
        length = length + (part[0].length if many else len(part[0]))
        chain = (chain, *part)
    require(not chain or np.array_equal(length, past.length))
    return past._replace(chunks=chain or None)
