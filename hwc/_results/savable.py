"""What can be written to a file."""

import abc
import os
from typing import Any, Literal, Self

from hwc._base import checks


class Savable(abc.ABC):
    """Saves, and pickles, as the arguments that rebuild it."""

    __slots__ = ()

    @abc.abstractmethod
    def _arguments(self) -> dict[str, Any]: ...

    def _named(self, *names: str) -> dict[str, Any]:
        """Arguments that are kept under their own name, after an underscore."""
        return {name: getattr(self, f"_{name}") for name in names}

    def _validate(self) -> None:  # noqa: B027
        """Raises ValueError if a loaded object's parts do not belong together."""

    def _recent(self) -> Self:
        """With no more history than a new estimate needs; for most models that is all of it."""
        return self

    def save(
        self, path: str | os.PathLike[str], *, history: bool | Literal["recent"] = True
    ) -> None:
        """Writes a file for `hwc.load`, atomically.

        Parameters
        ----------
        path : str or path
            The file.
        history : bool or "recent"
            "recent" keeps only what a new estimate needs. For `Auto` that is a window of bounded
            size, so it suits a job that runs every night; other models need the whole series.
            With False the series stays out: the loaded object forecasts and updates in constant
            space, but has no fitted values and cannot estimate again.

        Examples
        --------
        >>> import hwc
        >>> fit = hwc.HoltWinters(trend="add").fit([2, 4, 6, 8, 10, 12])
        >>> fit.save("fit.hwc", history=False)
        >>> hwc.load("fit.hwc").update(14).forecast(1).mean.round(2).tolist()
        [16.0]
        """
        from hwc._results.storage import save

        kept = checks.flag_or_word("history", history, "recent")
        save(self._recent() if kept == "recent" else self, path, bool(kept))

    def __reduce__(self) -> tuple[Any, ...]:
        from hwc._results.storage import _restore_fit, to_bytes

        return _restore_fit, (to_bytes(self),)
