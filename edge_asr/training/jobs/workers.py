"""Running one function over many shards, on every core or on a Dask cluster."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

import joblib
from threadpoolctl import threadpool_limits

from edge_asr.config import require
from edge_asr.extras import install_hint

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]
"""Wraps an iterable, given its length and a description, and shows how far it has got."""


def no_progress(items: Iterable[Item], total: int, description: str) -> Iterable[Item]:
    return items


@dataclass(frozen=True)
class Workers:
    """Outcomes come in order, and each shard is worked on one thread, so the count never changes a sum.

    With a `scheduler`, its workers take the place of the `count` local ones. They must see the same files
    under the same absolute paths, and an item is worked on again if its worker dies.
    """

    count: int = field(default_factory=joblib.cpu_count)
    progress: Progress = no_progress
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.scheduler:
            require(find_spec("distributed") is not None, f"A cluster needs Dask. {install_hint('dask')}")
            from edge_asr.training.jobs.cluster import connect

            connect(self.scheduler)  # a wrong address is refused before any work is done

    def share(self, folder: Path) -> Path:
        """The name under which every worker can write into `folder`."""
        if self.scheduler:
            from edge_asr.training.jobs.cluster import require_shared

            require_shared(self.scheduler, folder.absolute())
        return folder.absolute()

    def map(
        self, work: Callable[[Item], Outcome], items: Sequence[Item], description: str
    ) -> Iterator[Outcome]:
        if self.scheduler:
            from edge_asr.training.jobs.cluster import run_in_order

            with threadpool_limits(1):
                yield from self.progress(run_in_order(self.scheduler, work, items), len(items), description)
            return
        processes = self.count if len(items) > 1 else 1
        with threadpool_limits(1), joblib.parallel_config("loky", inner_max_num_threads=1):
            run = joblib.Parallel(processes, return_as="generator", max_nbytes=None)
            yield from self.progress(run(map(joblib.delayed(work), items)), len(items), description)
