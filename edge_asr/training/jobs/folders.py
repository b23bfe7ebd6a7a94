"""The folders that a training run works in."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from edge_asr.training.jobs.checkpoints import fingerprint
from edge_asr.training.jobs.workers import Workers


@contextmanager
def work_folders(work: str | Path | None, workers: Workers, *run: object) -> Iterator[tuple[Path, Path]]:
    """`work` or else a temporary folder, and inside it one for this `run` alone, which goes when it succeeds."""
    with ExitStack() as stack:
        work = work or stack.enter_context(tempfile.TemporaryDirectory(prefix="edge-asr-"))
        folder = workers.share(Path(work))
        scratch = folder / f"passes-{fingerprint(*run)}"
        yield folder, scratch
        shutil.rmtree(scratch, ignore_errors=True)
