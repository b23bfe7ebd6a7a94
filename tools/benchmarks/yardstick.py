"""What every benchmark starts from: its models, its test sets, and an engine to play them to."""

import argparse
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from edge_asr import load_model
from edge_asr.arrays import Pcm
from edge_asr.corpus import Utterance, read_manifest
from edge_asr_cli.options import Engine
from edge_asr_cli.output import note
from edge_asr_export import build_image
from edge_asr_export.engines import integer_device
from firmware_sim import Image, Result

from .corpora import RATE
from .models import has_whole_words, newest_models
from .scores import Scores, score
from .sets import build_set, sessions

GRAMMARS = Path(__file__).with_name("grammars")

WORD_SETS = ("words.clean", "words.car10", "words.car5", "words.car0")
OTHER_SETS = ("others.clean", "others.car5")
PHONE_SETS = (
    *("typed.clean", "typed.car5", "digits.clean", "digits.car5", "an4.clean", "an4.car5"),
    *("names.clean", "names.car5", "names.pink5", "grid.clean", "grid.car5"),
    *("orders.clean", "orders.car5", "orders.kitchen6", "orders.published6"),
)


def add_sets(made: argparse.ArgumentParser) -> None:
    """The arguments that `Yardstick.of` needs, besides `data`."""
    made.add_argument("sets", type=Path, help="where the test sets are kept; those that it lacks are built")
    made.add_argument(
        "--grammars", type=Path, default=GRAMMARS, help="another folder with a TASK.jsgf a task"
    )
    made.add_argument("--most", type=int, metavar="N", help="a quick look: at most N rows of each set")
    made.set_defaults(engine=Engine.SIM, models=newest_models())


def parser(description: str | None, *, models: bool = True) -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    made.add_argument("data", type=Path, help="the publishers' downloads, as in docs/data.md")
    add_sets(made)
    made.add_argument(
        "--engine", type=Engine, default=Engine.SIM, help="an integer engine; all give the same bits"
    )
    if models:
        made.add_argument(
            "--models",
            nargs="+",
            default=newest_models(),
            help="names or files (default: the newest shipped)",
        )
    return made


def play(
    device: Any,
    rows: Sequence[Utterance],
    change: Callable[[Pcm], Pcm] = lambda pcm: pcm,
    feedback: bool = False,
) -> list[Result]:
    """Each speaker's rows as one session."""
    results = []
    for session in sessions(rows):
        device.reset()
        for row in session:
            results.append(device.recognize(change(row.read(RATE))))
            if feedback:
                device.confirm() if results[-1].text == row.text else device.correct(row.text)
    return results


def report(label: str, *figures: object) -> None:
    cells = (f"{figure:.2f}" if isinstance(figure, float) else str(figure) for figure in figures)
    print(f"{label:<58}" + "".join(f"{cell:>13}" for cell in cells), flush=True)


@dataclass(frozen=True)
class Yardstick:
    data: Path
    sets: Path
    grammars: Path
    engine: Engine
    models: Sequence[str]
    most: int | None

    @classmethod
    def of(cls, arguments: argparse.Namespace) -> "Yardstick":
        return cls(*(getattr(arguments, name) for name in cls.__dataclass_fields__))

    @property
    def word_models(self) -> list[str]:
        return [model for model in self.models if has_whole_words(model)]

    @property
    def phone_models(self) -> list[str]:
        return [model for model in self.models if not has_whole_words(model)]

    def trials(self, names: Sequence[str]) -> list[tuple[str, str]]:
        """Each model with each of the sets that are for its kind: `words` and `others` are for whole words."""
        return [
            (model, name)
            for model in self.models
            for name in names
            if has_whole_words(model) == name.startswith(("words.", "others."))
        ]

    def manifest(self, name: str) -> Path:
        if not (path := self.sets / f"{name}.tsv").exists():
            note(f"Building {name}")
            build_set(self.data, self.sets, name)
        return path

    def rows(self, name: str) -> list[Utterance]:
        """Of a `radio` set, the microphone alone."""
        rows = self.thinned(read_manifest(self.manifest(name)))
        return [replace(row, channel=1) for row in rows] if ".radio" in name else rows

    def thinned(self, rows: list[Utterance]) -> list[Utterance]:
        return rows[:: math.ceil(len(rows) / self.most) if self.most else 1]

    def grammar(self, name: str) -> Path:
        return self.grammars / f"{name.split('.')[0].replace('others', 'words')}.jsgf"

    def image(self, model: str, name: str) -> Image:
        return build_image(load_model(model), self.grammar(name))

    def device(self, image: Image, **settings: Any) -> Any:
        return integer_device(self.engine, image, **settings)

    def run(self, model: str, name: str, feedback: bool = False, **settings: Any) -> list[Result]:
        return play(self.device(self.image(model, name), **settings), self.rows(name), feedback=feedback)

    def score(self, name: str, results: Sequence[Result]) -> Scores:
        return score(name, self.rows(name), results)
