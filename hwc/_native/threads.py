"""Shares GIL-free work out in chunks, and reports its progress."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence, Sized
from typing import TypeVar

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Ints
from hwc._base.errors import InputTypeError, optional
from hwc._native.cancel import outer_cancel
from hwc._native.config import usable_cores
from hwc._native.core import Cancel

Progress = bool | Callable[[int, int], object] | None
Advance = Callable[[int], None]
Chunk = TypeVar("Chunk", bound=Sized)
Work = Callable[[Chunk, Cancel | None], object]
Result = TypeVar("Result")

MAX_THREADS = 4096
# Costs count steps of the recursion. Below the first, a thread takes longer to start than the
# work; above the second, a call is long enough for Ctrl-C to matter.
WORTH_A_THREAD = 300_000
WORTH_INTERRUPTING = 3_000_000
CHUNK_COST = 2_500_000  # A few milliseconds are long enough to keep the lanes full.
SERIES_COST = 10  # A series costs as much as so many points beyond its own.
# Lanes idle at the end of a chunk, so it has this many series; the fewer, if they have more points.
LEAST_CHUNK, FULL_CHUNK, CHUNK_POINTS = 8, 48, 100_000


def check_threads(threads: int | None) -> int | None:
    return None if threads is None else checks.integer("threads", threads, 1, MAX_THREADS)


def allowed_workers(threads: int | None) -> int:
    return check_threads(threads) or usable_cores()


def count_workers(threads: int | None, cost: float) -> int:
    threads = check_threads(threads)
    return 1 if cost < WORTH_A_THREAD else allowed_workers(threads)


def are_brief(chunks: Sized, cost: float, brief: float = WORTH_INTERRUPTING) -> bool:
    """Whether Ctrl-C can wait for the end of a chunk."""
    return cost <= brief * len(chunks)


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
            f"got {checks.show(progress)}"
        )


def run_chunks(
    work: Work[Chunk],
    chunks: Sequence[Chunk],
    workers: int,
    advance: Advance = ignore,
    *,
    caller_works: bool,
) -> None:
    """Calls `work` on each chunk, and `advance` with its length from the calling thread.

    The caller can notice Ctrl-C only between chunks, so it should leave long ones to threads.
    """
    workers = min(workers, len(chunks))
    if workers > caller_works:
        # A short script should not have to wait for the import of threading.
        from hwc._native.crew import Crew

        Crew(work, chunks, advance).run(workers - caller_works, caller_works)
        return
    for chunk in chunks:
        work(chunk, outer_cancel.get())
        advance(len(chunk))


def split_by_cost(length: Ints, cost_per_point: float, workers: int) -> list[Ints]:
    """Rows in chunks of similar length, the longest first.

    With several workers the chunks shrink towards the end, so that all finish together.
    """
    if not len(length):
        return []
    rows = np.argsort(-length, kind="stable").astype(np.int64, copy=False)
    spent = np.cumsum(length[rows] + SERIES_COST)
    total = left = float(spent[-1])
    each = total / len(rows)
    largest = max(
        CHUNK_COST / cost_per_point, LEAST_CHUNK * each, min(FULL_CHUNK * each, CHUNK_POINTS)
    )
    smallest = min(largest, total / (32 * workers)) if workers > 1 else largest
    marks = []
    while (left := left - min(max(left / (2 * workers), smallest), largest)) > 0:
        marks.append(total - left)
    edges = [0, *(np.searchsorted(spent, marks) + 1).tolist(), len(rows)]
    return [rows[a:b] for a, b in itertools.pairwise(edges) if a < b]


def run_rows(
    work: Work[Ints],
    length: Ints,
    cost_per_point: float,
    threads: int | None,
    advance: Advance = ignore,
    brief: float = WORTH_INTERRUPTING,
) -> None:
    """Calls `work` on arrays of rows, so that each series of those lengths is in one."""
    cost = float(length.sum() + SERIES_COST * len(length)) * cost_per_point
    workers = count_workers(threads, cost)
    chunks = split_by_cost(length, cost_per_point, workers)
    run_chunks(work, chunks, workers, advance, caller_works=are_brief(chunks, cost, brief))


def interruptible(
    work: Callable[[Cancel | None], Result], cost: float, brief: float = WORTH_INTERRUPTING
) -> Result:
    """Runs one C call so that Ctrl-C can end it."""
    if cost <= brief or outer_cancel.get():
        return work(outer_cancel.get())
    results: list[Result] = []
    run_chunks(lambda _, cancel: results.append(work(cancel)), [()], 1, caller_works=False)
    return results[0]
