"""Test sets. One named `TASK.CONDITION`, such as `names.car5`, is a manifest and a folder of audio.

    python -m tools.benchmarks.sets DATA SETS names.car5 orders.published6

The benchmarks build the sets that they lack, so this command is only for using a set elsewhere.
"""

import argparse
import json
import re
import zlib
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path

import numpy as np

from edge_asr.arrays import Pcm
from edge_asr.corpus import Utterance
from edge_asr.errors import InputError
from edge_asr.io.atomic import write_atomically
from edge_asr.io.audio import write_wav

from ..command import run
from .conditions import mixers
from .corpora import RATE, TASKS, backgrounds, recordings

NAME = re.compile(rf"(?P<task>{'|'.join(TASKS)})\.(clean|(?P<kind>[a-z]+)(?P<snr_db>-?\d+))")
BACKGROUNDS = {"published": ("kitchen",), "radio": ("music", "talk")}  # any other condition names its own


def build_set(data: Path, sets: Path, name: str) -> None:
    """Equal downloads give equal bytes. The manifest comes last, so a set that has one is whole."""
    parts = NAME.fullmatch(name)
    if not parts:
        raise InputError(f"{name}: is no set. Write it like `names.car5`, for one of {', '.join(TASKS)}.")
    # A speaker's words come in a fixed shuffle, because the recognizer learns from one for the next.
    rows = sorted(
        recordings(data, parts["task"]), key=lambda row: (row.speaker, _seed(*row.audio.parts[-2:]))
    )
    if parts["kind"]:
        audio = _mixed(rows, data, parts["kind"], float(parts["snr_db"]))
    else:
        audio = (row.read(RATE) for row in rows)
    lines = ["audio\tspeaker\ttext\tslots"]
    for number, (row, pcm) in enumerate(zip(rows, audio, strict=True)):
        write_wav(sets / (file := f"{name}/{number:05}.wav"), pcm, RATE)
        lines.append("\t".join([file, row.speaker, row.text, json.dumps(row.slots) if row.slots else ""]))
    write_atomically(sets / f"{name}.tsv", "\n".join(lines) + "\n")


def sessions(rows: Iterable[Utterance]) -> list[list[Utterance]]:
    return [list(session) for _, session in groupby(rows, lambda row: row.speaker)]


def _mixed(rows: list[Utterance], data: Path, kind: str, snr_db: float) -> Iterator[Pcm]:
    """The speakers take the backgrounds in turn."""
    sources = [pcm for source in BACKGROUNDS.get(kind, (kind,)) for pcm in backgrounds(data, source)]
    makers = [mixers(kind, pcm, snr_db) for pcm in sources]
    for number, session in enumerate(sessions(rows)):
        mix = makers[number % len(makers)](np.random.default_rng(number))
        for row in session:
            yield mix(row.read(RATE), np.random.default_rng(_seed(kind, *row.audio.parts[-2:])))


def _seed(*names: str) -> int:
    return zlib.crc32("/".join(names).encode())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the publishers' downloads")
    parser.add_argument("sets", type=Path, help="where the sets go")
    parser.add_argument("names", nargs="+", metavar="set")
    arguments = parser.parse_args()
    for name in arguments.names:
        build_set(arguments.data, arguments.sets, name)


if __name__ == "__main__":
    run(main)
