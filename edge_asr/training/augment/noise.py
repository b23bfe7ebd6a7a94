"""Sounds to put under speech, as mel power: recorded, or made up with any smooth spectrum and modulation."""

from collections.abc import Sequence

import numpy as np

from edge_asr.arrays import Floats
from edge_asr.features.mel import filterbank
from edge_asr.training.augment.channel import colour, warped
from edge_asr.training.augment.mixing import Mixer, excerpt, gain

MOST_FAVOURED_FRAMES = 12000  # a recording is drawn in proportion to its length, up to this
RECORDED_WARP, RECORDED_COLOUR_DB = 0.25, 4.0
SLOPE_DB = (-11.0, 1.5)  # an octave; pink noise has −3
RUMBLE_DB, RUMBLE_BELOW_OCTAVE = (-4.0, 12.0), -1.3  # more an octave below 400 Hz, if positive
SHAPE_DB = (1.0, 6.0)
MODULATION_DB, MODULATION_HZ = (1.0, 7.0), (0.5, 12.0)
BEAT_SHARE, MODULATION_SPREAD = 0.3, 0.5  # the second is of the depth, from band to band
FIRING_HZ, ENGINE_ORDERS, ENGINE_ORDER_DB, ENGINE_WANDER = (40.0, 170.0), 12, 5.0, 0.12
DRIFT_HZ = 0.5
HITS_A_SECOND, HIT_DB, LONGEST_HIT_FRAMES = (0.2, 3.0), (-20.0, 8.0), 60
HIT_COLOUR_DB, HIT_SLOPE_DB, HIT_DECAY_LOG2_FRAMES = 7.0, (-5.0, 3.0), (-1.0, 3.5)
BEEP_SHARE, RINGING_SHARE, SHORTEST_BEEP_FRAMES = 0.1, 0.5, 5
BEEP_HISS, RINGING_POWER = 0.01, 0.3
RESIDUE_DB, RESIDUE_HZ = (3.0, 8.0), 5.0


def wander(
    mixer: Mixer, frames: int, spread: float, rng: np.random.Generator, hz: float = DRIFT_HZ
) -> Floats:
    """A value around zero that takes a new course `hz` times a second."""
    knots = rng.normal(0, spread, int(frames / mixer.frames_a_second * hz) + 2)
    return np.interp(np.linspace(0, len(knots) - 1, frames), np.arange(len(knots)), knots).astype(np.float32)


def recorded(mixer: Mixer, sounds: Sequence[Floats], frames: int, rng: np.random.Generator) -> Floats:
    """Part of one of `sounds`, moved in frequency and coloured so that no two are alike."""
    ends = np.cumsum([min(len(sound), MOST_FAVOURED_FRAMES) for sound in sounds])
    sound = excerpt(sounds[np.searchsorted(ends, rng.integers(ends[-1]), "right")], frames, rng)
    sound = warped(mixer, sound, 1 + rng.uniform(-RECORDED_WARP, RECORDED_WARP))
    return sound * gain(colour(mixer, RECORDED_COLOUR_DB, rng))


def shaped(mixer: Mixer, frames: int, rng: np.random.Generator) -> Floats:
    """Anything from hiss to a rumble that is far louder below the speech band than in it."""
    slope = rng.uniform(*SLOPE_DB) * mixer.octaves
    rumble = max(rng.uniform(*RUMBLE_DB), 0)
    shape = slope + rumble * np.maximum(RUMBLE_BELOW_OCTAVE - mixer.octaves, 0)
    return excerpt(mixer.white, frames, rng) * gain(shape + colour(mixer, rng.uniform(*SHAPE_DB), rng))


def modulated(mixer: Mixer, noise: Floats, rng: np.random.Generator) -> Floats:
    """Swelling and fading, in a beat like wipers or at random like gusts, and not alike in all bands."""
    depth, hz = rng.uniform(*MODULATION_DB), np.exp(rng.uniform(*np.log(MODULATION_HZ)))
    if rng.random() < BEAT_SHARE:
        course = depth * np.sin(
            2 * np.pi * (hz / mixer.frames_a_second * np.arange(len(noise)) + rng.random())
        )
    else:
        course = wander(mixer, len(noise), depth, rng, hz)
    return noise * gain(np.outer(course, 1 + colour(mixer, MODULATION_SPREAD, rng)))


def engine(mixer: Mixer, frames: int, rng: np.random.Generator) -> Floats:
    """Harmonics of a firing rate that rises and falls."""
    mel, orders = mixer.mel, np.arange(1, ENGINE_ORDERS + 1)
    firing_hz = rng.uniform(*FIRING_HZ) * np.exp(wander(mixer, frames, ENGINE_WANDER, rng))
    bins = np.minimum(np.outer(firing_hz, orders) * mel.fft_size / mel.rate, mel.fft_size // 2).astype(int)
    return gain(rng.normal(0, ENGINE_ORDER_DB, len(orders))) @ filterbank(mel).T.astype(np.float32)[bins]


def residue(mixer: Mixer, played: Floats, rng: np.random.Generator) -> Floats:
    """What an echo canceller leaves of a loudspeaker's sound: patches of it, which come and go."""
    spread = rng.uniform(*RESIDUE_DB)
    patches = excerpt(mixer.normal, len(played), rng) * np.float32(spread / 2)
    return played * gain(patches + wander(mixer, len(played), spread / 2, rng, RESIDUE_HZ)[:, None])


def clatter(mixer: Mixer, frames: int, rng: np.random.Generator) -> Floats:
    """Clicks, knocks, clinks and beeps: sudden sounds of any colour, beside speech at an active level of 1."""
    sounds, bands = np.zeros((frames, mixer.mel.bands), np.float32), np.arange(mixer.mel.bands)
    for _ in range(rng.poisson(rng.uniform(*HITS_A_SECOND) * frames / mixer.frames_a_second)):
        hit = sounds[rng.integers(frames) :][:LONGEST_HIT_FRAMES]
        time, beep = np.arange(len(hit)), rng.random() < BEEP_SHARE
        if beep:
            envelope = time < rng.integers(SHORTEST_BEEP_FRAMES, LONGEST_HIT_FRAMES)
        else:
            envelope = np.exp(-time / 2 ** rng.uniform(*HIT_DECAY_LOG2_FRAMES))
        shape = gain(colour(mixer, HIT_COLOUR_DB, rng) + rng.uniform(*HIT_SLOPE_DB) * mixer.octaves)
        sound = mixer.unit(excerpt(mixer.white, len(hit), rng) * shape)
        if beep or rng.random() < RINGING_SHARE:
            tones = rng.uniform(len(bands) / 4, len(bands), (rng.integers(1, 4), 1))
            ringing = np.maximum(0, 1 - np.abs(bands - tones)).sum(0).astype(np.float32)
            sound = (sound * np.float32(BEEP_HISS if beep else 1) + ringing) * np.float32(RINGING_POWER)
        hit += sound * (envelope * gain(rng.uniform(*HIT_DB))).astype(np.float32)[:, None]
    return sounds
