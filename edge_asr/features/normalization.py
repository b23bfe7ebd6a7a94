"""Recursive mean and variance normalization (Tibrewala & Hermansky, equations 2 to 5)."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from edge_asr.arrays import Floats
from edge_asr.config import require
from edge_asr.constants import FIXED_MEAN, MODE_TRAITS, START_VARIANCE, Mode

LIMIT = 8.0  # of the output, in standard deviations
FIXED_DEVIATION = 4.0  # divides in the modes that track no variance


@dataclass(frozen=True)
class NormalizationOptions:
    """Mode "level" takes one mean, that of all bands, from each. A band's own mean is mostly the noise's, so
    taking it away gives speech the noise's colour, and a network does better without that."""

    mode: Mode = "mean+variance"
    cepstra: int = 0  # normalize this many cepstra, as the paper does; 0 normalizes the log bands
    alpha: float = 0.995
    variance_floor: float = 1.0  # added to the variance, so that a long pause cannot blow the noise up
    start_frames: int = 30  # after a reset, the first frame and START_VARIANCE count for this many

    def __post_init__(self) -> None:
        require(0.9 <= self.alpha <= 0.9995, f"alpha is {self.alpha}. Use 0.9 to 0.9995.")
        require(0.01 <= self.variance_floor <= 64, "variance_floor must be from 0.01 to 64.")
        require(1 <= self.start_frames <= 1000, "start_frames must be from 1 to 1000.")
        require(self.cepstra >= 0, "cepstra must not be negative.")
        shares_mean = self.mode in MODE_TRAITS and MODE_TRAITS[self.mode][1]
        require(not (self.cepstra and shares_mean), f'Mode "{self.mode}" works on bands. Set cepstra = 0.')


def cosine_transform(cepstra: int, bands: int) -> Floats:
    """The first rows of the orthonormal DCT-II: (cepstra, bands)."""
    rows = np.cos(np.pi / bands * np.outer(np.arange(cepstra), np.arange(bands) + 0.5)) * np.sqrt(2 / bands)
    rows[0] /= np.sqrt(2)
    return rows.astype(np.float32)


def channel_transform(cepstra: int, bands: int) -> Floats:
    """The DCT ahead of the normalizer. Its first row is the mean level, which keeps it in a band's range."""
    rows = cosine_transform(cepstra, bands)
    rows[0] = 1 / bands
    return rows


class Normalizer:
    def __init__(self, channels: int, options: NormalizationOptions) -> None:
        self.options = options
        self.frames = 0
        self.mean = np.full(channels, FIXED_MEAN, np.float32)
        self.variance = np.full(channels, START_VARIANCE, np.float32)
        if options.cepstra:
            self.mean[1:] = 0

    def normalize(self, values: Floats) -> Floats:
        options, (tracks_mean, shares_mean, tracks_variance) = self.options, MODE_TRAITS[self.options.mode]
        deviation: Floats | float = FIXED_DEVIATION
        if not tracks_mean or not len(values):
            centred = values - self.mean
        else:
            followed = values
            if shares_mean:
                followed = values.mean(1, keepdims=True).repeat(values.shape[1], 1)
            if self.frames == 0:
                self.mean[:] = followed[0]
            counts = options.start_frames + self.frames + np.arange(len(values))
            rates = np.maximum(1 / counts, 1 - options.alpha).astype(np.float32)
            centred, variances = _recur(followed, rates, self.mean, self.variance)
            centred += values - followed
            self.frames += len(values)
            if tracks_variance:
                deviation = np.sqrt(variances + options.variance_floor)
        return np.clip(centred / deviation, -LIMIT, LIMIT)


@njit(cache=True, nogil=True, fastmath=True)
def _recur(values: Floats, rates: Floats, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """The paper's s − μ², rearranged so that no two large numbers are subtracted."""
    centred, variances = np.empty_like(values), np.empty_like(values)
    for frame in range(len(values)):
        rate = rates[frame]
        for channel in range(len(mean)):
            surprise = values[frame, channel] - mean[channel]
            mean[channel] += rate * surprise
            rest = values[frame, channel] - mean[channel]
            variance[channel] += rate * (surprise * rest - variance[channel])
            centred[frame, channel] = rest
            variances[frame, channel] = variance[channel]
    return centred, variances
