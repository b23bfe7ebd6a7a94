"""The trainer's searches, and graphs with context, against every path written out."""

from dataclasses import replace
from itertools import combinations, groupby, pairwise, product

import numpy as np
import pytest

from edge_asr import grammar_from_commands
from edge_asr.graph.graph import SILENCE
from edge_asr.graph.layout import lay_out
from edge_asr.graph.states import write_out
from edge_asr.graph.transcript import transcript_graph
from edge_asr.graph.voices import with_second_voice
from edge_asr.model.tying import CONTEXTS, PAUSE
from edge_asr.search.alignment import align
from edge_asr.search.occupancy import MergedGraph, occupancies
from edge_asr.search.viterbi import costs_to_end, viterbi
from edge_asr.training.gmm.statistics import flat_gaussians
from edge_asr.training.gmm.tree import ContextStatistics, grow_tree
from edge_asr.training.recipe import TreeOptions
from models import random_model

STEPS, STATES = 7, 5
CHAINS = {"a": ((1, 2), (3,)), "b": ((4, 2),), "c": ((3,),)}


def compiled(commands, chains, tree=None):
    return lay_out([grammar_from_commands(commands)], chains, tree, word_cost=0.7, silence_cost=0.3)


def routes(graph, most, node=0, silent=False, twice=True):
    """(states, words, cost) of each way to an end through at most so many states."""
    if np.isfinite(graph.final_cost[node]):
        yield (), (), float(graph.final_cost[node])
    for arc in range(*graph.node_first[node : node + 2]):
        chain, label = graph.arc_chain[arc], graph.arc_label[arc]
        own = tuple(graph.chain_states[slice(*graph.chain_first[chain : chain + 2])].tolist())
        if len(own) <= most and (twice or chain or not silent):
            word = (graph.labels[label].word,) if label >= 0 else ()
            for states, words, cost in routes(
                graph, most - len(own), graph.arc_target[arc], not chain, twice
            ):
                yield own + states, word + words, cost + graph.arc_cost[arc]


def paths(graph, costs, stay, leave):
    """(cost, the state at each step). `stay` and `leave` are (ages, states)."""
    for states, _, cost in routes(graph, STEPS):
        for cuts in combinations(range(1, STEPS), len(states) - 1):
            lengths = np.diff([0, *cuts, STEPS])
            total = cost + costs[np.arange(STEPS), np.repeat(states, lengths)].sum()
            for state, length in zip(states, lengths, strict=True):
                ages = np.minimum(np.arange(length), len(stay) - 1)
                total += stay[ages[:-1], state].sum() + leave[ages[-1], state]
            yield total, np.repeat(states, lengths)


def random_costs(seed, ages):
    rng = np.random.default_rng(seed)
    shapes = ((STEPS, STATES), (ages, STATES), (ages, STATES))
    return [rng.uniform(0, 3, shape).astype(np.float32) for shape in shapes]


@pytest.mark.parametrize("seed", range(2))
def test_forward_backward_sums_every_path(seed):
    graph, (costs, stay, leave) = compiled(["a b", "c b", "b"], CHAINS), random_costs(seed, 1)
    wanted = np.zeros((STEPS, STATES))
    for cost, states in paths(graph, costs, stay, leave):
        wanted[np.arange(STEPS), states] += np.exp(-cost)
    total, posteriors = occupancies(np.exp(-costs), MergedGraph.of(graph), stay[0], leave[0])
    assert total == pytest.approx(np.log(wanted[0].sum()), abs=1e-4)
    np.testing.assert_allclose(posteriors, wanted / wanted[0].sum(), atol=1e-5)
    assert occupancies(np.exp(-costs[:1]), MergedGraph.of(graph), stay[0], leave[0]) is None


@pytest.mark.parametrize("seed", range(6))
def test_the_search_with_durations_finds_the_best_path(seed):
    graph, (costs, stay, leave) = compiled(["a b", "c"], CHAINS), random_costs(seed, 2 + seed % 2)
    cost, states = min(paths(graph, costs, stay, leave), key=lambda path: path[0])
    found = viterbi(costs, write_out(replace(graph, durations=np.stack([stay, leave]))), stay[0], leave[0])
    assert found.cost == pytest.approx(cost, abs=1e-4) and found.states.tolist() == states.tolist()


