"""Whole processes on one core with warm caches: each engine against PocketSphinx, and the time to start."""

import os
import resource
import subprocess
import sys
from itertools import product
from pathlib import Path

from edge_asr.corpus import read_manifest
from edge_asr.io.audio import audio_seconds

from ..command import run
from .yardstick import Yardstick, parser, report

SET = "orders.clean"


def seconds(*command: object) -> float:
    """CPU time, which other work on the machine disturbs less than it does the clock."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, *map(str, command)], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    yardstick = Yardstick.of(parser(__doc__).parse_args())
    os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    rows, grammar = read_manifest(yardstick.manifest(SET)), yardstick.grammar(SET)
    audio = sum(audio_seconds(row.audio) for row in rows)
    program = Path(sys.executable).with_name("edge-asr")

    peer = seconds("-m", f"{__package__}.sphinx", yardstick.manifest(SET), grammar)
    report(SET, "seconds", "× real time", "× peer")
    report("PocketSphinx", peer, audio / peer, 1.0)
    for model, engine in product(yardstick.phone_models, ("c", "sim", "onnx")):
        command = (program, "recognize", model, "--grammar", grammar, "--engine", engine)
        seconds(*command, rows[0].audio)
        own = seconds(*command, "--manifest", yardstick.manifest(SET))
        report(f"{model}, {engine}", own, audio / own, peer / own)

    clip = yardstick.rows("words.clean")[0].audio
    report("one short clip, best of 5", "seconds", "allowed")
    imports = min(seconds("-c", "import numba, soundfile") for _ in range(5))
    for model in yardstick.models:
        report(model, min(seconds(program, "recognize", model, clip) for _ in range(5)), 2 * imports + 0.5)


if __name__ == "__main__":
    run(main)
