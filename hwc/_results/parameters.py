"""The `params` of a fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, TypeAlias, overload

from hwc._base.arrays import Floats
from hwc._base.frozen import FrozenMap
from hwc._base.names import public

Parameter: TypeAlias = float | tuple[float, ...] | Floats


@public
class Parameters(FrozenMap[str, Parameter]):
    """Each is a number, except under the three names that are listed here."""

    __slots__ = ()

    if TYPE_CHECKING:

        @overload
        def __getitem__(self, key: Literal["gamma"]) -> float | tuple[float, ...]: ...
        @overload
        def __getitem__(self, key: Literal["seasonal"]) -> tuple[float, ...]: ...
        @overload
        def __getitem__(self, key: Literal["coefficients"]) -> Floats: ...
        @overload
        def __getitem__(self, key: str) -> float: ...
        def __getitem__(self, key: str) -> Parameter: ...
