"""PCM to log mel power, as in firmware_sim.spectrum, for all frames at once.

Frames lie along the last axis, so that every operator works on long rows with one twiddle each.
"""

import numpy as np

from edge_asr_export.onnx.arrays import clip, count_to, join, maximum, running_total
from edge_asr_export.onnx.builder import Value
from edge_asr_export.onnx.fixed import log2_q8, narrowed
from edge_asr_export.onnx.state import State
from firmware_sim.constants import LEVEL_LIMIT_Q8, SPECTRUM_SHIFT, WINDOW_SHIFT
from firmware_sim.image import Image

Complex = tuple[Value, Value]


def spectrum(image: Image, state: State, pcm: Value) -> Value:
    """The levels, in Q8, of every frame that `pcm` completes."""
    hop, window = image.parameters.hop, len(image.tables.window_q15)
    earlier = state.declare("unframed", np.zeros(0, np.int16), "samples of frames to come", grows=True)
    samples = join(earlier, pcm)
    frames = maximum(samples.length() - (window - hop), 0).quotient(hop)
    state["unframed"] = samples[frames * hop :]

    def levels() -> list[Value]:
        transform, rows = _fft(_windowed(image, samples, frames), image.tables.twiddles_q15)
        return [_levels(image, _power(image, transform, rows))]

    return pcm.graph.choose(frames > 0, levels, [np.zeros((0, image.bands))])[0]


def _windowed(image: Image, samples: Value, frames: Value) -> Complex:
    """The even and the odd samples of each frame's first difference: (half the FFT size, frames)."""
    hop, size, window_q15 = image.parameters.hop, 2 * len(image.tables.fft_order), image.tables.window_q15
    weights = np.zeros((size, 1), np.int32)
    weights[1 : len(window_q15), 0] = window_q15[1:]
    places = np.minimum(np.arange(size), len(window_q15) - 1)[:, None]
    wide = samples.to(np.int32)
    differences = wide - join([0], wide[:-1])
    starts = count_to(frames) * hop

    def part(parity: int) -> Value:
        seen = differences.pick((starts + places[parity::2]).reshape(-1)).reshape(size // 2, -1)
        return seen * weights[parity::2] >> WINDOW_SHIFT

    return part(0), part(1)


def _turn(z: Complex, twiddles_q15: np.ndarray) -> Complex:
    """Turn each row clockwise, and halve."""
    (real, imaginary), (cosines, sines) = (part.to(np.int64) for part in z), twiddles_q15.T[:, :, None]
    whole = -(1 << 16)  # once one product is rounded down, one shift of the sum rounds the other
    return (
        narrowed(real * cosines + (imaginary * sines & whole), 16),
        narrowed(imaginary * cosines - (real * sines & whole), 16),
    )


def _fft(z: Complex, twiddles_q15: np.ndarray) -> tuple[Complex, np.ndarray]:
    """The transform, and for each place in the device's buffer, the row that holds it.

    The blocks that a stage leaves are set side by side, so the next stage does them all as one.
    """
    size = span = len(twiddles_q15) * 2 // 3
    places = np.arange(size)[:, None]
    while span > 1:
        radix = min(span, 4)
        pace, span = 2 * size // span, span // radix
        parts = list(zip(z[0].split(radix), z[1].split(radix), strict=True))
        parts = _four_point(*parts) if radix == 4 else list(_sum_and_gap(*parts))
        if span > 1:
            parts[0] = (parts[0][0] >> 1, parts[0][1] >> 1)
            parts[1:] = (_turn(parts[k], twiddles_q15[k * pace * np.arange(span)]) for k in (1, 2, 3))
        z = join(*(part[0] for part in parts), axis=1), join(*(part[1] for part in parts), axis=1)
        places = np.hstack(np.split(places, radix))
    return (z[0].reshape(size, -1), z[1].reshape(size, -1)), np.argsort(places[0])


def _sum_and_gap(a: Complex, b: Complex) -> tuple[Complex, Complex]:
    return (a[0] + b[0], a[1] + b[1]), (a[0] - b[0], a[1] - b[1])


def _four_point(a: Complex, b: Complex, c: Complex, d: Complex) -> list[Complex]:
    (even_sum, even_gap), (odd_sum, odd_gap) = _sum_and_gap(a, c), _sum_and_gap(b, d)
    first, third = _sum_and_gap(even_sum, odd_sum)
    second = even_gap[0] + odd_gap[1], even_gap[1] - odd_gap[0]
    fourth = even_gap[0] - odd_gap[1], even_gap[1] + odd_gap[0]
    return [first, second, third, fourth]


def _power(image: Image, z: Complex, rows: np.ndarray) -> Value:
    """Of the real signal's bins, from the first mel edge to the last."""
    t = image.tables
    bins = np.arange(t.mel_edges[0], t.mel_edges[-1])
    own_r, own_i = (part.take(rows[t.fft_order[bins]]) for part in z)
    mirror_r, mirror_i = (part.take(rows[t.fft_order[-bins]]) for part in z)
    odd_r, odd_i = _turn((own_i + mirror_i, mirror_r - own_r), t.twiddles_q15[bins])
    real = (((own_r + mirror_r >> 1) + odd_r) >> SPECTRUM_SHIFT).to(np.int64)
    imaginary = (((own_i - mirror_i >> 1) + odd_i) >> SPECTRUM_SHIFT).to(np.int64)
    return real * real + imaginary * imaginary


def _levels(image: Image, power: Value) -> Value:
    p, t = image.parameters, image.tables
    edges = t.mel_edges.astype(np.int64) - int(t.mel_edges[0])

    def between_edges(values: Value) -> Value:
        """By Parseval's theorem, even the sum over all bins stays inside 62 bits."""
        below = running_total(values).take(np.maximum(edges - 1, 0)) * (edges[:, None] > 0)
        return below[1:] - below[:-1]

    rising = between_edges(power * t.mel_rise_q8[t.mel_edges[0] : t.mel_edges[-1], None])
    falling = between_edges(power) * 256 - rising
    levels_q8 = log2_q8(rising[:-1] + falling[1:] + p.power_floor, t.log2_q8) - p.level_offset_q8
    return clip(levels_q8, 0, LEVEL_LIMIT_Q8).transpose()
