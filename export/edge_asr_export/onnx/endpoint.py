"""When an utterance is over, as in firmware_sim.endpoint, for all steps at once."""

import numpy as np

from edge_asr_export.onnx.arrays import join, latest, look_up, maximum, running_total, where
from edge_asr_export.onnx.builder import Value
from edge_asr_export.onnx.dense_graph import DenseGraph
from edge_asr_export.onnx.search import NO_ARC
from edge_asr_export.onnx.state import State
from firmware_sim.constants import MOST_STEPS
from firmware_sim.endpoint import CONTINUE, END, RESTART
from firmware_sim.image import Image
from firmware_sim.search import CHAIN, COMPLETE, SILENCE


def declare_endpointer(state: State) -> None:
    state.counter("silent", "steps in a row that the best path has spent in silence")
    state.counter("onset", "the search step at which its speech began")


def decisions(image: Image, dense: DenseGraph, state: State, progress: Value, listening: Value) -> Value:
    """The decision at each row of `progress`, where `listening`. Those after the first stop mean nothing.

    The search must have taken these steps already.
    """
    p = image.parameters
    kept, paused, calm, arcs, linked = (progress.take(n, axis=1) for n in range(5))
    searched = running_total(join([0], kept.to(np.int64)))
    steps = searched[1:] + (state["search_steps"] - searched[-1])
    live, arcs = listening & (arcs > NO_ARC), maximum(arcs, 0)
    in_silence = look_up(dense.graph.arcs[:, CHAIN], arcs).equals(SILENCE)
    waiting, full = live & in_silence & linked.equals(0), steps.equals(MOST_STEPS)
    stale, quiet = calm.equals(p.unfinished_steps) | full, in_silence | (paused > 0)

    silent_before, onset_before = state["silent"], state["onset"]
    quiet_so_far = running_total((live & quiet).to(np.int64))
    silent = quiet_so_far - latest(quiet_so_far, waiting | (live & ~quiet), -silent_before)
    onset = latest(where(stale, 0, steps), waiting, onset_before)
    state["silent"] = join(silent_before.reshape(1), silent)[-1]
    state["onset"] = join(onset_before.reshape(1), onset)[-1]

    waits = np.where(dense.graph.endings[dense.endings, COMPLETE], p.complete_steps, p.extendable_steps)
    finished = in_silence & (look_up(dense.endings, arcs) > 0) & (calm >= look_up(waits, arcs))
    over = full | (silent >= p.unfinished_steps) | (steps - onset >= p.memory_steps) | finished
    return where(waiting, where(stale, RESTART, CONTINUE), where(live & over, END, CONTINUE))
