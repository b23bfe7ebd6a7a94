"""The fixed test sets and their scorer, and playing them to an engine."""

import argparse
import json
import logging
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from edge_asr import load_model
from edge_asr.arrays import Pcm
from edge_asr.corpus import Utterance, read_manifest
from edge_asr_cli.options import Engine
from edge_asr_cli.output import result_record
from edge_asr_export import build_image
from edge_asr_export.engines import integer_device
from firmware_sim import Image, Result

RATE = 16000
WORD_SETS = ("words.clean", "words.car10", "words.car5", "words.car0")
OTHER_SETS = ("others.clean", "others.car5")
PHONE_SETS = (
    *(
        f"{task}.{condition}"
        for task in ("typed", "digits", "an4", "orders")
        for condition in ("clean", "car5")
    ),
    "orders.kitchen6",
)


def parser(description: str | None) -> argparse.ArgumentParser:
    logging.getLogger("edge_asr.io").setLevel(logging.ERROR)  # some test clips are clipped, and stay so
    made = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    made.add_argument("yardstick", type=Path, help="the folder with the scorer and its grammars")
    made.add_argument("sets", type=Path, help="where `yardstick make` put the sets")
    made.add_argument(
        "--engine", type=Engine, default=Engine.SIM, help="an integer engine; all give the same bits"
    )
    return made


def model_for(name: str) -> str:
    return "words-en" if name in WORD_SETS + OTHER_SETS else "phones-en"


def drives(rows: Iterable[Utterance]) -> list[list[Utterance]]:
    return [list(drive) for _, drive in groupby(rows, lambda row: row.speaker)]


def play(
    device: Any,
    rows: Sequence[Utterance],
    change: Callable[[Pcm], Pcm] = lambda pcm: pcm,
    feedback: bool = False,
) -> list[Result]:
    """Each speaker's rows as one drive."""
    results = []
    for drive in drives(rows):
        device.reset()
        for row in drive:
            results.append(device.recognize(change(row.read(RATE))))
            if feedback:
                device.confirm() if results[-1].text == row.text else device.correct(row.text)
    return results


def wrong_percent(rows: Sequence[Utterance], results: Sequence[Result]) -> float:
    """For rows of one word."""
    return (
        100
        * sum(not r.accepted or r.text != row.text for row, r in zip(rows, results, strict=True))
        / len(rows)
    )


def report(label: str, *figures: object) -> None:
    cells = (f"{figure:.2f}" if isinstance(figure, float) else str(figure) for figure in figures)
    print(f"{label:<58}" + "".join(f"{cell:>13}" for cell in cells), flush=True)


@dataclass(frozen=True)
class Yardstick:
    home: Path
    sets: Path
    engine: Engine

    @classmethod
    def of(cls, arguments: argparse.Namespace) -> "Yardstick":
        return cls(arguments.yardstick, arguments.sets, arguments.engine)

    def manifest(self, name: str) -> Path:
        return self.sets / f"{name}.tsv"

    def rows(self, name: str) -> list[Utterance]:
        return read_manifest(self.manifest(name))

    def grammar(self, name: str) -> Path:
        return self.home / "grammars" / f"{name.split('.')[0].replace('others', 'words')}.jsgf"

    def image(self, name: str) -> Image:
        return build_image(load_model(model_for(name)), self.grammar(name))

    def device(self, image: Image, **settings: Any) -> Any:
        return integer_device(self.engine, image, **settings)

    def run(self, name: str, feedback: bool = False, **settings: Any) -> list[Result]:
        return play(self.device(self.image(name), **settings), self.rows(name), feedback=feedback)

    def score(self, name: str, results: Sequence[Result]) -> float:
        """The set's own figure, from the yardstick's own scorer."""
        records = (
            result_record(row.name, result) for row, result in zip(self.rows(name), results, strict=True)
        )
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "results.jsonl")
            path.write_text("".join(json.dumps(record) + "\n" for record in records))
            command = [
                sys.executable,
                str(self.home / "yardstick"),
                "score",
                str(self.manifest(name)),
                str(path),
            ]
            figures = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        return figures.get("wer_pct", figures.get("all_slots_right_pct", figures["accepted_pct"]))

    def errors(self, name: str, results: Sequence[Result]) -> float:
        """The same, but always as a share that is wrong."""
        figure = self.score(name, results)
        return 100 - figure if name.startswith("orders") else figure
