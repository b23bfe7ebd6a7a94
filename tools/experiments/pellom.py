"""Pellom & Hacioglu's Tables 2 and 3, and what a long recording costs."""

import argparse
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from edge_asr import load_model, read_audio
from edge_asr.arrays import Pcm
from edge_asr.corpus import Utterance
from edge_asr.corpus.noise import mix_at_snr
from edge_asr.grammar.spoken import spoken_words
from edge_asr.io.audio import write_wav
from edge_asr.language import save_language_model
from edge_asr.transcription import Transcriber
from edge_asr.transcription.results import transcript_of
from edge_asr.transcription.speaker import Segment

from ..benchmarks.corpora import backgrounds
from ..benchmarks.costs import measure
from ..benchmarks.yardstick import Yardstick, add_sets
from .pellom_reading import Reading
from .pellom_tables import (
    Counts,
    Runs,
    by_speaker,
    count_errors,
    error_rate,
    gain,
    parser,
    ratio,
    shown,
    write_table,
)

TABLES = ("adaptation", "segmentation", "cost")
RATE = 16000
DIGITS_SNR_DB, READING_SNR_DB = 5.0, 15.0
GAP_SECONDS = (1.0, 3.0)
DIGIT_MARGIN = 0.25  # seconds; the clips are trimmed to the word
SECONDS_A_READER = 30.0  # the paper has 78
PAPERS_GAINS = {
    "": "",
    "mllr-incremental": "10",
    "mllr": "19",
    "mllr,mllr": "21",
    "mllr:6,mllr:6": "19",
    "maplr": "20",
    "maplr,maplr": "24",
    "maplr-lattice,maplr-lattice": "25",
    "vtln": "",
}
PAPERS_SEGMENTATION_LOSS = {"": "0.8", "mllr": "0.5", "mllr,mllr": "0.5"}


def joined(
    rows: Sequence[Utterance], noise: Pcm, snr_db: float, path: Path, margin: float = 0
) -> list[Utterance]:
    """One speaker's utterances, with pauses between them, as one recording in noise."""
    rng = np.random.default_rng(list(rows[0].speaker.encode()))
    pieces, placed, at = [], [], 0
    for row in rows:
        pause, pcm = np.zeros(round(rng.uniform(*GAP_SECONDS) * RATE), np.int16), row.read(RATE)
        pieces += [pause, pcm]
        at += len(pause) + len(pcm)
        placed.append(replace(row, audio=path, start=(at - len(pcm)) / RATE - margin, end=at / RATE + margin))
    speech = np.concatenate([*pieces, np.zeros(RATE, np.int16)])
    write_wav(path, mix_at_snr(speech, noise, snr_db, RATE, rng, margin_seconds=0), RATE)
    return placed


def first_sentences(reading: Reading, rows: Sequence[Utterance]) -> Sequence[Utterance]:
    ends = np.cumsum([reading.seconds[row] for row in rows])
    return rows[: int(np.searchsorted(ends, SECONDS_A_READER)) + 1]


def segmented(runs: Runs, truth: Sequence[Sequence[Utterance]], passes: str) -> tuple[Counts, float, int]:
    """The errors, the percentage of time that is misclassified, and the words found in pauses."""
    pairs: list[tuple[list[str], list[str]]] = []
    wrong, inserted = [], 0
    for speaker, rows in zip(runs.speakers(passes), truth, strict=True):
        results = transcript_of(speaker, [0.0]).results[0]
        spans = np.array([(row.start, row.end) for row in rows])
        recognized: list[list[str]] = [[] for _ in rows]
        for word in (word for result in results for word in result.words):
            distances = np.abs((word.start + word.end) / 2 - spans.mean(1)) - np.diff(spans)[:, 0] / 2
            recognized[distances.argmin()].append(word.word)
            inserted += distances.min() > 0
        pairs += zip((spoken_words(row.text) for row in rows), recognized, strict=True)
        found = np.array([(own.first, own.end) for own in speaker.segments()]) * speaker.model.step_seconds
        times = np.arange(0, spans.max() + 1, 0.01)
        wrong.append(np.searchsorted(spans.ravel(), times) % 2 != np.searchsorted(found.ravel(), times) % 2)
    return count_errors(pairs), 100 * float(np.concatenate(wrong).mean()), inserted


def adaptation_rows(runs: Runs) -> Iterator[Sequence[object]]:
    for passes, paper in PAPERS_GAINS.items():
        yield shown(passes), error_rate(runs.counts(passes)), gain(runs.counts(), runs.counts(passes)), paper


