"""Threads that live for one call, which keeps `fork` safe."""

from __future__ import annotations

import collections
import contextlib
import queue
import threading
from collections.abc import Callable, Sequence, Sized
from typing import Generic, TypeVar

from hwc._native.cancel import outer_cancel
from hwc._native.core import Cancel

Chunk = TypeVar("Chunk", bound=Sized)


class Crew(Generic[Chunk]):
    """Threads that take chunks from one queue, and report to the caller through another."""

    def __init__(
        self,
        work: Callable[[Chunk, Cancel], object],
        chunks: Sequence[Chunk],
        advance: Callable[[int], None],
    ) -> None:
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
        outer_cancel.set(self.cancel)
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
