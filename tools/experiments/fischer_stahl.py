"""Fischer & Stahl's Tables 1 and 2 and Figures 1 and 2, with small GMMs.

Commands are Speech Commands, read speech is LibriSpeech, and the generic vocabulary is AN4. "Car" data is
those in recorded road noise. The test is words.car10, from the 39 speakers who say the most.
"""

import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy import signal

from edge_asr import Lexicon, Model, load_recipe, train
from edge_asr.config import updated
from edge_asr.corpus import Utterance, read_corpus
from edge_asr.corpus.noise import read_noises
from edge_asr.graph.spelling import Speller
from edge_asr.io.atomic import write_atomically
from edge_asr.io.audio import write_wav
from edge_asr.scoring.errors import error_rate
from edge_asr.training.augment.mixing import Mixer
from edge_asr.training.data.shards import make_shards, read_clips
from edge_asr.training.gmm.refit import shift_means
from edge_asr.training.jobs.workers import Workers
from edge_asr_export import build_image

from ..benchmarks.corpora import RATE
from ..benchmarks.sets import sessions
from ..benchmarks.yardstick import Yardstick, parser, play, report
from ..command import run

TEST, TEST_SPEAKERS = "words.car10", 39
WORDS = ("yes", "no", "up", "down", "left", "right", "go", "stop")
TRAINING_SPEAKERS, SENTENCES_A_READER = 116, 9
TABLE_SPEAKERS, FIGURE_SPEAKERS = (24, 48, 72), (6, 12, 24, 48, 72)
ONLINE_ALPHAS, DATABASE_ALPHAS = (0.0, 0.2, 0.4), (0.2, 0.4)
SMALL = {"gmm": {"stride": 2, "mixtures": 4, "passes_per_split": 1}, "calibration_utterances": 400}
TELEPHONE = signal.butter(6, (300, 3400), "bandpass", fs=RATE, output="sos")


def by_speaker(utterances: Sequence[Utterance]) -> list[list[Utterance]]:
    """Those who say the most come first."""
    return sorted(sessions(sorted(utterances, key=lambda u: u.speaker)), key=len, reverse=True)


