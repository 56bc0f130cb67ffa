"""Dispatching in other threads, while the caller's shows progress and takes Ctrl-C, which Python tells no other."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

from bess_xl.progress import Progress

Result = TypeVar("Result")
_POLL_SECONDS = 0.25
_own = threading.local()


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def dispatching_threads(count: int) -> Iterator[ThreadPoolExecutor]:
    """A pool whose searches end when the block is left, whatever the reason."""
    abandoned = threading.Event()
    pool = ThreadPoolExecutor(count, "dispatch", setattr, (_own, "abandoned", abandoned))
    try:
        yield pool
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def raise_if_abandoned() -> None:
    if hasattr(_own, "abandoned") and _own.abandoned.is_set():
        raise KeyboardInterrupt


@contextmanager
def during_dispatches(progress: Progress) -> Iterator[Progress]:
    """A `progress` whose latest step is shown again while this thread waits for dispatches, once it takes a second."""
    step, began = ("Dispatching the battery", 0, 0), time.monotonic()

    def report(task: str, done: int, total: int) -> None:
        nonlocal step, began
        step, began = (task, done, total), time.monotonic()
        progress(*step)

    def again(detail: str) -> None:
        if seconds := int(time.monotonic() - began):
            progress(f"{step[0]} ({detail}{seconds} s)", *step[1:])

    outer, _own.again = getattr(_own, "again", None), again
    try:
        yield report
    finally:
        _own.again = outer


def as_finished(futures: Sequence[Future[Result]]) -> Iterator[Result]:
    """Their results, in no set order."""
    waiting = set(futures)
    while waiting:
        finished, waiting = wait(waiting, _POLL_SECONDS, FIRST_COMPLETED)
        raise_if_abandoned()
        if again := getattr(_own, "again", None):
            again(f"{len(futures) - len(waiting)} of {len(futures)} dispatches, " * (len(futures) > 1))
        yield from (future.result() for future in finished)


def awaited(work: Callable[..., Result], *arguments: object) -> Result:
    """Have another thread do a long step that reports nothing, such as saving a file, so that progress moves."""
    with dispatching_threads(1) as pool:
        return next(as_finished([pool.submit(work, *arguments)]))
