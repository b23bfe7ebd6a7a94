"""What the experiments on the multi-pass recognizer share: running passes, intervals, and the docs page."""

import argparse
import copy
import logging
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

from edge_asr.corpus import Utterance, read_manifest
from edge_asr.grammar.spoken import spoken_words
from edge_asr.io.atomic import write_atomically
from edge_asr.scoring.errors import word_errors
from edge_asr.scoring.intervals import Rate, clustered_change, clustered_rate
from edge_asr.transcription import Transcriber
from edge_asr.transcription.passes import find_pass
from edge_asr.transcription.speaker import Speaker

PAGE = Path(__file__).parents[2] / "docs" / "papers" / "multi-pass.md"

Counts = np.ndarray
"""A row for each utterance: its errors and its words."""


def parser(description: str | None) -> argparse.ArgumentParser:
    logging.getLogger("edge_asr").setLevel(logging.ERROR)
    made = argparse.ArgumentParser(description=description)
    made.add_argument("model", help="a phone GMM that has not heard the test speakers")
    made.add_argument("data", type=Path, help="the folder with LibriSpeech and noise")
    made.add_argument("--page", type=Path, default=PAGE, help="whose tables are rewritten")
    return made


def by_speaker(rows: Iterable[Utterance]) -> list[list[Utterance]]:
    groups: dict[str, list[Utterance]] = {}
    for row in rows:
        groups.setdefault(row.speaker, []).append(row)
    return list(groups.values())


class Runs:
    """A test set after any sequence of passes. Sequences that begin alike share that work."""

    def __init__(self, transcriber: Transcriber, sessions: Sequence[Sequence[Utterance]]) -> None:
        self.sessions = sessions
        self.unadapted = [transcriber.speaker(session) for session in sessions]
        self._after = {"": self.unadapted}

    @classmethod
    def of_manifest(cls, transcriber: Transcriber, path: Path) -> "Runs":
        return cls(transcriber, by_speaker(read_manifest(path)))

    def speakers(self, passes: str = "") -> list[Speaker]:
        if passes not in self._after:
            earlier, _, last = passes.rpartition(",")
            self._after[passes] = [copy.copy(speaker) for speaker in self.speakers(earlier)]
            for speaker in self._after[passes]:
                find_pass(last)(speaker)
        for speaker in self._after[passes]:
            speaker.decoded()
        return self._after[passes]

    def counts(self, passes: str = "") -> Counts:
        pairs: list[tuple[list[str], list[str]]] = []
        for session, speaker in zip(self.sessions, self.speakers(passes), strict=True):
            recognized: list[list[str]] = [[] for _ in session]
            for segment, decoding in speaker.decoded():
                recognized[segment.recording] += decoding.meaning.text.split()
            pairs += zip((spoken_words(row.text) for row in session), recognized, strict=True)
        return count_errors(pairs)


def count_errors(pairs: Iterable[tuple[Sequence[str], Sequence[str]]]) -> Counts:
    return np.array([(word_errors(said, recognized), len(said)) for said, recognized in pairs])


def ratio(
    above: np.ndarray, below: np.ndarray, interval: Callable[..., Rate | None] = clustered_change
) -> str:
    """In percent, with a 95% interval from the spread between the utterances."""
    rate = interval(above.tolist(), below.tolist(), range(len(above)))
    return f"{rate.percent:.1f} ({rate.low:.1f} to {rate.high:.1f})".replace("-", "−") if rate else ""


def error_rate(counts: Counts) -> str:
    return ratio(counts[:, 0], counts[:, 1], clustered_rate)


def gain(before: Counts, after: Counts) -> str:
    return "" if np.array_equal(before, after) else ratio(before[:, 0] - after[:, 0], before[:, 0])


def shown(passes: str) -> str:
    return f"`{passes}`" if passes else "first pass"


def write_table(page: Path, name: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print the table, and put it between the page's marks `<!-- name -->` and `<!-- end -->`."""
    lines = [headings, ["---"] * len(headings), *rows]
    table = "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
    print(table, flush=True)
    place = re.compile(rf"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    text, found = place.subn(lambda _: table, page.read_text(encoding="utf-8"), count=1)
    if not found:
        raise SystemExit(f"{page}: has no mark <!-- {name} --> for this table.")
    write_atomically(page, text)
