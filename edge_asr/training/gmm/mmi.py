"""Maximum mutual information by extended Baum-Welch, with exact denominators (Saon & Huerta, 4.1)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from edge_asr.arrays import Floats
from edge_asr.config import require
from edge_asr.grammar.words import Final, Grammar, Label, WordArc
from edge_asr.graph.graph import Graph
from edge_asr.graph.layout import lay_out
from edge_asr.graph.spelling import Speller
from edge_asr.graph.voices import with_second_voice
from edge_asr.model.gaussians import Gaussians
from edge_asr.model.model import OTHER, Model
from edge_asr.search.alignment import graph_of
from edge_asr.search.occupancy import MergedGraph, occupancies
from edge_asr.training.data.shards import Clip
from edge_asr.training.gmm.passes import Part
from edge_asr.training.gmm.statistics import Statistics
from edge_asr.training.recipe import MmiOptions

MOST_WORDS = 1000
LEAST_POSTERIOR = 1e-3
LEAST_VARIANCE_SHARE = 0.25  # of the variance before an update


@dataclass(frozen=True)
class MmiStatistics:
    """They add up."""

    numerator: Statistics
    denominator: Statistics
    log_posterior: float  # of the transcripts: the objective

    def __add__(self, other: "MmiStatistics") -> "MmiStatistics":
        return MmiStatistics(
            self.numerator + other.numerator,
            self.denominator + other.denominator,
            self.log_posterior + other.log_posterior,
        )


def competitors(model: Model, speller: Speller, clips: Sequence[Clip]) -> Graph:
    """The decoding graph: any one of the corpus's words or, if it has sentences, any run of them."""
    sentences = [speller.spell(words) for words in {clip.words for clip in clips}]
    other = (model.units.get(OTHER),)
    chains = {OTHER if own == other else word: tuple(own) for words in sentences for word, own in words}
    require(
        len(chains) <= MOST_WORDS,
        f"MMI sums over every sentence of the corpus's {len(chains)} words, and stops at {MOST_WORDS}. "
        "Train on the task's own recordings, or set mmi.passes = 0.",
    )
    after = 0 if any(len(words) > 1 for words in sentences) else 1
    arcs = tuple(WordArc(word, Label(word), after) for word in sorted(chains))
    loop = Grammar("words", (arcs, ()), {after: Final()})
    graph = lay_out([loop], chains, model.tree, word_cost=model.search.word_cost)
    return with_second_voice(graph, model.second_voice)


def gather_mmi(model: Model, speller: Speller, everything: MergedGraph, part: Part) -> MmiStatistics:
    """Forward-backward on each copy's transcript and on the decoding graph, with the decoder's own scales."""
    observed, gaussians, transitions = part.observed, model.gaussians, model.transition_costs()
    rows, _ = observed.load()
    sides, log_posterior = (Statistics.empty(gaussians), Statistics.empty(gaussians)), 0.0

    @cache
    def transcript(words: tuple[str, ...]) -> MergedGraph:
        graph = graph_of(model, speller.spell(words))
        costs = np.float32(model.search.word_cost) * (graph.arc_label >= 0)
        return MergedGraph.of(replace(graph, arc_cost=costs))

    for copy, clip in enumerate(observed.clips):
        own = rows[observed.rows_of(copy)]
        likelihoods = np.exp(-model.costs(own))
        right = occupancies(likelihoods, transcript(observed.shard.clips[clip].words), *transitions)
        if right and (free := occupancies(likelihoods, everything, *transitions)):
            log_posterior += right[0] - free[0]
            for statistics, (_, posteriors) in zip(sides, (right, free), strict=True):
                _add(statistics, gaussians, own, posteriors)
    return MmiStatistics(*sides, log_posterior)


def _add(statistics: Statistics, gaussians: Gaussians, observations: Floats, posteriors: Floats) -> None:
    places = np.flatnonzero(posteriors > LEAST_POSTERIOR)
    steps, states = np.divmod(places, gaussians.states)
    statistics.add_weighted(gaussians, observations, steps, states.astype(np.int32), posteriors.take(places))


def extended_baum_welch(gaussians: Gaussians, statistics: MmiStatistics, options: MmiOptions) -> Gaussians:
    """The paper's equations 2 and 3, over occupancy counts. The weights stay as they are.

    Each Gaussian's D is the greater of E times its denominator count and twice the least that keeps its
    variances positive (Woodland & Povey).
    """
    numerator, denominator = statistics.numerator, statistics.denominator
    means, variances = gaussians.means.astype(np.float64), gaussians.variances.astype(np.float64)
    smoothing = 1 + options.smoothing / np.maximum(numerator.counts, options.smoothing + 1e-9)[:, None]
    counts = smoothing * numerator.counts[:, None] - denominator.counts[:, None]
    sums = smoothing * numerator.sums - denominator.sums
    squares = smoothing * numerator.squares - denominator.squares - 2 * means * sums + counts * means**2
    sums = sums - counts * means  # both are now taken around the old means

    # A variance is positive beyond the larger root of (squares + D variance)(count + D) − sums².
    linear = squares + counts * variances
    roots = (np.sqrt((squares - counts * variances) ** 2 + 4 * variances * sums**2) - linear) / (
        2 * variances
    )
    constant = np.maximum(2 * roots.max(1), options.e * denominator.counts + 1)[:, None]
    shifts = sums / (counts + constant)
    updated = (squares + constant * variances) / (counts + constant) - shifts**2
    updated = np.maximum(updated, LEAST_VARIANCE_SHARE * variances)
    biases = gaussians.biases - 0.5 * np.log(updated / variances).sum(1)
    return Gaussians(
        gaussians.first, *(table.astype(np.float32) for table in (means + shifts, updated, biases))
    )
