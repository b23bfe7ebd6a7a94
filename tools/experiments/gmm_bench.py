"""What the experiments on acoustic models share: training variants of a recipe, and scoring them."""

import argparse
import logging
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from edge_asr import Model, load_model, load_recipe, save_model, train
from edge_asr.arrays import Floats, Pcm
from edge_asr.config import updated
from edge_asr.corpus import read_corpus
from edge_asr.corpus.noise import SteadyNoise
from edge_asr.features.front_end import FrontEnd
from edge_asr.features.mel import MelOptions, log_power, mel_power
from edge_asr.graph.prepare import graph_for
from edge_asr.io.atomic import write_atomically
from edge_asr.scoring.errors import ErrorRate, error_rate
from edge_asr.search.decoder import Decoder
from edge_asr.training.data.shards import digest
from edge_asr_export import build_image

from ..benchmarks.corpora import RATE, backgrounds
from ..benchmarks.sets import sessions
from ..benchmarks.yardstick import Yardstick, parser, play

WORDS = ("yes", "no", "up", "down", "left", "right", "go", "stop")
COMMANDS = {"words": WORDS}

Session = list[tuple[str, Pcm]]  # what was said, and how it sounded


@dataclass(frozen=True)
class Test:
    """Sessions in one condition. Their levels are kept, since many models hear the same ones."""

    grammar: Path
    sessions: list[Session]
    levels: dict[MelOptions, list[list[Floats]]]

    def errors(self, model: Model, for_session: Callable[[Model, Session], Model] | None = None) -> ErrorRate:
        """In floating point and unpruned, with no adaptation and no rejection."""
        mel, decoder, pairs = model.front_end.mel, Decoder(graph_for(model, self.grammar)), []
        if mel not in self.levels:
            self.levels[mel] = [
                [log_power(mel_power(pcm, mel)) for _, pcm in session] for session in self.sessions
            ]
        for session, levels in zip(self.sessions, self.levels[mel], strict=True):
            own, front_end = for_session(model, session) if for_session else model, FrontEnd(model.front_end)
            for (text, _), rows in zip(session, levels, strict=True):
                recognized = decoder.decode(own, own.projection(front_end.feed_levels(rows)))
                pairs.append((text.split(), recognized.meaning.text.split() if recognized else []))
        return error_rate(pairs)

    def in_noise(self, noises: Sequence[Pcm], snr_db: float) -> "Test":
        """The speakers take turns at the noises."""
        rng, steady = np.random.default_rng(0), [SteadyNoise(noise, RATE) for noise in noises]
        mixed = [
            [(text, steady[n % len(steady)].mix(pcm, snr_db, rng)) for text, pcm in session]
            for n, session in enumerate(self.sessions)
        ]
        return Test(self.grammar, mixed, {})


@dataclass(frozen=True)
class Bench:
    yardstick: Yardstick
    data: Path
    work: Path
    arguments: argparse.Namespace

    def stages(
        self, corpora: Sequence[str | Path], name: str | None = None, noisy: bool = False, **tables: Any
    ) -> dict[str, Model]:
        """The model after each stage of a recipe with some tables changed, and at last under "final"."""
        recipe = updated(load_recipe(name), tables)
        folder = self.work / f"models-{digest(corpora, recipe, noisy)}"
        if not (folder / "final").exists():
            noise = self.data / "noise/train" if noisy else None

            def keep(stage: str, model: Model) -> None:
                save_model(model, folder / stage)

            paths = [self.data / corpus for corpus in corpora]
            keep(
                "final",
                train(paths, recipe, noise=noise, work=self.work, workers=self.arguments.workers, watch=keep),
            )
        return {path.name: load_model(path) for path in folder.iterdir()}

    def model(self, *arguments: Any, **tables: Any) -> Model:
        return self.stages(*arguments, **tables)["final"]

    def some_commands(self, every: int) -> Path:
        """A manifest of the eight commands, from one in so many of Speech Commands' training speakers."""
        rows = [row for row in read_corpus(self.data / "speech_commands", "train") if row.text in WORDS]
        kept = sessions(sorted(rows, key=lambda row: row.speaker))[::every]
        lines = [f"{row.audio.resolve()}\t{row.speaker}\t{row.text}\n" for session in kept for row in session]
        path = self.work.resolve() / f"commands-{every}.tsv"
        write_atomically(path, "".join(["audio\tspeaker\ttext\n", *lines]))
        return path

    def test(self, name: str, every: int = 1) -> Test:
        """One in so many speakers of a yardstick set."""
        kept = sessions(self.yardstick.rows(name))[::every]
        return Test(self.yardstick.grammar(name), [[(r.text, r.read(RATE)) for r in own] for own in kept], {})

    def noise(self, name: str) -> Pcm:
        return backgrounds(self.data, name)[0]

    def on_device(self, model: Model, name: str, adapt: bool = False) -> ErrorRate:
        """A whole yardstick set on the integer engine, with no rejection."""
        image, rows = build_image(model, self.yardstick.grammar(name)), self.yardstick.rows(name)
        results = play(self.yardstick.device(image, adapt=adapt, reject=False), rows)
        return error_rate(
            [(r.text.split(), recognized.text.split()) for r, recognized in zip(rows, results, strict=True)]
        )


def run(description: str | None, tables: dict[str, Callable[[Bench], None]]) -> None:
    with _bench(description, list(tables)) as bench:
        for name in bench.arguments.only or tables:
            tables[name](bench)


@contextmanager
def _bench(description: str | None, names: list[str]) -> Iterator[Bench]:
    options = parser(description, models=False)
    options.add_argument("--only", nargs="+", choices=names, help="some of the tables")
    options.add_argument("--work", type=Path, help="keep features and models here, and use them again")
    options.add_argument("--workers", type=int, help="cores to train on")
    arguments = options.parse_args()
    logging.getLogger("edge_asr").setLevel(logging.ERROR)  # of missing phones, and of clipped clips
    with tempfile.TemporaryDirectory() as scratch:
        yield Bench(Yardstick.of(arguments), arguments.data, arguments.work or Path(scratch), arguments)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def row(*cells: ErrorRate | str) -> None:
    """Of a Markdown table. A rate comes with its 95% interval."""
    texts = (c if isinstance(c, str) else f"{c.percent:.1f} ({c.low:.1f}–{c.high:.1f})" for c in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


def fewer(before: Sequence[ErrorRate], after: Sequence[ErrorRate]) -> str:
    """The relative fall in errors, over all the conditions together."""
    return f"{1 - sum(r.percent for r in after) / max(sum(r.percent for r in before), 1e-9):.0%}"
