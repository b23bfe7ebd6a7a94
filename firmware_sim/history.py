"""The observations that were searched, kept for the second pass. Long pauses are neither searched nor kept."""

from typing import NamedTuple

import numpy as np

from firmware_sim.constants import CALM_COST, MOST_STEPS
from firmware_sim.fixed import Integers, Record, kernel, records
from firmware_sim.image import Image
from firmware_sim.search import SILENCE


class History(NamedTuple):
    observations: Integers  # a ring: kept step k is in row k modulo its length
    times: Integers  # the step of the stream that each was
    # The steps since the stream began (`now`), those that were `kept`, the `calm` ones in a row, those still
    # to pass over in a `rest`, and the kept step that no second pass reaches back before (`floor`).
    state: Record

    @classmethod
    def of(cls, image: Image) -> "History":
        p = image.parameters
        ring = np.zeros((p.memory_steps, image.dimension), np.int8), np.zeros(p.memory_steps, np.int64)
        return cls(*ring, records(1, "now kept calm rest floor", np.int64)[0])

    @property
    def kept(self) -> int:
        return int(self.state.kept)

    @property
    def oldest(self) -> int:
        """The first kept step that is still remembered."""
        return max(self.kept - len(self.times), 0)

    def recall(self, begin: int, end: int) -> Integers:
        return self.observations.take(np.arange(begin, end), axis=0, mode="wrap")

    def time(self, kept_step: int) -> int:
        return int(self.times[max(kept_step, self.oldest) % len(self.times)])


@kernel
def is_pause(state: Record, p: Record, costs: Integers) -> bool:
    """Count a step with these costs as calm or not, and say whether it lies deep in a pause."""
    state.calm = min(state.calm + 1, MOST_STEPS) if costs[SILENCE] <= CALM_COST else 0
    return state.calm > p.pause_steps and costs[1:].min() >= p.pause_margin


@kernel
def keep(history: History, observation: Integers) -> None:
    row = history.state.kept % len(history.times)
    for d in range(len(observation)):
        history.observations[row, d] = observation[d]
    history.times[row] = history.state.now - 1
    history.state.kept += 1
