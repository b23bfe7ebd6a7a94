"""Fitting the confidence: decode augmented phrases with grammars that may or may not hold what was said."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from edge_asr.arrays import Doubles
from edge_asr.grammar import grammar_from_commands, load_grammar
from edge_asr.graph.prepare import graph_for
from edge_asr.lexicon import PHONES, Lexicon
from edge_asr.lexicon.languages import ENGLISH
from edge_asr.model.model import Model
from edge_asr.model.options import ConfidenceOptions
from edge_asr.search.decoder import Decoder
from edge_asr.training.augment.augmenter import Augmenter, Example
from edge_asr.training.jobs.workers import Workers

GROUP = 40  # utterances that share one grammar
# Digit strings and optional words fit any long sentence fairly well. Without such trials, length alone wins trust.
RICH_GRAMMAR_SHARE = 0.3
# What a grammar lists for a sentence: itself, with a word swapped, with one more word than was said, or nothing.
FATES = {"listed": 0.55, "swapped": 0.15, "unfinished": 0.12, "unlisted": 0.18}
SHRINKAGE = 2.0  # of the weights of standardized cues


def calibrate(
    model: Model, augmenter: Augmenter, lexicon: Lexicon, utterances: int, seed: int, workers: Workers
) -> ConfidenceOptions:
    """The confidence is the chance of being right, when commands and other sounds are equally common."""
    examples = list(islice(augmenter.examples(np.random.default_rng([seed, 1])), utterances))
    order = np.random.default_rng([seed, 2]).permutation(len(examples))
    groups = [
        (int(own[0]), [examples[n] for n in own]) for own in np.array_split(order, -(-len(order) // GROUP))
    ]
    found = [
        pair for part in workers.map(partial(_trials, model, lexicon), groups, "Calibrating") for pair in part
    ]
    right = np.array([is_right for _, is_right in found])
    if right.all() or not right.any():
        return model.confidence
    weights, bias = fit_logistic(np.array([cues for cues, _ in found]), right)
    return replace(model.confidence, weights=tuple(weights.tolist()), bias=bias)


def _trials(model: Model, lexicon: Lexicon, group: tuple[int, list[Example]]) -> list[tuple[Doubles, bool]]:
    seed, examples = group
    rng = np.random.default_rng(seed)
    if (
        model.spelled
        and model.language == ENGLISH
        and lexicon.phones == PHONES
        and rng.random() < RICH_GRAMMAR_SHARE
    ):
        grammar = load_grammar("car")
    else:
        grammar = grammar_from_commands(
            _typed_commands(examples, rng) if model.spelled else _own_commands(model, rng),
            language=model.language,
        )
    decoder = Decoder(graph_for(model, grammar, lexicon=lexicon))
    only_commands = not model.spelled and all(" ".join(e.words) in ("", *model.words) for e in examples)
    trials = []
    for example in examples:
        said, features = " ".join(example.words), example.features
        if not model.spelled and said not in model.words and set(example.words) & set(model.words):
            continue  # a command among other words is neither right nor wrong
        if only_commands and rng.random() < 0.25:
            said, features = "", features[::-1]  # with no other speech at hand, a word backwards stands in
        if hypothesis := decoder.decode(model, model.projection(features)):
            trials.append((hypothesis.cues, sound_alike(hypothesis.meaning.text, said, lexicon)))
    return trials


def _own_commands(model: Model, rng: np.random.Generator) -> list[str]:
    """All its words or, half the time, all but one, which then shows what a wrong word looks like."""
    left_out = rng.choice(model.words) if len(model.words) > 1 and rng.random() < 0.5 else None
    return [word for word in model.words if word != left_out]


def _typed_commands(examples: Sequence[Example], rng: np.random.Generator) -> list[str]:
    """Half the sentences as they were said, near misses for some others, and single words to fall into."""
    vocabulary = sorted({word for example in examples for word in example.words}) or ["yes"]
    commands = list(rng.choice(vocabulary, GROUP))
    for words in (list(example.words) for example in examples if example.words):
        fate = rng.choice(list(FATES), p=list(FATES.values()))
        if fate == "swapped":
            place = rng.permutation(len(words))[:3].tolist()
            words[max(place, key=lambda n: len(words[n]))] = rng.choice(vocabulary)
        elif fate == "unfinished":
            words.append(min(rng.choice(vocabulary, 2), key=len))
        if fate != "unlisted":
            commands.append(" ".join(words))
    return sorted(set(map(str, commands)))


def sound_alike(first: str, second: str, lexicon: Lexicon) -> bool:
    """Whether nothing could tell the two texts apart, word by word."""
    a, b = first.split(), second.split()
    pairs = zip(a, b, strict=False)
    return len(a) == len(b) and all(
        x == y or set(lexicon.lookup(x)) & set(lexicon.lookup(y)) for x, y in pairs
    )


def fit_logistic(cues: Doubles, right: np.ndarray) -> tuple[Doubles, float]:
    """Weights and bias by Newton's method, with the two classes weighing the same."""
    centre, spread = cues.mean(0), cues.std(0) + 1e-6
    inputs = np.column_stack([(cues - centre) / spread, np.ones(len(cues))])
    shares = np.where(right, 0.5 / right.mean(), 0.5 / (1 - right.mean()))
    weights = np.zeros(inputs.shape[1])
    for _ in range(25):
        chances = 0.5 + 0.5 * np.tanh(inputs @ weights / 2)
        curvature = (inputs.T * shares * chances * (1 - chances)) @ inputs + SHRINKAGE * np.eye(len(weights))
        weights += np.linalg.solve(curvature, inputs.T @ (shares * (right - chances)) - SHRINKAGE * weights)
    return weights[:-1] / spread, float(weights[-1] - weights[:-1] @ (centre / spread))
