"""Errors on validation speakers in validation noise: the figures to tune a recipe on.

    python -m tools.benchmarks.validation CORPORA WORK MODEL...

CORPORA is what `tools.data.prepare` wrote. Words and short phrases are cut out of its validation sentences by
`phones-en`'s alignment, so their boundaries are model-labelled. Each is a cold start, and competes with all the
others of its set. The sets are kept in WORK, so that every model meets the same ones.
"""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from edge_asr import Lexicon, Model, grammar_from_commands, load_model
from edge_asr.arrays import Pcm
from edge_asr.corpus import read_corpus
from edge_asr.corpus.noise import mix_at_snr, read_noises, road_noise
from edge_asr.features.front_end import FrontEnd
from edge_asr.grammar.spoken import spoken_words
from edge_asr.graph.spelling import Speller
from edge_asr.io.atomic import write_atomically
from edge_asr.training.calibration import sound_alike
from edge_asr.training.data.aligned import align_words
from edge_asr.training.data.shards import load_ragged, save_ragged
from edge_asr_export import build_image
from firmware_sim.native import CDevice

from .corpora import RATE
from .scores import percent

SENTENCES = ("common-voice", "speechocean", "librispeech")
MOST_A_CORPUS = {"words": 250, "phrases": 250, "commands": 1000}
SHORTEST_SECONDS = {"words": 0.35, "phrases": 0.55}
FADE_SAMPLES, MARGIN_SECONDS, FLOOR_SNR_DB = 160, 0.4, 40
SNR_DB = {"clean": FLOOR_SNR_DB, "road5": 5, "other5": 5, "talk15": 15, "music10": 10}
COMMANDS_IN_A_CAR, SENSITIVITIES = 150, (0.2, 0.3, 0.4, 0.5, 0.6, 0.7)

Said = tuple[str, Pcm]
Item = TypeVar("Item")


class Trial(NamedTuple):
    listed: bool  # in the grammar
    right: bool
    confidence: float


def cut_out(corpus: Path, model: Model) -> Iterator[tuple[str, Said]]:
    """From each sentence, its longest word and two words in a row, with the name of their set."""
    speller, rng = Speller(model.units, Lexicon.load()), np.random.default_rng(0)
    for utterance in read_corpus(corpus):
        pcm, words = utterance.read(RATE), spoken_words(utterance.text)
        spelled = speller.spell(words)
        if len(words) < 3 or not all(chains for _, chains in spelled):
            continue
        _, steps = align_words(model, model.projection(FrontEnd(model.front_end).feed(pcm)), spelled)
        if not len(steps):
            continue
        spans = np.rint(steps * model.step_seconds * RATE).astype(int)
        short = [n for n, (_, chains) in enumerate(spelled) if len(chains[0]) <= 10] or [0]
        longest, first = (
            max(short, key=lambda n: spans[n, 1] - spans[n, 0]),
            int(rng.integers(len(words) - 1)),
        )
        for kind, (begin, last) in {"words": (longest, longest), "phrases": (first, first + 1)}.items():
            piece = pcm[max(spans[begin, 0] - FADE_SAMPLES, 0) : spans[last, 1] + FADE_SAMPLES]
            if len(piece) >= SHORTEST_SECONDS[kind] * RATE:
                edge = np.minimum(np.arange(len(piece)), np.arange(len(piece))[::-1])
                faded = (piece * np.minimum(edge / FADE_SAMPLES, 1)).astype(np.int16)
                yield kind, (" ".join(words[begin : last + 1]), faded)


def spread(items: list[Item], most: int) -> list[Item]:
    return [items[n] for n in np.unique(np.linspace(0, len(items) - 1, most).astype(int))]


