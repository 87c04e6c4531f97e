"""How a call learns that it should end."""

from contextvars import ContextVar

from hwc._native.core import Cancel

# Set in a worker, so that a call made there ends with the call that started the worker.
outer_cancel: ContextVar[Cancel | None] = ContextVar("cancel", default=None)
