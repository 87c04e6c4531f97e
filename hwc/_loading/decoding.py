"""Rebuilds a fit from JSON plus arrays. Only the types marked `saved` can come out of a file."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from hwc._base.arrays import Array
from hwc._base.errors import FormatError
from hwc._base.names import find_saved, renamed
from hwc._loading.argument_types import require_types

# It turns a type's name and arguments in an older format into its present arguments.
Upgrade = Callable[..., dict[str, object]]


class Decoder:
    def __init__(self, arrays: list[Array], upgrade: Upgrade | None) -> None:
        self.arrays = arrays
        self.upgrade = upgrade

    def decode(self, node: Any) -> Any:  # noqa: ANN401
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

    def _build(self, name: str, given: dict[str, object]) -> object:
        entry = find_saved(name)
        if entry is None:
            raise FormatError(f"holds a {name!r}, which this hwc does not know")
        if self.upgrade:
            given = self.upgrade(name, given)
        arguments = renamed(given, entry.in_code)
        require_types(entry, arguments)
        value = entry.restore(**arguments)
        if hasattr(value, "validate"):
            value.validate()
        return value
