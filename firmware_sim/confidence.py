"""How likely it is that an aligned utterance is the command that the search took it for."""

import numpy as np

from firmware_sim.constants import LOG2_TO_NATS_Q16, LONG_RUN, NATS_TO_LOG2_Q6, SHORT_RUN, Cue
from firmware_sim.fixed import Integers, exp2_q15, kernel, log2_q8, multiply_q16
from firmware_sim.format import COST_BITS
from firmware_sim.search import SILENCE

ONE_NAT = 1 << COST_BITS
TO_Q8 = 8 - COST_BITS


@kernel
def _log_masses(costs: Integers, log_table: Integers, exp_table: Integers) -> Integers:
    """Of each step, in nats: a state's cost plus this is minus its log posterior, which is its surprise."""
    masses_q15 = np.zeros(len(costs), np.int64)
    for step, state in np.ndindex(costs.shape):
        masses_q15[step] += np.int64(exp2_q15((costs[step, state] * NATS_TO_LOG2_Q6) >> 6, exp_table))
    logs_q8 = np.array([max(log2_q8(mass_q15, log_table) - (15 << 8), 0) for mass_q15 in masses_q15])
    return multiply_q16(logs_q8, LOG2_TO_NATS_Q16)


def _worst_run(values: Integers, length: int) -> int:
    """The largest mean of so many values in a row, or of all if they are fewer."""
    length = min(length, len(values))
    return np.convolve(values, np.ones(length, np.int64), "valid").max() // length


def measure_cues(
    costs: Integers, states: Integers, positions: Integers, gap: int, log_table: Integers, exp_table: Integers
) -> Integers:
    """Each `Cue` in Q8. There must be a step of speech."""
    speech = states != SILENCE
    behind, visits = costs[speech, states[speech]], np.flatnonzero(np.diff(positions, prepend=-1)[speech])
    surprises, steps = behind + _log_masses(costs[speech], log_table, exp_table), len(behind)
    means = np.add.reduceat(surprises, visits) // np.diff(visits, append=steps)
    leasts, unexplained = np.minimum.reduceat(surprises, visits), int(costs[~speech, SILENCE].sum())
    cues_q8 = {
        Cue.VISIT_SURPRISE: means.sum() // len(visits) << TO_Q8,
        Cue.WORST_SHORT_RUN: _worst_run(leasts, SHORT_RUN) << TO_Q8,
        Cue.WORST_LONG_RUN: _worst_run(means, LONG_RUN) << TO_Q8,
        Cue.STEP_SURPRISE: surprises.sum() // steps << TO_Q8,
        Cue.STEP_COST: behind.sum() // steps << TO_Q8,
        Cue.SILENCE_COST: costs[speech, SILENCE].sum() // steps << TO_Q8,
        Cue.LIKELY_SHARE: ((surprises < ONE_NAT).sum() << 8) // steps,
        Cue.LOG_LEAST_SURPRISES: log2_q8(leasts.sum() + ONE_NAT, log_table) - (COST_BITS << 8),
        Cue.LOG_UNEXPLAINED: log2_q8(unexplained + ONE_NAT, log_table) - (COST_BITS << 8),
        Cue.LOG_GAP: log2_q8(gap + ONE_NAT, log_table) - (COST_BITS << 8),
        Cue.LOG_VISITS: log2_q8(len(visits), log_table),
        Cue.LOG_STEPS: log2_q8(steps, log_table),
    }
    return np.array([cues_q8[cue] for cue in Cue], np.int64)


def confidence_q15(cues_q8: Integers, weights_q12: Integers, exp_table: Integers) -> int:
    """The logistic function of a weighted sum of the cues."""
    odds_q20 = int(weights_q12[:-1] @ cues_q8) + (int(weights_q12[-1]) << 8)
    likelier_q15 = (1 << 30) // ((1 << 15) + np.int64(exp2_q15(abs(odds_q20 >> 12), exp_table)))
    return int(likelier_q15 if odds_q20 >= 0 else (1 << 15) - likelier_q15)