def make_sets(corpora: Path, work: Path) -> None:
    said: dict[str, list[Said]] = {"words": [], "phrases": []}
    for corpus in SENTENCES:
        found = list(cut_out(corpora / corpus / "validation.tsv", load_model("phones-en")))
        for kind, own in said.items():
            own += spread([piece for name, piece in found if name == kind], MOST_A_CORPUS[kind])
    commands = [(u.text, u.read(RATE)) for u in read_corpus(corpora / "speech-commands/validation.tsv")]
    said["commands"] = spread(commands, MOST_A_CORPUS["commands"])
    rng = np.random.default_rng(0)
    hiss = rng.normal(0, 1000, 10 * RATE)
    pink = np.fft.irfft(np.fft.rfft(hiss) / np.sqrt(np.arange(len(hiss) // 2 + 1) / 1000 + 0.2))
    noises = {
        "clean": [pink.astype(np.int16)],
        "road5": [pink.astype(np.int16), *(road_noise(20, RATE, seed) for seed in range(2))],
        "other5": read_noises(corpora / "noise/validation", RATE),
        "talk15": [u.read(RATE) for u in read_corpus(corpora / "librispeech/validation.tsv")[::10]],
        "music10": read_noises(corpora / "music/validation", RATE),
    }
    for kind, own in said.items():
        for condition, sounds in noises.items():
            mixed = [
                mix_at_snr(pcm, sounds[n % len(sounds)], SNR_DB[condition], RATE, rng, MARGIN_SECONDS)
                for n, (_, pcm) in enumerate(own)
            ]
            save_ragged(work / f"{kind}.{condition}.safetensors", mixed, np.int16)
    write_atomically(
        work / "texts.json", json.dumps({k: [text for text, _ in own] for k, own in said.items()})
    )


def trials(model: Model, work: Path, most_commands: int | None = None) -> Iterator[tuple[str, list[Trial]]]:
    """Each set's name and results, with no adaptation and no rejection. A word that sounds the same is right."""
    lexicon = Lexicon.load()
    for kind, texts in json.loads((work / "texts.json").read_text()).items():
        if not model.spelled and kind == "phrases":
            continue
        listed = sorted(set(texts))[:: 2 if most_commands else 1]
        if most_commands:
            listed = spread(listed, most_commands)
        listed = listed if model.spelled else model.words
        device = CDevice(build_image(model, grammar_from_commands(listed)), adapt=False, reject=False)
        for condition in SNR_DB:
            found = []
            for text, pcm in zip(texts, load_ragged(work / f"{kind}.{condition}.safetensors"), strict=True):
                device.reset()
                result = device.recognize(pcm)
                found.append(
                    Trial(text in listed, sound_alike(text, result.text, lexicon), result.confidence)
                )
            yield f"{kind}.{condition}", found


def errors(model: Model, work: Path) -> dict[str, float]:
    figures = {
        name: _percent(not trial.right for trial in own if trial.listed)
        for name, own in trials(model, work)
        if model.spelled or name.startswith("commands")
    }
    return figures | {"mean": round(float(np.mean(list(figures.values()))), 2)}


def show_rejection(model: Model, work: Path) -> None:
    """What each sensitivity would do, with a grammar that lists only some of what is said."""
    print("% right and accepted / wrong and accepted / unlisted and accepted, at a sensitivity of")
    print(" " * 18 + "".join(f"{sensitivity:>18}" for sensitivity in SENSITIVITIES))
    for name, own in trials(model, work, COMMANDS_IN_A_CAR):
        cells = [
            (
                _percent(t.right and t.confidence >= 1 - s for t in own if t.listed),
                _percent(not t.right and t.confidence >= 1 - s for t in own if t.listed),
                _percent(not t.right and t.confidence >= 1 - s for t in own if not t.listed),
            )
            for s in SENSITIVITIES
        ]
        print(f"{name:<18}" + "".join(f"{' / '.join(f'{v:.0f}' for v in cell):>18}" for cell in cells))


def _percent(flags: Iterator[bool]) -> float:
    counted = list(flags)
    return round(percent(counted), 1) if counted else np.nan


def main(corpora: Path, work: Path, models: list[str], rejection: bool) -> None:
    if not (work / "texts.json").exists():
        make_sets(corpora, work)
    for name in models:
        if rejection:
            print(name)
            show_rejection(load_model(name), work)
        else:
            print(name, json.dumps(errors(load_model(name), work)), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("corpora", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("models", nargs="+")
    parser.add_argument("--rejection", action="store_true", help="show what each sensitivity accepts")
    main(**vars(parser.parse_args()))