@pytest.mark.parametrize("ages", [1, 3])
def test_the_backward_search_gives_the_cost_of_each_rest(ages):
    graph, (costs, stay, leave) = compiled(["a b", "c"], CHAINS), random_costs(0, ages)
    positions = write_out(replace(graph, durations=np.stack([stay, leave])))
    found = costs_to_end(costs, positions, stay[0], leave[0])
    for step, node in product(range(STEPS), range(len(graph.final_cost))):
        path = viterbi(costs[step:], positions, stay[0], leave[0], node)
        assert found[step, node] == pytest.approx(path.cost if path else np.inf, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("beam", [1e-3, 20.0])  # the narrow one loses its way, and is opened
def test_a_beam_does_not_change_an_alignment(seed, beam):
    rng, model = np.random.default_rng(seed), random_model()
    means = rng.normal(size=(model.gaussians.states, 3)).astype(np.float32)
    model = replace(
        model,
        gaussians=replace(flat_gaussians(*means.shape), means=means),
        search=replace(model.search, acoustic_scale=0.5, cost_ceiling=30),
    )
    words, quiet = [(word, CHAINS[word]) for word in "abcabcab"], rng.random(60) < 0.2
    rows = rng.normal(size=(60, 3)).astype(np.float32) if beam > 1 else means[[0] * 60]
    exact, pruned = (align(model, rows, words, quiet, own) for own in (None, beam))
    costs = model.costs(rows)
    assert costs[range(60), pruned.states].sum() == pytest.approx(
        costs[range(60), exact.states].sum(), rel=1e-4
    )
    assert beam < 1 or pruned.arc_starts.tolist() == exact.arc_starts.tolist()
    assert align(model, rows[:4], words, beam=beam) is None


@pytest.mark.parametrize("reach", ["word", "left", "both"])
def test_a_graph_says_each_sentence_in_its_context_and_nothing_else(reach):
    rng = np.random.default_rng(0)
    contexts = np.array(list(product(*[(0, 1, 2, 3, CONTEXTS - 1)] * 2, range(8))))
    means = rng.normal(0, 3, (len(contexts), 1))
    statistics = ContextStatistics.summed(contexts, np.hstack([means * 0 + 1, means, means**2 + 1]))
    tree = grow_tree(statistics, 2, TreeOptions(reach, leaves=220, fewest_steps=1))
    sounds = {"a": [(0,)], "b": [(1, 2), (1, 2, 0)], "c": [(1, 2, 3, 0)], "d": [()]}  # "d" is a whole word
    chains = {word: tuple(tree.states(way) or (300, 301) for way in ways) for word, ways in sounds.items()}
    commands = ["a b c", "c a a", "b d b", "a c", "b"]

    def sayings(words):
        for ways, pauses in product(product(*map(sounds.get, words)), product((0, 1), repeat=len(words) + 1)):
            joins = [
                bool(a and b and not p) for (a, b), p in zip(pairwise(((), *ways, ())), pauses, strict=True)
            ]
            states = (SILENCE,) * pauses[0]
            for n, way in enumerate(ways):
                left = ways[n - 1][-1] if joins[n] and reach != "word" else PAUSE
                right = ways[n + 1][0] if joins[n + 1] and reach == "both" else PAUSE
                states += (tree.states(way, left, right) or (300, 301)) + (SILENCE,) * pauses[n + 1]
            yield states, tuple(words)

    def said(graph):
        found = list(routes(graph, 40, twice=False))
        assert len({route[:2] for route in found}) == len(found)
        return {route[:2] for route in found}

    assert said(compiled(commands, chains, tree)) == {way for c in commands for way in sayings(c.split())}
    assert said(transcript_graph([(word, chains[word]) for word in "bdca"], tree)) == set(sayings("bdca"))


def test_an_utterance_keeps_to_one_voice():
    def speech(graph):
        found = routes(graph, 9, twice=False)
        return {(tuple(state for state, _ in groupby(states)), words) for states, words, _ in found}

    graph = compiled(["a b", "b"], CHAINS)
    twins = {(tuple(s + 4 if s else 0 for s in states), words) for states, words in speech(graph)}
    assert speech(with_second_voice(graph, 4)) == speech(graph) | twins
