"""Runs chunks of GIL-free work on threads that live for one call, which keeps `fork` safe."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

from . import _checks
from ._config import usable_cores
from ._core import Cancel
from ._errors import InputTypeError, optional

Progress = bool | Callable[[int, int], object] | None
Advance = Callable[[int], None]
Result = TypeVar("Result")

MAX_THREADS = 4096
# Costs count steps of the recursion. Below the first, a thread takes longer to start than the
# work; above the second, a call is long enough for Ctrl-C to matter.
WORTH_A_THREAD = 300_000
WORTH_INTERRUPTING = 3_000_000

# Set in a worker, so that a call made there ends with the call that started the worker.
_outer_cancel: ContextVar[Cancel | None] = ContextVar("cancel", default=None)


def check_threads(threads: int | None) -> int | None:
    return None if threads is None else _checks.integer("threads", threads, 1, MAX_THREADS)


def count_workers(threads: int | None, cost: float) -> int:
    threads = check_threads(threads)
    return 1 if cost < WORTH_A_THREAD else threads or usable_cores()


def ignore(count: int) -> None:
    """The `Advance` of a call that reports no progress."""


@contextlib.contextmanager
def reporting(progress: Progress, total: int) -> Iterator[Advance]:
    """Yields a function to call with each newly finished count."""
    if progress is None or progress is False:
        yield ignore
    elif progress is True:
        with optional("tqdm.auto", "progress").tqdm(total=total, unit="fit") as bar:
            yield bar.update
    elif callable(progress):
        done = 0

        def advance(count: int) -> None:
            nonlocal done
            done += count
            progress(done, total)

        yield advance
    else:
        raise InputTypeError(
            f"progress must be True, False or a function of (done, total); "
            f"got {_checks.show(progress)}"
        )


def run_chunks(
    work: Callable[[Any, Cancel | None], object],
    chunks: Sequence[Any],
    workers: int,
    cost: float,
    advance: Advance = ignore,
) -> None:
    """Calls `work` on each chunk, and `advance` with its length from the calling thread."""
    workers = min(workers, len(chunks))
    threaded = workers > 1 or cost > WORTH_INTERRUPTING * len(chunks)
    if not (threaded and _run_on_threads(work, chunks, workers, advance)):
        for chunk in chunks:
            work(chunk, None)
            advance(len(chunk))


def interruptible(work: Callable[[Cancel | None], Result], cost: float) -> Result:
    """Runs one C call so that Ctrl-C can end it."""
    if cost <= WORTH_INTERRUPTING or _outer_cancel.get():
        return work(_outer_cancel.get())
    results: list[Result] = []
    run_chunks(lambda _, cancel: results.append(work(cancel)), [()], 1, cost)
    return results[0]


def _run_on_threads(
    work: Callable[[Any, Cancel | None], object],
    chunks: Sequence[Any],
    workers: int,
    advance: Advance,
) -> bool:
    """Returns False, with nothing done, if the system has no thread to give."""
    import collections
    import queue
    import threading

    cancel = Cancel()
    waiting = collections.deque(chunks)
    news: queue.SimpleQueue[int | BaseException | None] = queue.SimpleQueue()

    def serve() -> None:
        _outer_cancel.set(cancel)
        try:
            while True:
                try:
                    chunk = waiting.popleft()
                except IndexError:
                    return
                work(chunk, cancel)
                if advance is not ignore:
                    news.put(len(chunk))
        except BaseException as error:
            news.put(error)
        finally:
            news.put(None)

    threads: list[threading.Thread] = []
    try:
        with contextlib.suppress(RuntimeError):
            for _ in range(workers):
                thread = threading.Thread(target=serve, name="hwc", daemon=True)
                thread.start()
                threads.append(thread)
        running = len(threads)
        while running:
            try:
                # Windows delivers Ctrl-C only between waits.
                item = news.get(timeout=0.1)
            except queue.Empty:
                continue
            if isinstance(item, BaseException):
                raise item
            if item is None:
                running -= 1
            else:
                advance(item)
    finally:
        waiting.clear()
        cancel.set()
        for thread in threads:
            thread.join()
    return bool(threads)
