"""What nesting, backtests, data frames and adapters ask of a model."""

from __future__ import annotations

from typing import Any, Protocol, runtime_checkable

from hwc._base.errors import InputError
from hwc._base.names import public
from hwc._results.forecast import Forecast


@public
@runtime_checkable
class Fit(Protocol):
    """A fitted model. `Nested` also reads `fitted`; `refit=False` also calls `update`."""

    def forecast(self, h: int, level: Any = None) -> Forecast: ...


@public
@runtime_checkable
class Model(Protocol):
    """An immutable description. Where there are regressors, both methods also get `X=`."""

    def fit(self, y: Any) -> Fit: ...


def with_regressors(X: Any) -> dict[str, Any]:
    """Keywords that spare a model without regressors from having to take `X=`."""
    return {} if X is None else {"X": X}


def offered(fit: Any, name: str, remedy: str) -> Any:
    """A member that the protocol leaves optional."""
    if not hasattr(type(fit), name) and not hasattr(fit, name):
        raise InputError(f"this needs `{name}`, which {type(fit).__name__} lacks; {remedy}")
    return getattr(fit, name)
