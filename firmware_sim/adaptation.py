"""What the device has learnt of its driver.

The last utterance's evidence is kept apart from the rest until the next one is learnt from, so that it
can be confirmed, corrected or undone. The means are a function of the evidence alone.
"""

import numpy as np

from firmware_sim.constants import FULL_WEIGHT_Q8, WHOLE_Q15
from firmware_sim.fixed import Integers
from firmware_sim.format import MEAN_BITS
from firmware_sim.gaussians import Gaussians
from firmware_sim.image import Image
from firmware_sim.mllr_map import adapt_means
from firmware_sim.profile import blank_state
from firmware_sim.search import SILENCE


class Adaptation:
    def __init__(self, image: Image) -> None:
        self._parameters, self._gaussians = image.record, Gaussians(image)
        self.state = blank_state(image, "adaptation")
        self.state.memory_q15[0] = WHOLE_Q15
        self.means_q4 = self._gaussians.factory_means_q4.copy()

    @property
    def guide_q4(self) -> Integers:
        """The means to align with. Adapted ones let speech states creep into the noise, a little each time."""
        return self._gaussians.factory_means_q4 if self._parameters.guarded else self.means_q4

    def learn(self, observations: Integers, states: Integers, weight_q8: int) -> bool:
        """Take in an aligned utterance. Returns whether the factory means fitted it better than the driver's."""
        p, gaussians, state = self._parameters, self._gaussians, self.state
        state.settled_counts_q4[:], state.settled_q7[:] = self._merged()
        costs, first = gaussians.each(observations, self.guide_q4), gaussians.first
        choices = np.minimum(
            first[states, None] + np.arange(np.diff(first).max()), first[states + 1, None] - 1
        )
        chosen = first[states] + np.take_along_axis(costs, choices, 1).argmin(1)
        counts, sums_q4 = (
            np.bincount(chosen, minlength=first[-1])[:, None],
            np.zeros(self.means_q4.shape, int),
        )
        np.add.at(sums_q4, chosen, (observations.astype(int) << MEAN_BITS) - gaussians.anchors_q4[chosen])
        residuals_q7 = np.sign(sums_q4) * ((abs(sums_q4) * 8 + (counts >> 1)) // counts.clip(1))
        state.last_counts[:], state.last_q7[:] = counts[: p.adaptable, 0], residuals_q7[: p.adaptable]
        speech = slice(gaussians.first[SILENCE + 1], p.adaptable)
        shifts_q4 = self.means_q4[speech].astype(np.int64) - gaussians.factory_means_q4[speech]
        # Each step's squared distance changes by |shift|² − 2 shift · residual.
        changes = (shifts_q4 * (shifts_q4 * 4 - state.last_q7[speech])).sum(1)
        doubted = bool(changes @ state.last_counts[speech].astype(np.int64) > 0)
        state.learnt[0], state.weight_q8[0] = 1, weight_q8
        state.memory_q15[0] = p.doubt_q15 if doubted else p.memory_q15
        self.solve()
        return doubted

    def confirm(self) -> None:
        self.state.weight_q8[0] = FULL_WEIGHT_Q8
        self.solve()

    def undo(self) -> None:
        state = self.state
        state.last_counts[:] = state.last_q7[:] = state.learnt[0] = state.weight_q8[0] = 0
        state.memory_q15[0] = WHOLE_Q15
        self.solve()

    def solve(self) -> None:
        own, speech = self._gaussians, self._gaussians.first[SILENCE + 1]
        adapt_means(
            self._parameters, own.factory_means_q4, own.anchors_q4, *self._merged(), speech, self.means_q4
        )

    def _merged(self) -> tuple[Integers, Integers]:
        """The counts in Q4 and the mean residuals in Q7 of all the evidence."""
        s = self.state
        added_q4 = s.last_counts * s.weight_q8.astype(np.int64) >> 4
        total_q4 = (s.settled_counts_q4 * s.memory_q15.astype(np.int64) >> 15) + added_q4
        shares_q15 = (added_q4 << 15) // np.maximum(total_q4, 1)
        moves_q7 = ((s.last_q7.astype(np.int64) - s.settled_q7) * shares_q15[:, None] + (1 << 14)) >> 15
        counts_q4 = np.minimum(total_q4, self._parameters.most_count_q4)
        return counts_q4.astype(np.uint16), (s.settled_q7 + moves_q7).astype(np.int16)
