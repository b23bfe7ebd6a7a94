"""Nonlinear spectral subtraction (Lockwood & Boudy) with a running noise estimate.

Both work on log2 power. What is left of a band after subtraction, relative to the noise, depends on
its signal-to-noise ratio alone, so the device needs one table and no division.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from edge_asr.arrays import Floats
from edge_asr.config import require
from edge_asr.constants import FALL, NEAR, RISE, RISE_CEILING, SMOOTHING, STALE_FRAMES, START_FRAMES
from edge_asr.features.mel import LN2


@dataclass(frozen=True)
class SubtractionOptions:
    """At a power ratio ρ to the noise, `max(ρ − excess / (1 + taper·ρ), keep·ρ) + floor` noises are left."""

    enabled: bool = True
    excess: float = 3.0  # over-subtraction where the ratio is low
    taper: float = 0.1
    keep: float = 0.1
    floor: float = 0.2

    def __post_init__(self) -> None:
        require(0 <= self.excess <= 10 and self.taper >= 0, "Keep 0 ≤ excess ≤ 10 and taper ≥ 0.")
        require(0 <= self.keep <= 1 and 0.001 <= self.floor <= 4, "Keep 0 ≤ keep ≤ 1 and 0.001 ≤ floor ≤ 4.")


def remainder(log_ratio: Floats, options: SubtractionOptions) -> Floats:
    """Log2 of what subtraction leaves, relative to the noise, given log2 of the ratio to the noise."""
    ratio = np.exp(log_ratio * LN2)
    left = np.maximum(ratio - options.excess / (1 + options.taper * ratio), options.keep * ratio)
    return np.log(left + options.floor) / LN2


class NoiseTracker:
    """Follows the noise level of each band: quickly down, slowly up."""

    def __init__(self, bands: int) -> None:
        self.frames = 0
        self.smoothed = np.zeros(bands, np.float32)
        self.noise = np.zeros(bands, np.float32)
        self.unconfirmed = np.zeros(bands, np.int32)

    def track(self, levels: Floats) -> Floats:
        """The noise estimate after each frame."""
        estimates = _track(levels, self.frames, self.smoothed, self.noise, self.unconfirmed)
        self.frames = min(self.frames + len(levels), START_FRAMES)
        return estimates


@njit(cache=True, nogil=True, fastmath=True)
def _track(levels: Floats, seen: int, smoothed: Floats, noise: Floats, unconfirmed: np.ndarray) -> Floats:
    estimates = np.empty_like(levels)
    for frame in range(len(levels)):
        level = levels[frame]
        if seen + frame < START_FRAMES:
            for band in range(len(level)):
                noise[band] += (level[band] - noise[band]) / (seen + frame + 1)
                smoothed[band] = noise[band]
        else:
            for band in range(len(level)):
                smoothed[band] += (level[band] - smoothed[band]) * SMOOTHING
                above = smoothed[band] - noise[band]
                waited = 0 if above < NEAR else min(unconfirmed[band] + 1, STALE_FRAMES)
                unconfirmed[band] = waited
                rise = above * RISE if waited == STALE_FRAMES else min(above * RISE, RISE_CEILING)
                noise[band] += above * FALL if above < 0 else rise
        for band in range(len(level)):
            estimates[frame, band] = noise[band]
    return estimates
