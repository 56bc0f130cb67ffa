"""Running a screen's batches: on this machine's cores, or on a dask.distributed cluster."""

import queue
import time
import uuid
from collections import defaultdict, deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from bess_xl.dispatch.interruption import as_finished, dispatching_threads, usable_cores
from bess_xl.errors import BessError, InputError, StoreError
from bess_xl.store.contract import Store
from bess_xl.store.opening import open_store, without_password
from bess_xl.studies.screen.batches import Batch, Measured, Task, load, measure
from bess_xl.version import __version__

Results = Generator[tuple[Batch, Measured | None], None, None]
"""Each batch as it finishes. `None` is yielded while nothing does, so that the caller can be cancelled."""
Measurer = Callable[[Sequence[Batch]], Results]

MOST_THREADS = 8
"""One thread reads for all, and cannot feed more."""
CONNECT_SECONDS = 10
WORKER_WAIT_SECONDS = 60
_POLL_SECONDS = 0.5
_FETCH_SECONDS = 10


def measure_here(store: Store, batches: Sequence[Batch]) -> Results:
    """The caller's thread reads, so that there is one connection and one snapshot; others dispatch meanwhile.

    Threads and not processes: the kernels release the interpreter, and Excel's Python can start them.
    """
    threads = min(usable_cores(), MOST_THREADS)
    claims: dict[Task, dict[str, str]] = defaultdict(dict)
    running: deque[tuple[Batch, Future[Measured]]] = deque()
    with dispatching_threads(threads) as pool:
        for batch in batches:
            running.append((batch, pool.submit(measure, load(store, batch), claims[batch.task])))
            # Reading runs only a little ahead, or the whole store would wait in memory.
            while running and (len(running) > threads + 1 or running[0][1].done() or batch is batches[-1]):
                finished, future = running.popleft()
                yield finished, next(as_finished([future]))


def measure_on_cluster(address: str, location: str, revision: str, batches: Sequence[Batch]) -> Results:
    """Workers read the store themselves, at a `location` from `locate`, so only names and results travel.

    The scheduler gives a lost worker's batches to another, and a batch depends on nothing but the store.
    """
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs dask.distributed.", 'Install it: pip install "bess-xl[cluster]".') from None
    if not address.strip():  # given no address, dask would start a cluster of its own
        raise InputError("The scheduler's address is empty.", "Give it as tcp://HOST:8786, or leave --scheduler out.")
    try:
        client = distributed.Client(address.strip(), timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot reach a dask scheduler at {address}: {error}",
            "Start one with `dask scheduler`, and give the address that it prints, such as tcp://HOST:8786.",
        ) from error

    with client:
        # Tasks travel in the clear and show in the scheduler's logs, so each worker finds the password itself.
        run, location = uuid.uuid4().hex, without_password(location)
        keys = [f"screen-{run}-{number}" for number in range(len(batches))]
        futures = client.map(_work, batches, key=keys, location=location, revision=revision, version=__version__)
        waiting = dict(zip(futures, batches, strict=True))
        del futures
        try:
            yield from _gather(client, waiting)
        except distributed.KilledWorker as error:
            raise BessError(
                "Several workers died on the same batch of nodes.", "Look in their logs; they may be short of memory."
            ) from error
        except (distributed.client.FutureCancelledError, OSError) as error:
            raise BessError(f"The scheduler at {address} was lost.", "Start it again, and then the screen.") from error


def _gather(client: Any, waiting: dict[Any, Batch]) -> Results:
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    for future in waiting:
        future.add_done_callback(finished.put)
    last_staffed = time.monotonic()
    while waiting:
        try:
            future = finished.get(timeout=_POLL_SECONDS)
            result = future.result(timeout=_FETCH_SECONDS)
        except (queue.Empty, TimeoutError) as delay:
            if isinstance(delay, TimeoutError):  # the result died with its worker, and is being made again
                finished.put(future)
            if client.status != "running":
                raise ConnectionError from None
            if client.nthreads():
                last_staffed = time.monotonic()
            elif time.monotonic() - last_staffed > WORKER_WAIT_SECONDS:
                raise BessError(
                    f"The scheduler has had no workers for {WORKER_WAIT_SECONDS} seconds.",
                    "Start some with `dask worker ADDRESS`.",
                ) from None
            yield next(iter(waiting.values())), None
        else:
            last_staffed = time.monotonic()
            yield waiting.pop(future), result
            future.release()


def _work(batch: Batch, location: str, revision: str, version: str) -> Measured:
    if version != __version__:
        raise BessError(f"A worker has bess-xl {__version__}, not {version}.", "Install the same version everywhere.")
    # A worker that has no file at that path may have a copy as its own store. The revision proves that it is one.
    reachable = "://" in location or Path(location).exists()
    with open_store(location if reachable else None) as store, store.snapshot():
        if store.revision() != revision:
            raise StoreError(
                "A worker does not see the prices that this machine sees.",
                "Give every worker the same store, at the same path or as its BESS_XL_DB, and let imports finish.",
            )
        loaded = load(store, batch)
    return measure(loaded, {})
