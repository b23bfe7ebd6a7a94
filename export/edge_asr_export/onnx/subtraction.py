"""Noise tracking and spectral subtraction, as in firmware_sim.subtraction. Only the tracking is a loop."""

import numpy as np

from edge_asr_export.onnx.arrays import clip, count_to, join, look_up, maximum, minimum, running_total, where
from edge_asr_export.onnx.builder import Value
from edge_asr_export.onnx.fixed import multiply_q16
from edge_asr_export.onnx.state import State
from firmware_sim import constants as c
from firmware_sim.format import REMAINDER_SPAN_Q8
from firmware_sim.image import Image
from firmware_sim.subtraction import Subtraction

_NO_CEILING = 1 << 30


def subtraction(image: Image, state: State, levels_q8: Value) -> tuple[Value, Value]:
    """The noise estimate after each frame and the levels that are left, both in Q8."""
    start = Subtraction(image)
    state.declare_saved(start.state)
    graph, frames, noise = levels_q8.graph, state["noise_frames"], state["noise_q16"]
    if not len(image.tables.remainder_q8):
        return levels_q8 * 0, levels_q8

    levels_q16, nothing = levels_q8 * 256, np.zeros((0, image.bands))
    early_q16, late_q16 = levels_q16[: c.START_FRAMES - frames], levels_q16[c.START_FRAMES - frames :]
    early = early_q16.length().to(np.int32)

    def average() -> list[Value]:
        shares_q16 = graph.value(1 << 16).quotient(count_to(early) + frames + 1)
        last_q16, each_q16 = graph.scan(_average, [noise], [early_q16, shares_q16])
        return [last_q16, last_q16, each_q16]

    *averaged, first_q16 = graph.choose(early > 0, average, [state["smoothed_q16"], noise, nothing])
    tracker = [*averaged, state["unconfirmed"].to(np.int32)]
    state["smoothed_q16"], state["noise_q16"], waited, changes_q16 = graph.choose(
        late_q16.length() > 0, lambda: graph.scan(_track, tracker, [late_q16]), [*tracker, nothing]
    )
    state["unconfirmed"] = minimum(waited, c.STALE_FRAMES).to(np.uint8)
    state["noise_frames"] = frames + early

    noise_q8 = join(first_q16, running_total(changes_q16) + averaged[1]) >> 8
    ratio_q8 = levels_q8 - noise_q8
    inside_q8 = clip(ratio_q8, -REMAINDER_SPAN_Q8, REMAINDER_SPAN_Q8 - 1)
    rest_q8 = look_up(start.remainder_q8, inside_q8 + REMAINDER_SPAN_Q8) + maximum(ratio_q8 - inside_q8, 0)
    return noise_q8, clip(noise_q8 + rest_q8, -c.LEVEL_LIMIT_Q8, c.LEVEL_LIMIT_Q8)


def _average(noise_q16: Value, level_q16: Value, share_q16: Value) -> list[Value]:
    noise_q16 += multiply_q16(level_q16 - noise_q16, share_q16)
    return [noise_q16, noise_q16]


def _track(smoothed_q16: Value, noise_q16: Value, unconfirmed: Value, level_q16: Value) -> list[Value]:
    """Every node here costs a microsecond a frame, so the device's branches are folded into one minimum."""
    parts = 1 << c.SMOOTHING_SHIFT
    smoothed_q16 = (smoothed_q16 * (parts - 1) + level_q16).quotient(parts)  # no level is negative
    above_q16 = smoothed_q16 - noise_q16
    unconfirmed = where(above_q16 < c.NEAR_Q16, 0, unconfirmed + 1)
    ceiling_q16 = where(unconfirmed < c.STALE_FRAMES, c.RISE_CEILING_Q16, _NO_CEILING)
    # Falling is the faster, so it is the least of the three below the noise, and never above it.
    fall_q16, rise_q16 = above_q16 >> c.FALL_SHIFT, above_q16.quotient(1 << c.RISE_SHIFT)
    change_q16 = fall_q16.op("Min", rise_q16, ceiling_q16)
    return [smoothed_q16, noise_q16 + change_q16, unconfirmed, change_q16]
