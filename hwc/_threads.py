"""Runs chunks of GIL-free work on threads that live for one call, which keeps `fork` safe."""

from __future__ import annotations

import collections
import contextlib
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

from . import _checks
from ._config import usable_cores
from ._core import Cancel
from ._errors import InputTypeError, optional

Progress = bool | Callable[[int, int], object] | None
Advance = Callable[[int], None]
Work = Callable[[Any, Cancel | None], object]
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
    work: Work,
    chunks: Sequence[Any],
    workers: int,
    cost: float,
    advance: Advance = ignore,
) -> None:
    """Calls `work` on each chunk, and `advance` with its length from the calling thread."""
    workers = min(workers, len(chunks))
    # The caller can notice Ctrl-C only between chunks, so it leaves long ones to a thread.
    caller_works = cost <= WORTH_INTERRUPTING * len(chunks)
    if workers > caller_works:
        _Crew(work, chunks, advance).run(workers - caller_works, caller_works)
        return
    for chunk in chunks:
        work(chunk, _outer_cancel.get())
        advance(len(chunk))


def interruptible(work: Callable[[Cancel | None], Result], cost: float) -> Result:
    """Runs one C call so that Ctrl-C can end it."""
    if cost <= WORTH_INTERRUPTING or _outer_cancel.get():
        return work(_outer_cancel.get())
    results: list[Result] = []
    run_chunks(lambda _, cancel: results.append(work(cancel)), [()], 1, cost)
    return results[0]


class _Crew:
    """Threads that take chunks from one queue, and report to the caller through another."""

    def __init__(self, work: Work, chunks: Sequence[Any], advance: Advance) -> None:
        self.work, self.advance, self.cancel = work, advance, Cancel()
        self.waiting = collections.deque(chunks)
        self.news: queue.SimpleQueue[int | BaseException] = queue.SimpleQueue()

    def do_one(self) -> bool:
        try:
            chunk = self.waiting.popleft()
        except IndexError:
            return False
        self.work(chunk, self.cancel)
        self.news.put(len(chunk))
        return True

    def serve(self) -> None:
        _outer_cancel.set(self.cancel)
        try:
            while self.do_one():
                pass
        except BaseException as error:
            self.news.put(error)

    def run(self, helpers: int, caller_works: bool) -> None:
        threads: list[threading.Thread] = []
        unreported = len(self.waiting)
        try:
            # If the system has no thread to give, the caller does the work.
            with contextlib.suppress(RuntimeError):
                for _ in range(helpers):
                    thread = threading.Thread(target=self.serve, name="hwc", daemon=True)
                    thread.start()
                    threads.append(thread)
            while unreported:
                if self.news.empty() and (caller_works or not threads):
                    self.do_one()
                try:
                    # Windows delivers Ctrl-C only between waits.
                    item = self.news.get(timeout=0.1)
                except queue.Empty:
                    continue
                if isinstance(item, BaseException):
                    raise item
                self.advance(item)
                unreported -= 1
        finally:
            self.waiting.clear()
            self.cancel.set()
            for thread in threads:
                thread.join()
