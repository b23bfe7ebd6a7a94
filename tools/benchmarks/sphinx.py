"""PocketSphinx with its bundled model, wide beams and whole utterances. Prints one sentence a row.

python -m tools.benchmarks.sphinx SET.tsv GRAMMAR.jsgf
"""

import csv
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import pocketsphinx
import soundfile
import soxr

RATE = 16000


def sentences(recordings: Iterable[Path], grammar: Path) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        untagged = Path(folder, grammar.name)
        untagged.write_text(re.sub(r"\{\w+\}", "", grammar.read_text()))
        beams = {"beam": 1e-80, "wbeam": 1e-60, "pbeam": 1e-80}
        decoder = pocketsphinx.Decoder(jsgf=str(untagged), bestpath=False, loglevel="FATAL", **beams)
    for path in recordings:
        samples, rate = soundfile.read(path, dtype="int16", always_2d=True)
        pcm = samples[:, 0] if rate == RATE else soxr.resample(samples[:, 0], rate, RATE)
        decoder.start_utt()
        decoder.process_raw(pcm.tobytes(), full_utt=True)
        decoder.end_utt()
        yield decoder.hyp().hypstr if decoder.hyp() else ""


if __name__ == "__main__":
    manifest, jsgf = map(Path, sys.argv[1:])
    with manifest.open() as file:
        rows = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
        print(*sentences((manifest.parent / row["audio"] for row in rows), jsgf), sep="\n")
