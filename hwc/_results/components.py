"""The parts of a fit over time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from hwc._base.names import public


@public
@dataclass(frozen=True, eq=False)
class Components(Mapping[str, Any]):
    """The level, trend and season at each point, by attribute or by key.

    What a model lacks is None. With several seasons, `seasonal` is a tuple with one per period.
    """

    level: Any
    trend: Any
    seasonal: Any

    @classmethod
    def _of(cls, rows: Sequence[Any], has_trend: bool) -> Self:
        level, trend, *seasons = rows
        seasonal = tuple(seasons) if seasons[1:] else seasons[0] if seasons else None
        return cls(level, trend if has_trend else None, seasonal)

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __len__(self) -> int:
        return len(vars(self))