def segmentation_rows(
    task: str, transcriber: Transcriber, sessions: Sequence[Sequence[Utterance]]
) -> Iterator[Sequence[object]]:
    """Both sides hear the whole recordings, so that they differ in their boundaries and not in their features."""
    model, files = transcriber.model, [[replace(own[0], start=0.0, end=None)] for own in sessions]
    found, given = Runs(transcriber, files), Runs(transcriber, files)
    for speaker, rows in zip(given.unadapted, sessions, strict=True):
        steps = np.rint(np.array([(row.start, row.end) for row in rows]) / model.step_seconds).astype(int)
        speaker.fix_segments([Segment(0, first, end, False) for first, end in steps.tolist()])
    for passes, paper in PAPERS_SEGMENTATION_LOSS.items():
        counts, wrong, inserted = segmented(found, sessions, f"vad,{passes}".rstrip(","))
        true = segmented(given, sessions, passes)[0]
        loss = ratio(counts[:, 0] - true[:, 0], true[:, 1])
        label = "" if passes else f"{task}: {true[:, 1].sum()} words"
        yield (
            label,
            shown(passes),
            f"{wrong:.1f}",
            inserted,
            error_rate(counts),
            error_rate(true),
            loss,
            paper,
        )


def cost_rows(
    monophones: str, triphones: str, arpa: Path, recordings: Sequence[Path]
) -> Iterator[Sequence[object]]:
    """The command line as a whole, on the test recordings repeated."""
    pcm, path = np.concatenate([read_audio(own, RATE) for own in recordings]), arpa.with_name("long.wav")
    for minutes, name, model, task, passes in (
        (6, "trigrams, triphones", triphones, ("--lm", arpa), "vad"),
        (6, "trigrams, monophones", monophones, ("--lm", arpa), "vad"),
        (60, "trigrams, monophones", monophones, ("--lm", arpa), "vad"),
        (60, "`car`, monophones", monophones, ("--grammar", "car"), "vad,fmllr,maplr"),
    ):
        write_wav(path, np.resize(pcm, 60 * minutes * RATE), RATE)
        cost = measure("-m", "edge_asr_cli", "transcribe", model, path, *task, "--passes", passes)
        figures = (cost.cpu, 60 * minutes / cost.cpu, cost.megabytes)
        yield name, shown(passes), minutes, *(f"{figure:.0f}" for figure in figures)


def run(arguments: argparse.Namespace, folder: Path) -> None:
    wanted, page = arguments.only or TABLES, arguments.page
    yardstick = Yardstick.of(arguments)
    listener = Transcriber(load_model(arguments.model), yardstick.grammar("digits"))
    if "adaptation" in wanted:
        rows = adaptation_rows(Runs.of_manifest(listener, yardstick.manifest("digits.car5")))
        write_table(page, "model transforms", ("passes", "errors, %", "fewer errors, %", "paper"), rows)
    reading, noise = Reading(arguments.data), backgrounds(arguments.data, "car_volvo")[0]
    readers = [
        joined(first_sentences(reading, own), noise, READING_SNR_DB, folder / f"{own[0].speaker}.wav")
        for own in by_speaker(reading.test)
    ]
    language = reading.trigrams([row for session in readers for row in session])
    if "segmentation" in wanted:
        drivers = [
            joined(own, noise, DIGITS_SNR_DB, folder / f"{own[0].speaker}.wav", DIGIT_MARGIN)
            for own in by_speaker(yardstick.rows("digits.clean"))
        ]
        rows = chain(
            segmentation_rows("digits", listener, drivers),
            segmentation_rows("read speech", Transcriber(load_model(arguments.triphones), language), readers),
        )
        found = ("time misclassified, %", "words in pauses", "errors with `vad`, %")
        headings = ("task", "passes", *found, "with true boundaries, %", "points lost", "paper")
        write_table(page, "segmentation", headings, rows)
    if "cost" in wanted:
        save_language_model(language, arpa := folder / "task.arpa")
        rows = cost_rows(
            arguments.model, arguments.triphones, arpa, [session[0].audio for session in readers]
        )
        figures = ("minutes of audio", "CPU seconds", "times faster than real time", "peak memory, MB")
        write_table(page, "cost", ("task", "passes", *figures), rows)


def main() -> None:
    made = parser(__doc__)
    add_sets(made)
    made.add_argument("--triphones", required=True, help="a triphone GMM, for the read speech")
    made.add_argument("--only", nargs="+", choices=TABLES)
    with tempfile.TemporaryDirectory() as folder:
        run(made.parse_args(), Path(folder))


if __name__ == "__main__":
    main()
