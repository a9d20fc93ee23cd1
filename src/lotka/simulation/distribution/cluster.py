"""The chunks of a study, on Dask's workers.

The job travels as a task, not as scattered data, so the scheduler can make it again for a worker
that replaces a lost one. Each worker unpacks it once, and so compiles the model once.
"""

from __future__ import annotations

import pickle
import warnings
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from lotka.errors import ComputationError, InputError, LotkaWarning
from lotka.extras import extra
from lotka.simulation.distribution.venue import Job, Piece
from lotka.simulation.slices import Progress
from lotka.version import __version__

_SECONDS_TO_CONNECT = 5
_SECONDS_BETWEEN_REPORTS = 0.1
_MOST_TASKS_AT_ONCE = 1024


@contextmanager
def connected(scheduler: str | None, client: Any) -> Iterator[Any]:
    """A client. One that the user gave stays open."""
    distributed = extra("distributed", "a study on a cluster")
    if scheduler is None:
        if not isinstance(client, distributed.Client):
            raise InputError(
                f"client must be a distributed.Client; got {client!r:.60}. An address goes in"
                " scheduler."
            )
        if client.status != "running":
            raise InputError(f"the Dask client is {client.status}. Make a new one.")
        yield client
        return
    try:
        if not isinstance(scheduler, str) or not scheduler.strip():
            raise ValueError("it is no address")
        own = distributed.Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {scheduler!r}: {str(error).rstrip('.')}. Start one"
            " with 'dask scheduler', which prints its address, such as tcp://127.0.0.1:8786."
        ) from None
    with own:
        yield own


def _unpacked(version: str, job: bytes) -> Job:
    if version != __version__:
        raise InputError(
            f"a worker has Lotka {__version__}, and this is {version}. Install the same on all."
        )
    found: Job = pickle.loads(job)
    return found


def _made(job: Job, part: range) -> Piece:
    return job(part, lambda share: None)


def pieces(
    client: Any, job: Job, parts: Sequence[range], report: Progress
) -> Generator[tuple[range, Piece], None, None]:
    if not parts:
        return
    if not client.nthreads():
        notice = "the scheduler has no workers yet. The study waits until 'dask worker' adds one."
        warnings.warn(notice, LotkaWarning, stacklevel=2)
    shared = client.submit(_unpacked, __version__, pickle.dumps(job), pure=False)
    waiting, running = iter(parts), dict[Any, range]()
    finished: SimpleQueue[Any] = SimpleQueue()
    try:
        while True:
            for part in islice(waiting, _MOST_TASKS_AT_ONCE - len(running)):
                future = client.submit(_made, shared, part, pure=False)
                running[future] = part
                future.add_done_callback(finished.put)
            if not running:
                return
            report(0)
            with suppress(Empty):
                future = finished.get(timeout=_SECONDS_BETWEEN_REPORTS)
                yield running.pop(future), _result(future)
                future.release()
    finally:
        if client.status == "running":
            with suppress(OSError):
                client.cancel([*running, shared])


def _result(future: Any) -> Piece:
    from distributed import KilledWorker

    try:
        piece: Piece = future.result()
    except KilledWorker:
        cause = "several workers in turn died on the same chunk. Look at their logs and memory"
    except ImportError as error:
        cause = f"a worker lacks a package: {error}. Install Lotka on every worker"
    except (CancelledError, OSError):
        cause = "the scheduler was lost, or cancelled the work"
    else:
        return piece
    raise ComputationError(f"{cause}. With a checkpoint, a study goes on from where it stopped.")
