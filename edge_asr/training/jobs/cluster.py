"""Running work on a Dask cluster. Nothing else imports Dask."""

import atexit
import logging
import secrets
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import cloudpickle
from distributed import Client, Future, KilledWorker
from distributed.comm import CommClosedError
from threadpoolctl import threadpool_limits

from edge_asr.errors import InputError
from edge_asr.io.atomic import write_atomically

log = logging.getLogger(__name__)

CONNECT_SECONDS = 10
TASKS_AHEAD = 4  # for each of the cluster's threads; outcomes wait in the workers' memory for their turn


@cache
def connect(address: str) -> Client:
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{address}: no Dask scheduler answers there ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from error
    atexit.register(client.close)
    wanted, versions = version("edge-asr"), client.run(version, "edge-asr", on_error="return")
    if unlike := [worker for worker, own in versions.items() if own != wanted]:
        raise InputError(
            f"{address}: the worker {unlike[0]} lacks edge-asr {wanted}. Install it on every machine."
        )
    if not versions:
        log.warning(f"{address}: has no workers yet. Waiting for one: start it with `dask worker {address}`.")
    return client


def run_in_order(address: str, work: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
    """If a worker dies, the scheduler gives its items to another, so `work` must bear being repeated."""
    client = connect(address)
    ahead = TASKS_AHEAD * max(sum(client.nthreads().values()), 2)
    # As bytes, Dask does not take our dataclasses apart. As a task, `work` is sent once and outlives a worker.
    shared = client.submit(bytes, cloudpickle.dumps(work), pure=False)
    waiting: deque[Future] = deque()
    try:
        for item in items:
            waiting.append(client.submit(_work_on, shared, cloudpickle.dumps(item), pure=False))
            if len(waiting) >= ahead:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    except KilledWorker as error:
        raise InputError(
            f"{address}: one task ended every worker that tried it. Give each worker 1 GB of memory or more."
        ) from error
    except (CancelledError, CommClosedError) as error:
        connect.cache_clear()
        raise InputError(
            f"{address}: lost the scheduler. Start it, and run the same command again."
        ) from error


def require_shared(address: str, folder: Path) -> None:
    """Refuse a folder that some worker does not see under the same name."""
    mark = folder / f".shared-{secrets.token_hex(4)}"
    write_atomically(mark, b"")
    try:
        seen = connect(address).run(partial(Path.exists, mark), on_error="ignore")
    finally:
        mark.unlink()
    if blind := [worker for worker, sees in seen.items() if not sees]:
        raise InputError(
            f"{folder}: the worker {blind[0]} does not see this folder. Give --work a folder that all "
            "machines mount under the same path."
        )


def _work_on(work: bytes, item: bytes) -> Any:
    threadpool_limits(1)  # not restored, since another thread of this worker may be at work
    return cloudpickle.loads(work)(cloudpickle.loads(item))
