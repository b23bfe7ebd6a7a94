"""The shipped models on the yardstick, with no adaptation and no rejection, beside PocketSphinx."""

from dataclasses import replace

import numpy as np

from edge_asr import Grammar, load_grammar
from edge_asr.grammar import interpret
from edge_asr.grammar.words import Label
from edge_asr_cli.target import Target
from edge_asr_export.engines import FloatDevice
from firmware_sim import Result

from .yardstick import PHONE_SETS, WORD_SETS, Yardstick, model_for, parser, play, report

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


def sphinx_figure(yardstick: Yardstick, name: str) -> float:
    from .sphinx import sentences

    grammar = load_grammar(yardstick.grammar(name))
    heard = sentences(yardstick.manifest(name), yardstick.grammar(name))
    return yardstick.score(name, [parsed(grammar, sentence) for sentence in heard])


def robustness(yardstick: Yardstick) -> None:
    name = "words.clean"
    device, rows = yardstick.device(yardstick.image(name), **PLAIN), yardstick.rows(name)
    changed = {
        "20 dB quieter": play(device, rows, lambda pcm: np.rint(pcm / 10).astype(np.int16)),
        "with a DC offset of 5% of full scale": play(
            device, rows, lambda pcm: (pcm + 1638.0).clip(max=32767).astype(np.int16)
        ),
        "reset before every utterance": play(device, [replace(row, speaker=row.name) for row in rows]),
    }
    for label, results in changed.items():
        report(f"{name}, {label}", yardstick.score(name, results))


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--only", nargs="+", default=WORD_SETS + PHONE_SETS, metavar="SET")
    options.add_argument(
        "--no-peer", action="store_true", help="leave out PocketSphinx, which takes most of the time"
    )
    arguments = options.parse_args()
    yardstick = Yardstick.of(arguments)
    report(
        "% word errors; for orders, % with all slots right",
        arguments.engine,
        "float",
        "" if arguments.no_peer else "PocketSphinx",
    )
    gaps, sizes = [], []
    for name in arguments.only:
        rows = yardstick.rows(name)
        reference = FloatDevice(
            *Target(model_for(name), (str(yardstick.grammar(name)),)).float_model(), adapt=False, reject=False
        )
        ours, exact = (
            yardstick.score(name, results)
            for results in (yardstick.run(name, **PLAIN), play(reference, rows))
        )
        report(
            f"{model_for(name)} on {name}",
            ours,
            exact,
            "" if arguments.no_peer else sphinx_figure(yardstick, name),
        )
        gaps.append(exact - ours if name.startswith("orders") else ours - exact)
        sizes.append(len(rows))
    report("points worse than float, over all these utterances", float(np.average(gaps, weights=sizes)))
    if "words.clean" in arguments.only:
        robustness(yardstick)


if __name__ == "__main__":
    main()
