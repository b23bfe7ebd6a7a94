"""The float search against brute force, and the device's against the float one."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from edge_asr import load_grammar
from edge_asr.graph.prepare import graph_for
from edge_asr.graph.states import write_out
from edge_asr.search.viterbi import viterbi
from edge_asr_export.image import pack_image, quantize
from firmware_sim.alignment import aligned_states
from firmware_sim.backtrace import best_finished
from firmware_sim.search import ANY_TEXT, Search, advance
from models import random_model

GRAMMAR = """#JSGF V1.0;
grammar test;
public <a> = /3/ alpha [bravo] | /1/ (charlie | delta alpha)+;
"""


@pytest.fixture
def model():
    return replace(random_model(), units={"alpha": (1, 2), "bravo": (3,), "charlie": (4, 5), "delta": (4, 6)})


@pytest.fixture
def graph(model, tmp_path):
    (tmp_path / "test.jsgf").write_text(GRAMMAR)
    return graph_for(model, load_grammar(tmp_path / "test.jsgf"))


def every_sentence(graph, most, node=0, states=(), cost=0.0):
    if states and np.isfinite(graph.final_cost[node]):
        yield states, cost + graph.final_cost[node]
    for arc in range(graph.node_first[node], graph.node_first[node + 1]):
        chain = graph.arc_chain[arc]
        longer = (*states, *graph.chain_states[graph.chain_first[chain] : graph.chain_first[chain + 1]])
        if len(longer) <= most:
            yield from every_sentence(graph, most, graph.arc_target[arc], longer, cost + graph.arc_cost[arc])


@pytest.mark.parametrize("seed", range(8))
def test_viterbi_finds_the_cheapest_of_all_paths(model, graph, seed):
    steps, rng = 7, np.random.default_rng(seed)
    costs = rng.uniform(0, 6, (steps, model.gaussians.states)).astype(np.float32)
    stay, leave = model.transition_costs()
    paths = []
    for states, cost in every_sentence(graph, steps):
        for cuts in combinations(range(1, steps), len(states) - 1):
            held = np.diff([0, *cuts, steps])
            aligned = np.repeat(states, held)
            total = (
                cost
                + costs[range(steps), aligned].sum()
                + leave[list(states)].sum()
                + stay[list(states)] @ (held - 1)
            )
            paths.append((total, aligned.tolist()))
    least, aligned = min(paths)
    path = viterbi(costs, write_out(graph), stay, leave)
    assert path.cost == pytest.approx(least, abs=1e-3)
    assert path.states.tolist() == aligned


def test_too_few_steps_give_no_path(model, graph):
    costs = np.zeros((1, model.gaussians.states), np.float32)
    assert viterbi(costs, write_out(graph), *model.transition_costs()) is None


def searched(image, costs):
    search = Search.of(image)
    for row in costs:
        advance(search, row, ANY_TEXT)
    return search


@pytest.mark.parametrize("seed", range(8))
def test_the_device_with_room_to_spare_finds_the_same_path(model, graph, seed):
    image = pack_image(quantize(model, graph))
    costs = np.random.default_rng(seed).integers(0, 500, (120, model.gaussians.states)).astype(np.int32)
    search = searched(image, costs)
    whole = write_out(graph)._replace(cost=image.tables.arcs[:, 2].astype(np.float32))
    ends = image.tables.endings[image.tables.nodes[:-1, 1], 0]
    whole = whole._replace(
        final_cost=np.where(np.isfinite(whole.final_cost), ends, np.inf).astype(np.float32)
    )
    wanted = viterbi(costs.astype(np.float32), whole, *image.tables.transitions.T.astype(np.float32).copy())
    found = best_finished(search)
    assert not search.state.overflows
    assert found.cost == wanted.cost
    assert found.arcs == [arc for arc in wanted.arcs if graph.arc_chain[arc]]
    assert aligned_states(image, search.graph, found.arcs, costs)[0].tolist() == wanted.states.tolist()


def test_the_device_keeps_exactly_as_many_tokens_as_it_may_even_when_all_tie():
    model = random_model()
    model = replace(model, stay=np.full_like(model.stay, 0.5), search=replace(model.search, tokens=16))
    search = searched(
        pack_image(quantize(model, graph_for(model))), np.zeros((20, model.gaussians.states), np.int32)
    )
    assert search.state.token_count == 16
