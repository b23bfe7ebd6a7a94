"""Forced alignment: the states that known words take at each step."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from edge_asr.arrays import Floats, Indices
from edge_asr.features.mel import LN2
from edge_asr.graph.graph import SILENCE, Graph
from edge_asr.graph.states import Positions, write_out
from edge_asr.graph.transcript import Spelling, transcript_graph
from edge_asr.graph.voices import with_second_voice
from edge_asr.model.model import Model
from edge_asr.search.viterbi import Beam, Path, viterbi

OVER_THE_FLOOR = 2.5  # log2 of the power, relative to each band's own floor
UNDER_THE_PEAK = 13.0
GUARD_FRAMES = 4  # next to a sound; twice this is longer than the closure of a stop
QUIET_SPEECH_COST = np.float32(4)
OPEN_BEAM = np.float32(1e20)  # for the few utterances that lose every finished path in a narrow one


def plainly_quiet(levels: Floats, stride: int) -> np.ndarray:
    """The steps that are silence by their level alone.

    Left to itself, training lets the first and last states of words drift out into the silence.
    """
    steps = len(levels) // stride
    if not steps:
        return np.zeros(0, bool)
    power = np.exp(levels[: steps * stride] * LN2).reshape(steps, stride, -1).mean(1)
    floor = np.sort(power, axis=0)[: max(steps // 5, 1)].mean(0)
    overall = np.log2(power.sum(1))
    above = np.log2((power / floor).mean(1))
    loud = (above > OVER_THE_FLOOR) & (overall > overall.max() - UNDER_THE_PEAK)
    guard = -(-GUARD_FRAMES // stride)
    return np.convolve(loud, np.ones(2 * guard + 1))[guard:-guard] == 0


def graph_of(model: Model, words: Sequence[Spelling]) -> Graph:
    """Every way in which `model` can say the words."""
    return with_second_voice(transcript_graph(words, model.tree), model.second_voice)


def align(
    model: Model,
    observations: Floats,
    transcript: Sequence[Spelling] | Positions,
    quiet: np.ndarray | None = None,
    beam: float | None = None,
) -> Path | None:
    """The best path through the words, or through their graph if that is at hand; None if they do not fit.

    At the `quiet` steps, silence counts as the best state and speech costs QUIET_SPEECH_COST more. A `beam`
    is much faster, since it scores only the states that it reaches; their costs then have no ceiling.
    """
    positions = transcript if isinstance(transcript, Positions) else write_out(graph_of(model, transcript))
    quiet = np.zeros(len(observations), bool) if quiet is None else quiet
    if beam is None:
        costs = model.costs(observations)
        costs[quiet] += QUIET_SPEECH_COST
        costs[quiet, SILENCE] = 0
        return viterbi(costs, positions, *model.transition_costs())
    own, scale = model.gaussians, np.float32(model.search.acoustic_scale)
    pruned = Beam(
        np.float32(beam), scale, quiet, QUIET_SPEECH_COST, own.first, own.means, own.precisions, own.biases
    )
    search = partial(viterbi, observations, positions, *model.transition_costs())
    return search(beam=pruned) or search(beam=pruned._replace(width=OPEN_BEAM))


def word_spans(graph: Graph, path: Path) -> Indices:
    """Each word's first step and end, on a path through a transcript's graph."""
    spans = np.stack([path.arc_starts, np.append(path.arc_starts[1:], len(path.states))], axis=1)
    return spans[graph.arc_label[path.arcs] >= 0].astype(np.int32)


def align_evenly(words: Sequence[Spelling], quiet: np.ndarray) -> Indices | None:
    """The flat start: the words' states take equal shares of the steps that are not quiet."""
    chain = np.array([state for _, chains in words for state in chains[0]], np.int32)
    if len(quiet) < max(len(chain), 1):
        return None
    spoken = np.flatnonzero(~quiet) if (~quiet).sum() >= len(chain) else np.arange(len(quiet))
    states = np.full(len(quiet), SILENCE, np.int32)
    if len(chain):
        states[spoken] = chain[np.arange(len(spoken)) * len(chain) // len(spoken)]
    return states
