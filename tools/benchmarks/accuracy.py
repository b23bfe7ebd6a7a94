"""Errors with no adaptation and no rejection, and at the defaults, beside float and PocketSphinx."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from edge_asr import Grammar, load_grammar
from edge_asr.grammar import interpret
from edge_asr.grammar.words import Label
from edge_asr_cli.target import Target
from edge_asr_export.engines import FloatDevice
from firmware_sim import Result

from ..command import run
from .yardstick import PHONE_SETS, WORD_SETS, Yardstick, parser, play, report

PLAIN = {"adapt": False, "reject": False}


def parsed(grammar: Grammar, sentence: str) -> Result:
    """Another recognizer's words, with the slots that the grammar gives them."""
    paths: dict[int, list[Label]] = {0: []}
    for word in sentence.split():
        arcs = (
            (arc, labels)
            for node, labels in paths.items()
            for arc in grammar.arcs[node]
            if arc.spoken == word
        )
        paths = {arc.target: [*labels, arc.label] for arc, labels in arcs}
    ended = [labels for node, labels in paths.items() if node in grammar.finals]
    return Result(bool(sentence), sentence, slots=interpret(ended[0], None).slots if ended else {})


def sphinx_results(yardstick: Yardstick, name: str) -> list[Result]:
    from .sphinx import sentences

    grammar = load_grammar(yardstick.grammar(name))
    heard = sentences([row.audio for row in yardstick.rows(name)], yardstick.grammar(name))
    return [parsed(grammar, sentence) for sentence in heard]


def float_results(yardstick: Yardstick, model: str, name: str) -> list[Result]:
    loaded, graph = Target(model, (str(yardstick.grammar(name)),)).float_model()
    return play(FloatDevice(loaded, graph, **PLAIN), yardstick.rows(name))


def robustness(yardstick: Yardstick, model: str, name: str) -> None:
    device, rows = yardstick.device(yardstick.image(model, name), **PLAIN), yardstick.rows(name)
    changed = {
        "20 dB quieter": play(device, rows, lambda pcm: np.rint(pcm / 10).astype(np.int16)),
        "with a DC offset of 5% of full scale": play(
            device, rows, lambda pcm: (pcm + 1638.0).clip(max=32767).astype(np.int16)
        ),
        "reset before every utterance": play(device, [replace(row, speaker=row.name) for row in rows]),
    }
    for label, results in changed.items():
        report(f"  {label}", yardstick.score(name, results).errors)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--only", nargs="+", default=WORD_SETS + PHONE_SETS, metavar="SET")
    options.add_argument("--no-float", action="store_true", help="leave out the slow float recognizer")
    options.add_argument("--no-peer", action="store_true", help="leave out PocketSphinx, the slowest of all")
    arguments = options.parse_args()
    yardstick = Yardstick.of(arguments)
    peer = functools.cache(lambda name: sphinx_results(yardstick, name))
    columns: dict[str, Callable[[str, str], list[Result]]] = {
        "plain": lambda model, name: yardstick.run(model, name, **PLAIN),
        "defaults": yardstick.run,
    }
    if not arguments.no_float:
        columns["plain, float"] = functools.partial(float_results, yardstick)
    if not arguments.no_peer:
        columns["PocketSphinx"] = lambda _, name: peer(name)

    print("% word errors; for names and orders, % not right. Plain is --no-adapt --no-reject.")
    report("", *columns)
    gaps: dict[str, list[float]] = {}
    for model, name in yardstick.trials(arguments.only):
        errors = {title: yardstick.score(name, own(model, name)).errors for title, own in columns.items()}
        report(f"{model} on {name}", *errors.values())
        if name == "words.clean":
            robustness(yardstick, model, name)
        if not arguments.no_float:
            gap = errors["plain"] - errors["plain, float"]
            gaps.setdefault(model, []).extend([gap] * len(yardstick.rows(name)))
    for model, own in gaps.items():
        report(f"{model}: points worse than float, over all utterances", float(np.mean(own)))


if __name__ == "__main__":
    run(main)