class Experiment:
    def __init__(self, yardstick: Yardstick, data: Path, folder: Path) -> None:
        self.yardstick, self.folder = yardstick, folder
        self.test = [row for session in by_speaker(yardstick.rows(TEST))[:TEST_SPEAKERS] for row in session]
        self.noise = folder / "noise"
        self.noise.mkdir()
        for name in ("highway", "road", "traffic"):
            shutil.copy(next(data.glob(f"noise/train/{name}.*")), self.noise)
        commands = by_speaker([u for u in read_corpus(data / "speech_commands") if u.text in WORDS])
        self.speakers = {"cmd": commands[:TRAINING_SPEAKERS], "gen": by_speaker(read_corpus(data / "an4"))}
        self.readers = [own[:SENTENCES_A_READER] for own in by_speaker(read_corpus(data / "LibriSpeech"))]

    def manifest(self, speakers: Sequence[Sequence[Utterance]], telephone: bool = False) -> Path:
        lines = ["audio\tspeaker\ttext\n"]
        for utterance in (u for own in speakers for u in own):
            audio = utterance.audio.resolve()
            if telephone:
                audio = self.folder / "telephone" / f"{audio.stem}.wav"
                write_wav(audio, (signal.sosfilt(TELEPHONE, utterance.read(RATE)) / 2).astype(np.int16), RATE)
            lines.append(f"{audio}\t{utterance.speaker}\t{utterance.text}\n")
        write_atomically(self.folder / "corpus.tsv", "".join(lines))
        return self.folder / "corpus.tsv"

    def starting_points(self) -> dict[str, Model]:
        def trained(corpus: Path, kind: str, in_car: bool = True) -> Model:
            recipe = updated(load_recipe(), SMALL | {"units": {"kind": kind, "guess_unknown": True}})
            return train(corpus, recipe, noise=self.noise if in_car else None, workers=1)

        return {
            "car cmd, words": trained(self.manifest(self.speakers["cmd"]), "word"),
            "car cmd, phones": trained(self.manifest(self.speakers["cmd"]), "monophone"),
            "car phon": trained(self.manifest(self.readers), "monophone"),
            "tel phon": trained(self.manifest(self.readers, telephone=True), "monophone", in_car=False),
        }

    def adapted(self, model: Model, material: str, speakers: int, alpha: float) -> Model:
        mel, workers = model.front_end.mel, Workers(1)
        shards = make_shards(
            read_clips([self.manifest(self.speakers[material][:speakers])]), mel, self.folder, workers
        )
        mixer = Mixer(mel, read_noises(self.noise, RATE))
        return shift_means(
            model, shards, Speller(model.units, Lexicon.load()), mixer, load_recipe(), alpha, workers
        )

    def errors(self, model: Model, alpha: float | None = None, plain: bool = False) -> tuple[float, float]:
        """The word error rate and half its 95% interval, with online adaptation at `alpha` unless that is None."""
        options = replace(model.adaptation, alpha=alpha or 0.0)
        if plain:  # the paper's N_obs of 400 frames
            options = replace(options, guarded=False, first_mllr=400 / model.projection.stride)
        image = build_image(replace(model, adaptation=options), self.yardstick.grammar(TEST))
        results = play(self.yardstick.device(image, adapt=alpha is not None, reject=False), self.test)
        rate = error_rate(
            [([row.text], r.text.split() * r.accepted) for row, r in zip(self.test, results, strict=True)]
        )
        return rate.percent, (rate.high - rate.low) / 2

    def row(self, label: str, model: Model, plain: bool = False) -> None:
        figures = (self.errors(model, alpha, plain) for alpha in (None, *ONLINE_ALPHAS))
        report(label, *(f"{percent:.1f} ± {margin:.1f}" for percent, margin in figures))


def main() -> None:
    options = parser(__doc__, models=False)
    options.add_argument("picture", type=Path, help="where to draw the figures")
    arguments = options.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        experiment = Experiment(Yardstick.of(arguments), arguments.data, Path(folder))
        models = experiment.starting_points()
        report(
            f"Table 1: % errors in {len(experiment.test)} words",
            "no online",
            *(f"α = {a}" for a in ONLINE_ALPHAS),
        )
        for name, model in models.items():
            experiment.row(name, model)
            experiment.row("  the paper's plain form", model, plain=True)

        report("Table 2: after database adaptation at α = 0.2")
        figure, axes = plt.subplots(1, 2, figsize=(9, 3.4), sharey=True, layout="constrained")
        for axis, (material, title) in zip(
            axes, (("cmd", "Task-dependent"), ("gen", "Task-independent")), strict=True
        ):
            for name, colour in (("car phon", "C0"), ("tel phon", "C1")):
                for alpha, style in zip(DATABASE_ALPHAS, ("o-", "x--"), strict=True):
                    curve = [experiment.errors(models[name])[0]]
                    for speakers in FIGURE_SPEAKERS:
                        model = experiment.adapted(models[name], material, speakers, alpha)
                        curve.append(experiment.errors(model)[0])
                        if alpha == DATABASE_ALPHAS[0] and speakers in TABLE_SPEAKERS:
                            experiment.row(f"{name}, {material}{speakers}", model)
                    axis.plot((0, *FIGURE_SPEAKERS), curve, style, color=colour, label=f"{name}, α = {alpha}")
            axis.set(title=f"{title} database adaptation", xlabel="speakers", xticks=(0, *FIGURE_SPEAKERS))
            axis.grid(alpha=0.3)
        axes[0].set(ylabel="word errors, %", ylim=(0, None))
        axes[0].legend()
        figure.savefig(arguments.picture, dpi=90)


if __name__ == "__main__":
    run(main)
