"""The front end's parameters and tables."""

import numpy as np

from edge_asr.features.front_end import FrontEndOptions
from edge_asr.features.mel import POWER_FLOOR, MelOptions, band_edges_mel, bin_mels, hann
from edge_asr.features.normalization import channel_transform
from edge_asr.features.subtraction import remainder
from edge_asr_export.parts import Parts, fixed
from firmware_sim import format as fmt
from firmware_sim.constants import NORMALIZER_MODES, SPECTRUM_SHIFT, WINDOW_SHIFT

_RISE_BITS = 8


def quantize_front_end(options: FrontEndOptions) -> Parts:
    mel, normalization = options.mel, options.normalization
    order, halvings = _fft_order(mel.fft_size // 2)
    gain_bits = 2 * (15 - WINDOW_SHIFT - halvings - SPECTRUM_SHIFT) + _RISE_BITS
    angles = 2 * np.pi * np.arange(mel.fft_size * 3 // 4) / mel.fft_size
    ratios_q8 = np.arange(-fmt.REMAINDER_SPAN_Q8, fmt.REMAINDER_SPAN_Q8 + 1, 1 << fmt.REMAINDER_STEP_BITS)
    left = (
        remainder((ratios_q8 / 256).astype(np.float32), options.subtraction)
        if options.subtraction.enabled
        else np.zeros(0)
    )
    cosines = channel_transform(normalization.cepstra, mel.bands) if normalization.cepstra else np.zeros(0)
    parameters = {
        "rate": mel.rate,
        "hop": mel.hop,
        "power_floor": round(POWER_FLOOR * 2**gain_bits),
        "level_offset_q8": gain_bits << 8,
        "normalization": [mode.name for mode in NORMALIZER_MODES].index(normalization.mode),
        "least_rate_q16": round((1 - normalization.alpha) * 65536),
        "start_frames": normalization.start_frames,
        "variance_floor_q16": round(normalization.variance_floor * 65536),
    }
    tables = {
        "log2_q8": np.minimum(fixed(np.log2(1 + np.arange(256) / 256), 8), 255),
        "exp2_q15": fixed(2 ** (-np.arange(256) / 256), 15),
        "window_q15": _q15(hann(mel)),
        "twiddles_q15": _q15(np.stack([np.cos(angles), np.sin(angles)], axis=1)),
        "fft_order": order,
        "remainder_q8": fixed(left, 8),
        "cosines_q15": fixed(cosines, 15),
    }
    return Parts(parameters, tables | _mel_tables(mel))


def _q15(values: np.ndarray) -> np.ndarray:
    return np.clip(fixed(values, 15), -32767, 32767)


def _fft_order(size: int) -> tuple[np.ndarray, int]:
    """Where radix-4 decimation in frequency leaves each bin, and how many of its stages halve."""
    if size <= 4:
        return np.arange(size), 0
    inner, halvings = _fft_order(size // 4)
    bins = np.arange(size)
    return bins % 4 * (size // 4) + inner[bins // 4], halvings + 1


def _mel_tables(mel: MelOptions) -> dict[str, np.ndarray]:
    edges = band_edges_mel(mel)
    bins = bin_mels(mel)[:-1]
    position = (bins - edges[0]) / (edges[1] - edges[0])
    return {
        "mel_edges": np.maximum(np.searchsorted(position, np.arange(len(edges))), 1),
        "mel_rise_q8": np.minimum(fixed(position % 1, _RISE_BITS), 255),
    }
