"""What a call made of regressors that it could not take as they were, gathered into one warning."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from hwc._base.checks import counted, show
from hwc._base.errors import warn

SHOWN_COLUMNS = 12

_OPEN: ContextVar[Remarks | None] = ContextVar("remarks", default=None)


def _by_column(counts: Counter[str]) -> str:
    shown = [
        f"{counted(count, 'value')} of {column}"
        for column, count in list(counts.items())[:SHOWN_COLUMNS]
    ]
    if others := sum(list(counts.values())[SHOWN_COLUMNS:]):
        shown.append(f"{others} of other columns")
    return ", ".join(shown)


class Remarks:
    """As a context it gives the outermost one that is open, which warns when it closes."""

    def __init__(self) -> None:
        self.holes: Counter[str] = Counter()
        self.unknown: Counter[str] = Counter()
        self.beyond: Counter[str] = Counter()
        self.unknown_levels: dict[str, None] = {}

    def __enter__(self) -> Remarks:
        outermost = _OPEN.get() or self
        self._token = _OPEN.set(outermost)
        return outermost

    def __exit__(self, error_type: type | None, *_: object) -> None:
        _OPEN.reset(self._token)
        if not error_type and (sentences := self._sentences()):
            warn(". ".join(sentences))

    def _sentences(self) -> list[str]:
        sentences = []
        if self.holes:
            sentences.append(
                f"X lacks {_by_column(self.holes)}; a missing number was filled in with the last "
                "one, and a missing flag or level with the commonest"
            )
        if self.unknown:
            sentences.append(
                f"X has {_by_column(self.unknown)} with a level that the fit has never seen, "
                f"{show(list(self.unknown_levels))}; it counts as the commonest level until you "
                "fit anew"
            )
        if self.beyond:
            sentences.append(
                f"X has {_by_column(self.beyond)} far outside the range that the fit has seen; the "
                "effect there is not extrapolated, so check those values"
            )
        return sentences


@contextmanager
def unremarked() -> Iterator[None]:
    """For a look at rows that may never reach a model."""
    token = _OPEN.set(Remarks())
    try:
        yield
    finally:
        _OPEN.reset(token)
