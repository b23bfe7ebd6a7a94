"""Tracing paths back, as firmware_sim.backtrace does, and spelling them."""

import numpy as np

from edge_asr_export.onnx.arrays import cheapest, join, look_up, where
from edge_asr_export.onnx.builder import Value
from edge_asr_export.onnx.dense_graph import DEAD, DenseGraph
from edge_asr_export.onnx.search import END_STEP, LEFT_ARC, NO_LINK, PREVIOUS, ancestors
from edge_asr_export.onnx.state import State
from edge_asr_export.onnx.text import strings_at
from firmware_sim.backtrace import Path
from firmware_sim.image import Image
from firmware_sim.search import CHAIN, SILENCE


def best_paths(dense: DenseGraph, state: State) -> tuple[Path[Value, Value], Path[Value, Value]]:
    """The cheapest whole command (failing that the cheapest path, with no ending), and the cheapest path."""
    held = state["path_costs"]
    finishing = held + dense.finish_costs
    leader, finisher = cheapest(held), cheapest(finishing)
    gap = finishing.take(finisher)
    finished = gap < DEAD
    answer = _trace(dense, state, where(finished, finisher, leader), where(finished, gap, 0))
    answer = answer._replace(ending=where(finished, answer.ending, 0))
    return answer, _trace(dense, state, leader, gap.like(0))


def _trace(dense: DenseGraph, state: State, place: Value, gap: Value) -> Path[Value, Value]:
    alive, arc = state["path_costs"].take(place) < DEAD, gap.like(dense.arcs).take(place)
    head = where(alive, state["path_links"].take(place), NO_LINK)
    numbers = ancestors(state["links"].take(PREVIOUS, axis=1), head.reshape(1)).reshape(-1)[::-1]
    links = state["links"].take(numbers.only(numbers > NO_LINK))
    arcs = join(links.take(LEFT_ARC, axis=1), arc.reshape(1))
    bounds = join([0], links.take(END_STEP, axis=1), state["search_steps"].to(np.int32).reshape(1))
    speech = (look_up(dense.graph.arcs[:, CHAIN], arcs) > SILENCE) & alive
    return Path(
        arcs=arcs.only(speech),
        begin=join(bounds[:-1].only(speech), [0])[0],
        end=join([0], bounds[1:].only(speech))[-1],
        cost=where(alive, state["best_cost"].to(np.int32) + gap, 0),
        gap=gap,
        ending=where(alive, gap.like(dense.endings).take(arc), 0),
    )


def spell(image: Image, labels: Value) -> Value:
    """The labels' words in UTF-8, with a space between each two."""
    return strings_at([image.string(offset) for offset in image.tables.labels[:, 0].tolist()], labels, " ")
