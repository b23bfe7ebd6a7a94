"""A shard as a GMM trains on it: each speaker's clips as one session, clean and then in other conditions."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from edge_asr.arrays import Floats, Indices
from edge_asr.features.front_end import FrontEnd
from edge_asr.features.mel import LN2, log_power
from edge_asr.model.model import Model
from edge_asr.training.augment.cabin import Cabin
from edge_asr.training.augment.channel import pass_band
from edge_asr.training.augment.mixing import Mixer, excerpt, power_of
from edge_asr.training.augment.phrases import audible
from edge_asr.training.data.shards import Shard
from edge_asr.training.recipe import GmmOptions

MARGIN = -1
MARGIN_SECONDS = 0.5  # of noise alone, at most, on either side of a noisy copy
STORED_LOUDNESS = 1e9  # as of a good recording: a cabin takes what is under a power of 1 for silence
RESAMPLER_TOP_HZ = (3500.0, 4000.0)
TRIM_DB = (20.0, 40.0)  # a trimmed copy loses the ends that are this far under its peak


@dataclass(frozen=True)
class Copy:
    """A clip in one condition. All copies take their states from the alignment of the clean one."""

    clip: int
    features: Floats
    origins: Indices  # for each step, its place among the shard's clean steps, or MARGIN


_Levels = tuple[Floats, Indices]  # with their origins


def copies_of(model: Model, mixer: Mixer, options: GmmOptions, seed: int, shard: Shard) -> Iterator[Copy]:
    """Every clip as it was recorded, in order, and then the noisy and the telephone copies."""
    rng, stride = np.random.default_rng([seed, shard.number]), model.projection.stride
    levels = [rows[: len(rows) // stride * stride] for rows in shard.levels()]
    ends = np.cumsum([len(rows) // stride for rows in levels])
    clean = list(zip(levels, np.split(np.arange(ends[-1], dtype=np.int32), ends[:-1]), strict=True))

    def talk(frames: int, rng: np.random.Generator) -> Floats:
        power = power_of(excerpt(np.concatenate(levels), frames, rng))
        return power / mixer.active_loudness(power)

    cabin = Cabin(mixer, talk, options.augment, rng) if options.augment else None
    for session in shard.sessions():
        yield from _through_front_end(model, session, [clean[number] for number in session])
    for session in shard.sessions():
        if not (session := [number for number in session if len(levels[number])]):
            continue
        own = [clean[number] for number in session]
        for _ in range(options.noisy_copies if mixer.noises or cabin else 0):
            yield from _through_front_end(model, session, _in_noise(model, mixer, options, cabin, own, rng))
        if rng.random() < (options.telephone_share or 0):
            yield from _through_front_end(model, session, _by_telephone(model, mixer, own, rng))


def _through_front_end(model: Model, session: list[int], clips: list[_Levels]) -> Iterator[Copy]:
    features = FrontEnd(model.front_end).feed_levels(np.concatenate([levels for levels, _ in clips]))
    begin = 0
    for number, (levels, origins) in zip(session, clips, strict=True):
        yield Copy(number, features[begin : begin + len(levels)], origins)
        begin += len(levels)


def _in_noise(
    model: Model,
    mixer: Mixer,
    options: GmmOptions,
    cabin: Cabin | None,
    clean: list[_Levels],
    rng: np.random.Generator,
) -> list[_Levels]:
    """With no cabin, one recorded noise keeps its level through a session, and the speech is scaled to suit."""
    which, stride = rng.integers(len(mixer.noises) or 1), model.projection.stride
    margins = rng.integers(round(MARGIN_SECONDS / model.step_seconds) + 1, size=len(clean))
    ends = np.cumsum(2 * margins + [len(origins) for _, origins in clean])
    loudness = STORED_LOUDNESS
    if not cabin:
        noise = excerpt(mixer.noises[which], ends[-1] * stride, rng)
        loudness = 10 ** (rng.uniform(*options.noisy_snr_db) / 10) * float(mixer.loudness(noise).mean())
    speech = np.zeros((ends[-1] * stride, mixer.mel.bands), np.float32)
    steps = np.full(ends[-1], MARGIN, np.int32)
    for (levels, origins), end in zip(clean, ends - margins, strict=True):
        power, begin = power_of(levels), end - len(origins)
        speech[begin * stride : end * stride] = power * (loudness / mixer.active_loudness(power))
        steps[begin:end] = origins
    levels = log_power(cabin.record(speech) if cabin else mixer.add(speech, noise, rng))
    return [(levels[begin * stride : end * stride], steps[begin:end]) for begin, end in pairwise([0, *ends])]


def _by_telephone(
    model: Model, mixer: Mixer, clean: list[_Levels], rng: np.random.Generator
) -> list[_Levels]:
    """As if recorded at 8 kHz, and cut tightly around the speech."""
    passed, stride = pass_band(mixer.mel, 0, rng.uniform(*RESAMPLER_TOP_HZ)), model.projection.stride
    least, narrowed = 10 ** (-rng.uniform(*TRIM_DB) / 10), []
    for levels, origins in clean:
        power = np.exp(levels * LN2)
        begin, last = (frame // stride for frame in audible(mixer.loudness(power), least))
        power = mixer.rounded(power[begin * stride : (last + 1) * stride] * passed, rng)
        narrowed.append((log_power(power), origins[begin : last + 1]))
    return narrowed
