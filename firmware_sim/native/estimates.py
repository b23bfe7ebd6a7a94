"""Rules of thumb for what only an emulator can measure. A test holds them near the measurements."""

import math
from typing import NamedTuple

from firmware_sim.image import Image
from firmware_sim.native.trimming import row_terms

CODE_BYTES = 23_500
STACK_BYTES = 1024
GAP_SECONDS = 1.0  # between commands
MOST_COMMAND_SECONDS = 2.5


class Work(NamedTuple):
    """In instructions."""

    by_stage: dict[str, int]  # a second
    step: int  # the frame that completes a step
    second_pass: int
    adaptation: int


def code_bytes(image: Image) -> int:
    return CODE_BYTES + len(row_terms(image))


def work(image: Image) -> Work:
    p, t = image.parameters, image.tables
    bins, dimension, gaussians = len(t.fft_order), image.dimension, len(t.gaussian_costs)
    a_frame = {
        "spectrum": 5 * len(t.window_q15) + bins * (6 * math.log2(bins) + 33) + 60 * image.bands,
        "subtraction": 50 * image.bands * bool(len(t.remainder_q8)),
        "normalization": 55 * image.channels + 7 * len(t.cosines_q15),
    }
    a_dimension = 12 if len(t.inverse_deviations) else 7 if dimension % 8 else 1.75
    scores = gaussians * (a_dimension * dimension + 28)
    a_step = {"projection": _projection(image), "Gaussians": scores, "search": 150 * p.tokens}

    frames = image.rate / p.hop
    steps = frames / image.stride
    spoken = min(p.memory_steps / 3, MOST_COMMAND_SECONDS * steps)
    commands = 1 / (spoken / steps + GAP_SECONDS)
    alignment = (spoken + p.margin_steps) * (scores + 12 * p.longest_alignment)
    own_states = min(p.longest_alignment / 2, len(t.transitions) / 2) + 3
    a_judged_step = own_states * scores / len(t.transitions) + 12 * p.longest_alignment
    second_pass = (spoken + p.margin_steps) * a_judged_step
    adaptation = alignment + p.adaptable * dimension * (9 * dimension + 100) + 600 * dimension**2
    by_stage = (
        {stage: count * frames for stage, count in a_frame.items()}
        | {stage: count * steps for stage, count in a_step.items()}
        | {"confidence": second_pass * commands, "adaptation": adaptation * commands}
    )
    step = sum(a_frame.values()) + sum(a_step.values())
    return Work(
        {k: round(v) for k, v in by_stage.items()}, round(step), round(second_pass), round(adaptation)
    )


def _projection(image: Image) -> float:
    inputs, total = image.channels, 0.0
    for outputs, taps, _, _, groups, _, _ in image.tables.layers.tolist():
        row = taps * inputs // groups
        if groups == inputs == outputs:
            a_weight = 1.3 if taps == 5 and outputs % 2 == 0 else 7
        else:
            a_weight = 2.2 if row % 8 or outputs % 2 or groups > 1 else 0.97
        total += outputs * (row * a_weight + 12) + 2 * inputs + 200
        inputs = outputs
    return total
