"""What a vocal tract, a room, a microphone and a codec do to mel power."""

import numpy as np
from numba import njit
from scipy.signal import lfilter

from edge_asr.arrays import Floats
from edge_asr.features.mel import MelOptions, filterbank
from edge_asr.training.augment.mixing import Mixer, excerpt, gain

COLOUR_KNOTS = 7
MADE_UP_RT60_SECONDS = (0.05, 0.45)
MADE_UP_TAIL_DB = (-15.0, 2.0)  # of the reverberation, against the direct sound
MEASURED_ROOM_SHARE = 0.5
MEASURED_TAIL_DB = (-10.0, 2.0)  # against the room's own
MEASURED_COLOUR = 0.4  # the power to which a room's own response is raised: the talker sits near
LOW_PASS_ORDER = 80
CODEC_TOP_HZ = (4500.0, 8000.0)
CODEC_ERROR_DB = (0.5, 2.0)
CODEC_HOLE_DEPTH_DB, CODEC_HOLES_UNDER_DB = (6.0, 25.0), (25.0, 50.0)  # bands this far under a frame's peak
GATE_DEPTH_DB, GATE_OPENS_DB = (6.0, 35.0), (-1.0, 9.0)  # the second is over each band's median
COMPRESSION, COMPRESSOR_SECONDS = (0.2, 0.7), (0.05, 0.6)  # the share of a change in dB that is undone
COMPRESSOR_FLOOR = 0.01  # of the active level; a quieter sound gets no more gain
MASK_BANDS, MASK_SECONDS, MASKS_A_SECOND = 0.2, 0.06, 1.0  # the widest masks, and how many


def colour(mixer: Mixer, decibels: float, rng: np.random.Generator) -> np.ndarray:
    """A smooth random response, in dB."""
    knots = np.linspace(mixer.octaves[0], mixer.octaves[-1], COLOUR_KNOTS)
    return np.interp(mixer.octaves, knots, rng.normal(0, decibels, COLOUR_KNOTS))


def warped(mixer: Mixer, power: Floats, factor: float) -> Floats:
    """Another vocal tract, and another pitch: every frequency is divided by `factor`."""
    bands = np.arange(len(mixer.octaves))
    away = np.abs(bands[:, None] - np.interp(mixer.octaves + np.log2(factor), mixer.octaves, bands))
    # Keys' cubic. Linear interpolation would blur the formants, and no voice is blurred.
    near, far = (1.5 * away - 2.5) * away**2 + 1, ((2.5 - 0.5 * away) * away - 4) * away + 2
    shares = np.where(away < 1, near, np.where(away < 2, far, 0))
    return np.exp(np.log(power + np.float32(1)) @ (shares / shares.sum(0)).astype(np.float32))


def reverberated(mixer: Mixer, power: Floats, rng: np.random.Generator) -> Floats:
    """In one of the measured rooms, or else with a tail that decays evenly."""
    if mixer.rooms and rng.random() < MEASURED_ROOM_SHARE:
        room = mixer.rooms[rng.integers(len(mixer.rooms))]
        evened = room * (room.sum(0) + np.float32(1e-6)) ** np.float32(MEASURED_COLOUR - 1)
        tail = _delayed_sum(power, evened) * gain(rng.uniform(*MEASURED_TAIL_DB))
        return mixer.add(power * evened[:2].sum(0), tail, rng)
    decay = 1e-6 ** (1 / (rng.uniform(*MADE_UP_RT60_SECONDS) * mixer.frames_a_second))
    tail = lfilter([0, 1 - decay], [1, -decay], power, axis=0).astype(np.float32)
    return mixer.add(power, tail * gain(rng.uniform(*MADE_UP_TAIL_DB)), rng)


@njit(cache=True, fastmath=True)
def _delayed_sum(power: Floats, room: Floats) -> Floats:
    """Each band convolved with its response, but for the two frames that hold the direct sound."""
    tail = np.zeros_like(power)
    for frame in range(len(power)):
        own = tail[frame]
        for lag in range(2, min(len(room), frame + 1)):
            earlier, response = power[frame - lag], room[lag]
            for band in range(len(own)):
                own[band] += earlier[band] * response[band]
    return tail


def pass_band(mel: MelOptions, low_hz: float, high_hz: float) -> Floats:
    """Each band's gain through a telephone's filter, or a resampler's."""
    hz, triangles = np.fft.rfftfreq(mel.fft_size, 1 / mel.rate), filterbank(mel)
    response = 1 / (1 + (hz / high_hz) ** LOW_PASS_ORDER)
    if low_hz:
        response *= hz**4 / (hz**4 + low_hz**4)
    return (triangles @ response / triangles.sum(1)).astype(np.float32)


def coded(mixer: Mixer, power: Floats, rng: np.random.Generator) -> Floats:
    """A lossy codec cuts the top off, gets each band's level a little wrong, and drops the weak bands."""
    weak = power < power.max(1, keepdims=True) * gain(-rng.uniform(*CODEC_HOLES_UNDER_DB))
    errors = excerpt(mixer.normal, len(power), rng)
    decibels = errors * np.float32(rng.uniform(*CODEC_ERROR_DB))
    decibels -= (weak & (errors < 0)) * np.float32(rng.uniform(*CODEC_HOLE_DEPTH_DB))
    return power * gain(decibels) * pass_band(mixer.mel, 0, rng.uniform(*CODEC_TOP_HZ))


def gated(power: Floats, rng: np.random.Generator) -> Floats:
    """A noise suppressor, as in a phone: what is near the floor is turned down."""
    floor = np.median(power[:: max(len(power) // 64, 1)], axis=0) * gain(rng.uniform(*GATE_OPENS_DB))
    share = power / (power + floor + np.float32(1e-12))
    return power * np.maximum(share * share, gain(-rng.uniform(*GATE_DEPTH_DB)))


def compressed(mixer: Mixer, power: Floats, rng: np.random.Generator) -> Floats:
    """An automatic gain control, for speech at an active level of 1."""
    decay = np.exp(-1 / (rng.uniform(*COMPRESSOR_SECONDS) * mixer.frames_a_second))
    followed = lfilter([1 - decay], [1, -decay], mixer.loudness(power)) + COMPRESSOR_FLOOR
    return power * (followed ** -rng.uniform(*COMPRESSION)).astype(np.float32)[:, None]


def masked(mixer: Mixer, features: Floats, rng: np.random.Generator) -> Floats:
    """Normalized features with a few bands and a few moments at their mean (Park and others, SpecAugment)."""
    features, channels = features.copy(), features.shape[1]
    low = rng.integers(channels)
    features[:, low : low + rng.integers(round(MASK_BANDS * channels) + 1)] = 0
    count = rng.poisson(MASKS_A_SECOND * len(features) / mixer.frames_a_second)
    for begin in rng.integers(len(features), size=count):
        features[begin : begin + rng.integers(round(MASK_SECONDS * mixer.frames_a_second) + 1)] = 0
    return features
