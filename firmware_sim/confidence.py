"""How likely it is that an aligned utterance is the command that the search took it for."""

import numpy as np

from firmware_sim.constants import LOG2_TO_NATS_Q16, LONG_RUN, NATS_TO_LOG2_Q6, SHORT_RUN, Cue
from firmware_sim.fixed import Integers, exp2_q15, kernel, log2_q8, multiply_q16
from firmware_sim.format import COST_BITS, CUES
from firmware_sim.search import SILENCE

ONE_NAT = 1 << COST_BITS
TO_Q8 = 8 - COST_BITS


@kernel
def surprise(costs: Integers, state: int, log_table: Integers, exp_table: Integers) -> int:
    """Minus the log posterior of `state`, given one step's costs."""
    mass_q15 = np.int64(0)
    for cost in costs:
        mass_q15 += np.int64(exp2_q15((cost * NATS_TO_LOG2_Q6) >> 6, exp_table))
    return costs[state] + multiply_q16(max(log2_q8(mass_q15, log_table) - (15 << 8), 0), LOG2_TO_NATS_Q16)


@kernel
def _worst_run(values: Integers, length: int) -> int:
    """The largest mean of so many values in a row, or of all if they are fewer."""
    length = min(length, len(values))
    worst = 0
    for begin in range(len(values) - length + 1):
        worst = max(worst, values[begin : begin + length].sum())
    return worst // length


@kernel
def _log_of_one_more_q8(cost: int, log_table: Integers) -> int:
    return log2_q8(cost + ONE_NAT, log_table) - (COST_BITS << 8)


@kernel
def measure_cues(
    costs: Integers, states: Integers, positions: Integers, gap: int, log_table: Integers, exp_table: Integers
) -> Integers:
    """Each `Cue` in Q8."""
    means, leasts = np.zeros(len(states), np.int64), np.zeros(len(states), np.int64)
    visits = steps = surprises = behind = likely = silence_behind = unexplained = 0
    visit_steps = visit_surprises = 0
    for step, state in enumerate(states):
        if state == SILENCE:
            unexplained += costs[step, SILENCE]
            continue
        own = surprise(costs[step], state, log_table, exp_table)
        if step == 0 or positions[step] != positions[step - 1]:
            leasts[visits] = own
            visits, visit_steps, visit_surprises = visits + 1, 0, 0
        visit_steps, visit_surprises = visit_steps + 1, visit_surprises + own
        means[visits - 1], leasts[visits - 1] = visit_surprises // visit_steps, min(leasts[visits - 1], own)
        steps, surprises, likely = steps + 1, surprises + own, likely + (own < ONE_NAT)
        behind, silence_behind = behind + costs[step, state], silence_behind + costs[step, SILENCE]

    cues_q8 = np.empty(CUES, np.int64)
    cues_q8[Cue.VISIT_SURPRISE.value] = (means.sum() // visits) << TO_Q8
    cues_q8[Cue.WORST_SHORT_RUN.value] = _worst_run(leasts[:visits], SHORT_RUN) << TO_Q8
    cues_q8[Cue.WORST_LONG_RUN.value] = _worst_run(means[:visits], LONG_RUN) << TO_Q8
    cues_q8[Cue.STEP_SURPRISE.value] = (surprises // steps) << TO_Q8
    cues_q8[Cue.STEP_COST.value] = (behind // steps) << TO_Q8
    cues_q8[Cue.SILENCE_COST.value] = (silence_behind // steps) << TO_Q8
    cues_q8[Cue.LIKELY_SHARE.value] = (likely << 8) // steps
    cues_q8[Cue.LOG_LEAST_SURPRISES.value] = _log_of_one_more_q8(leasts.sum(), log_table)
    cues_q8[Cue.LOG_UNEXPLAINED.value] = _log_of_one_more_q8(unexplained, log_table)
    cues_q8[Cue.LOG_GAP.value] = _log_of_one_more_q8(gap, log_table)
    cues_q8[Cue.LOG_VISITS.value] = log2_q8(visits, log_table)
    cues_q8[Cue.LOG_STEPS.value] = log2_q8(steps, log_table)
    return cues_q8


@kernel
def confidence_q15(cues_q8: Integers, weights_q12: Integers, exp_table: Integers) -> int:
    """The logistic function of a weighted sum of the cues."""
    odds_q20 = weights_q12[-1] << 8
    for cue in range(CUES):
        odds_q20 += weights_q12[cue] * cues_q8[cue]
    likelier_q15 = (1 << 30) // ((1 << 15) + np.int64(exp2_q15(abs(odds_q20 >> 12), exp_table)))
    return int(likelier_q15 if odds_q20 >= 0 else (1 << 15) - likelier_q15)
