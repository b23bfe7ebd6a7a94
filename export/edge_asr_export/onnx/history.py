"""Which steps are searched and remembered, as in firmware_sim.history, for all steps at once."""

from typing import NamedTuple

import numpy as np

from edge_asr_export.onnx.arrays import (
    count_to,
    join,
    latest,
    maximum,
    minimum,
    running_total,
    smallest,
    where,
)
from edge_asr_export.onnx.builder import Value
from edge_asr_export.onnx.state import State
from firmware_sim.constants import CALM_COST, MOST_STEPS
from firmware_sim.history import History
from firmware_sim.image import Image
from firmware_sim.search import SILENCE


class Steps(NamedTuple):
    """A row for each step that was not passed over in a rest."""

    costs: Value
    calm: Value  # how many calm steps in a row end with it
    paused: Value
    kept: Value  # whether it is searched


def history(image: Image, state: State, observations: Value, costs: Value, searched: Value) -> Steps:
    """`searched` is how many steps the search has taken so far."""
    p = image.parameters
    now = state.counter("now", "steps since the audio began")
    rest = state.counter("rest", "steps still to pass over")
    calm_before = state.counter("calm", "steps in a row at which silence was near the best state")
    state["now"], state["rest"] = now + costs.length(), maximum(rest - costs.length(), 0)
    observations, costs = observations[rest:], costs[rest:]

    steps = count_to(costs.length())
    stirred = costs.take(SILENCE, axis=1) > CALM_COST
    calm = minimum(steps - latest(steps, stirred, -1 - calm_before), MOST_STEPS)
    state["calm"] = join(calm_before.reshape(1), calm)[-1]
    speech_costs = smallest(costs.take(np.arange(1, len(image.tables.transitions)), axis=1), axis=1)
    paused = (calm > p.pause_steps) & (speech_costs >= p.pause_margin)
    kept = ~paused & (running_total((~paused).to(np.int64)) + searched <= MOST_STEPS)
    _remember(image, state, observations.only(kept), steps.only(kept) + (now + rest))
    return Steps(costs, calm, paused, kept)


def _remember(image: Image, state: State, observations: Value, times: Value) -> None:
    """Kept step k goes into row k of a ring, modulo its length."""
    start, size = History.of(image), image.parameters.memory_steps
    before = state.counter("kept", "steps that were searched and remembered", lasting=True)
    state["kept"] = before + times.length()
    rows = np.arange(size)
    latest = times.length() - 1 - (state["kept"] + (size - 1 - rows)) % size  # of the new steps, for each row
    sources = where(latest >= 0, latest + size, rows)
    ring = state.declare("memory", start.observations, "a ring of the kept observations", lasting=True)
    ring_times = state.declare("memory_times", start.times, "the step that each of them was", lasting=True)
    state["memory"] = join(ring, observations).take(sources)
    state["memory_times"] = join(ring_times, times).pick(sources)
