"""The confidence of an aligned utterance, as in firmware_sim.confidence."""

import numpy as np

from edge_asr_export.onnx.arrays import count_to, join, largest, maximum, minimum, running_total, total, where
from edge_asr_export.onnx.builder import Value
from edge_asr_export.onnx.fixed import exp2_q15, log2_q8
from firmware_sim.confidence import ONE_NAT, TO_Q8
from firmware_sim.constants import LOG2_TO_NATS_Q16, LONG_RUN, NATS_TO_LOG2_Q6, SHORT_RUN, Cue
from firmware_sim.format import COST_BITS
from firmware_sim.image import Image
from firmware_sim.search import NEVER, SILENCE


def measure_cues(image: Image, costs: Value, states: Value, positions: Value, gap: Value) -> Value:
    """The cues in Q8. A visit is a stay in a speech state; there must be one."""
    t, speech = image.tables, states > SILENCE
    unexplained = total(costs.take(SILENCE, axis=1).only(~speech))
    arrives = (positions > join([-1], positions[:-1])).only(speech)
    costs, states = costs.only(speech), states.only(speech)

    behind = costs.op("GatherElements", states.reshape(-1, 1), axis=1).reshape(-1)
    mass_q15 = total(exp2_q15(costs * NATS_TO_LOG2_Q6 >> 6, t.exp2_q15), axis=1)
    surprises = behind + (maximum(log2_q8(mass_q15, t.log2_q8) - (15 << 8), 0) * LOG2_TO_NATS_Q16 >> 16)

    visit = running_total(arrives.to(np.int32)) - 1  # of each step
    visits, steps = visit[-1] + 1, states.length().to(np.int32)
    zeros = count_to(visits) * 0
    means = zeros.put(visit, surprises, "add").quotient(zeros.put(visit, visit * 0 + 1, "add"))
    leasts = (zeros + NEVER).put(visit, surprises, "min")

    sizes = [total(leasts) + ONE_NAT, unexplained + ONE_NAT, gap + ONE_NAT, visits, steps]
    logs_q8 = log2_q8(join(*(size.reshape(1) for size in sizes)), t.log2_q8)
    cues_q8 = {
        Cue.VISIT_SURPRISE: total(means).quotient(visits) * (1 << TO_Q8),
        Cue.WORST_SHORT_RUN: _worst_run(leasts, SHORT_RUN) * (1 << TO_Q8),
        Cue.WORST_LONG_RUN: _worst_run(means, LONG_RUN) * (1 << TO_Q8),
        Cue.STEP_SURPRISE: total(surprises).quotient(steps) * (1 << TO_Q8),
        Cue.STEP_COST: total(behind).quotient(steps) * (1 << TO_Q8),
        Cue.SILENCE_COST: total(costs.take(SILENCE, axis=1)).quotient(steps) * (1 << TO_Q8),
        Cue.LIKELY_SHARE: (total((surprises < ONE_NAT).to(np.int32)) * 256).quotient(steps),
        Cue.LOG_LEAST_SURPRISES: logs_q8[0] - (COST_BITS << 8),
        Cue.LOG_UNEXPLAINED: logs_q8[1] - (COST_BITS << 8),
        Cue.LOG_GAP: logs_q8[2] - (COST_BITS << 8),
        Cue.LOG_VISITS: logs_q8[3],
        Cue.LOG_STEPS: logs_q8[4],
    }
    return join(*(cues_q8[cue].reshape(1) for cue in Cue)).to(np.int64)


def _worst_run(values: Value, length: int) -> Value:
    """The largest mean of so many values in a row, or of all if they are fewer."""
    run, sums = minimum(values.length().to(np.int32), length), running_total(join([0], values))
    return largest(sums[run:] - sums[:-run]).quotient(run)


def confidence_q15(image: Image, cues_q8: Value) -> Value:
    """The logistic function of a weighted sum of the cues."""
    weights_q12 = image.tables.cue_weights_q12
    odds_q8 = total(cues_q8 * weights_q12[:-1]) + (int(weights_q12[-1]) << 8) >> 12
    lesser_q15 = exp2_q15(where(odds_q8 < 0, -odds_q8, odds_q8), image.tables.exp2_q15)
    likelier_q15 = lesser_q15.like(1 << 30).quotient(lesser_q15 + (1 << 15))
    return where(odds_q8 < 0, (1 << 15) - likelier_q15, likelier_q15)
