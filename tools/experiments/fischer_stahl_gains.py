"""What the gains of Fischer & Stahl's methods depend on: better starting points, and more words a speaker."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from edge_asr import Model, adapt, load_model, read_audio
from edge_asr.corpus import read_manifest
from edge_asr.corpus.noise import SteadyNoise
from edge_asr.grammar.sources import grammar_from_text
from edge_asr.graph.prepare import GrammarSource
from edge_asr.io.audio import write_wav
from edge_asr.io.table import write_table
from edge_asr.scoring.errors import word_errors
from edge_asr.scoring.intervals import clustered_change
from edge_asr_cli.target import PAPERS_FIRST_MLLR
from edge_asr_export import build_image

from ..benchmarks.corpora import RATE
from ..benchmarks.yardstick import play
from .gmm_bench import Bench, heading, row, run

SMALL = {"gmm": {"stride": 2, "passes_per_split": 1}, "calibration_utterances": 400}
LDA_MLLT = SMALL | {"gmm": {"lda": 39, "mllt": True, "passes_per_split": 1}}  # with steps of 10 ms, not 20
METHODS = {  # whether it is guarded, its α, and whether it is told the true words
    "plain, α = 0": (False, 0.0, False),
    "plain, α = 0.2": (False, 0.2, False),
    "guarded, α = 0": (True, 0.0, False),
    "guarded, α = 0.2": (True, 0.2, False),
    "plain, α = 0, true words": (False, 0.0, True),
    "plain, α = 0.2, true words": (False, 0.2, True),
}
COMMAND_SPEAKERS = 14  # one in so many of Speech Commands' training speakers
SNR_DB = 5


def _monophones(bench: Bench) -> Model:
    return bench.model(["LibriSpeech/train-clean-5", "an4"], units={"kind": "monophone"}, **SMALL)


def online(bench: Bench) -> None:
    words = bench.model(["an4"], **SMALL)
    phones = _monophones(bench)
    better_words = bench.model(["an4"], **LDA_MLLT)
    better_phones = bench.model(["LibriSpeech/train-clean-5", "an4"], units={"kind": "monophone"}, **LDA_MLLT)
    heading("model", "set", "errors at the start, %", *METHODS)
    for title, model, name in (
        ("whole words", words, "an4.clean"),
        ("whole words", words, "digits.clean"),
        ("monophones", phones, "an4.clean"),
        ("monophones", phones, "digits.clean"),
        ("monophones", phones, "grid.clean"),
        ("whole words, LDA+MLLT", better_words, "an4.clean"),
        ("monophones, LDA+MLLT", better_phones, "digits.clean"),
        ("monophones, LDA+MLLT", better_phones, "grid.clean"),
    ):
        before = _errors(bench, model, name)
        words_said = sum(len(own.text.split()) for own in bench.yardstick.rows(name))
        cells = [_saved(before, _errors(bench, model, name, method)) for method in METHODS.values()]
        row(title, name, f"{100 * sum(before) / words_said:.1f}", *cells)


def _errors(
    bench: Bench, model: Model, name: str, method: tuple[bool, float, bool] | None = None
) -> list[int]:
    """The word errors in each row, with no rejection."""
    guarded, alpha, feedback = method or (True, 0.0, False)
    options = replace(model.adaptation, alpha=alpha)
    if not guarded:
        options = replace(options, guarded=False, first_mllr=PAPERS_FIRST_MLLR / model.projection.stride)
    grammar: GrammarSource = bench.yardstick.grammar(name)
    if name.startswith("an4") and not model.spelled:  # AN4's rarest words have no whole-word model
        grammar = grammar_from_text(
            f"grammar an4; public <said> = ({' | '.join(model.words)})+;", "an4.jsgf", {}
        )
    image = build_image(replace(model, adaptation=options), grammar)
    rows, device = bench.yardstick.rows(name), bench.yardstick.device(image, adapt=bool(method), reject=False)
    results = play(device, rows, feedback=feedback)
    return [
        word_errors(own.text.split(), result.text.split()) for own, result in zip(rows, results, strict=True)
    ]


def _saved(before: list[int], after: list[int]) -> str:
    """The share of the errors that are gone, with its 95% interval."""
    saved = [old - new for old, new in zip(before, after, strict=True)]
    rate = clustered_change(saved, before, range(len(before)))
    return f"{rate.percent:.0f} ± {rate.high - rate.percent:.0f}".replace("-", "−") if rate else ""


def database(bench: Bench) -> None:
    """`edge-asr adapt` on eight words, and what it does to those words, to others and to rejection."""
    corpus, grammar = _noisy_commands(bench), bench.yardstick.grammar("words")
    heading("model", "its conclusion", "words.car5", "digits.car5", "others.car5 accepted")

    def measure(title: str, model: Model, conclusion: str = "") -> None:
        device = bench.yardstick.device(build_image(model, grammar), adapt=False)
        accepted = [result.accepted for result in play(device, bench.yardstick.rows("others.car5"))]
        errors = (bench.on_device(model, name) for name in ("words.car5", "digits.car5"))
        row(title, conclusion, *errors, f"{sum(accepted)} of {len(accepted)}")

    for title, factory, grammars in (
        ("`phones-en`", load_model("phones-en"), [None]),
        ("monophones", _monophones(bench), [None, grammar]),
    ):
        measure(title, factory)
        for own in grammars:
            adapted = adapt(factory, corpus, grammar=own)
            conclusion = "better" if adapted.gained else "worse" if adapted.harmed else "no gain"
            measure("… adapted" + " with `--grammar`" * bool(own), adapted.model, conclusion)


def _noisy_commands(bench: Bench) -> Path:
    """A manifest of the eight commands in road noise that is not the test's."""
    road = SteadyNoise(read_audio(next(bench.data.glob("noise/train/road.*")), RATE), RATE)
    rng, folder, rows = np.random.default_rng(0), bench.work / "noisy-commands", []
    for number, own in enumerate(read_manifest(bench.some_commands(COMMAND_SPEAKERS))):
        write_wav(folder / f"{number}.wav", road.mix(own.read(RATE), SNR_DB, rng), RATE)
        rows.append([f"{number}.wav", own.speaker, own.text])
    write_table(folder / "set.tsv", ["audio", "speaker", "text"], rows)
    return folder / "set.tsv"


if __name__ == "__main__":
    run(__doc__, {"online": online, "database": database})
