"""A shard as training hears it: each speaker's clips as one drive, clean and then in other conditions."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from edge_asr.arrays import Floats, Indices
from edge_asr.features.front_end import FrontEnd
from edge_asr.features.mel import LN2, filterbank, log_power
from edge_asr.model.model import Model
from edge_asr.training.augment.mixing import Mixer, power_of, stretch_of
from edge_asr.training.data.shards import Shard
from edge_asr.training.recipe import GmmOptions

MARGIN = -1
MARGIN_SECONDS = 0.5  # of noise alone, at most, on either side of a noisy copy
TELEPHONE_TOP_HZ = (3500.0, 4000.0)
TRIM_DB = (20.0, 40.0)  # a trimmed copy loses the ends that are this far under its peak


@dataclass(frozen=True)
class Copy:
    """One hearing of a clip. All copies take their states from the alignment of the clean one."""

    clip: int
    features: Floats
    origins: Indices  # for each step, its place among the shard's clean steps, or MARGIN


_Heard = tuple[Floats, Indices]  # levels and origins


def hear(model: Model, mixer: Mixer, options: GmmOptions, seed: int, shard: Shard) -> Iterator[Copy]:
    """Every clip as it was recorded, in order, and then the noisy and the telephone copies."""
    rng, stride = np.random.default_rng([seed, shard.number]), model.projection.stride
    levels = [rows[: len(rows) // stride * stride] for rows in shard.levels()]
    ends = np.cumsum([len(rows) // stride for rows in levels])
    clean = list(zip(levels, np.split(np.arange(ends[-1], dtype=np.int32), ends[:-1]), strict=True))
    for drive in shard.drives():
        yield from _through_front_end(model, drive, [clean[number] for number in drive])
    for drive in shard.drives():
        if not (drive := [number for number in drive if len(levels[number])]):
            continue
        own = [clean[number] for number in drive]
        for _ in range(options.noisy_copies if mixer.noises else 0):
            yield from _through_front_end(model, drive, _in_noise(model, mixer, options, own, rng))
        if rng.random() < (options.telephone_share or 0):
            yield from _through_front_end(model, drive, _by_telephone(model, mixer, own, rng))


def _through_front_end(model: Model, drive: list[int], heard: list[_Heard]) -> Iterator[Copy]:
    features = FrontEnd(model.front_end).feed_levels(np.concatenate([levels for levels, _ in heard]))
    begin = 0
    for number, (levels, origins) in zip(drive, heard, strict=True):
        yield Copy(number, features[begin : begin + len(levels)], origins)
        begin += len(levels)


def _in_noise(
    model: Model, mixer: Mixer, options: GmmOptions, clean: list[_Heard], rng: np.random.Generator
) -> list[_Heard]:
    """The noise keeps its level through a drive, and the speech is scaled to suit."""
    noise, stride = mixer.noises[rng.integers(len(mixer.noises))], model.projection.stride
    margins = rng.integers(round(MARGIN_SECONDS / model.step_seconds) + 1, size=len(clean))
    ends = np.cumsum(2 * margins + [len(origins) for _, origins in clean])
    noise = stretch_of(noise, ends[-1] * stride, rng)
    loudness = 10 ** (rng.uniform(*options.noisy_snr_db) / 10) * float(mixer.loudness(noise).mean())
    speech, steps = np.zeros_like(noise), np.full(ends[-1], MARGIN, np.int32)
    for (levels, origins), end in zip(clean, ends - margins, strict=True):
        power, begin = power_of(levels), end - len(origins)
        speech[begin * stride : end * stride] = power * (loudness / mixer.active_loudness(power))
        steps[begin:end] = origins
    mixed = log_power(mixer.add(speech, noise, rng))
    return [(mixed[begin * stride : end * stride], steps[begin:end]) for begin, end in pairwise([0, *ends])]


def _by_telephone(model: Model, mixer: Mixer, clean: list[_Heard], rng: np.random.Generator) -> list[_Heard]:
    """As if recorded at 8 kHz, and cut tightly around the speech."""
    mel, stride = mixer.mel, model.projection.stride
    triangles, hz = filterbank(mel), np.fft.rfftfreq(mel.fft_size, 1 / mel.rate)
    passed = triangles @ (1 / (1 + (hz / rng.uniform(*TELEPHONE_TOP_HZ)) ** 80)) / triangles.sum(1)
    least, heard = 10 ** (-rng.uniform(*TRIM_DB) / 10), []
    for levels, origins in clean:
        power = np.exp(levels * LN2)
        loudness = mixer.loudness(power)
        begin, last = np.flatnonzero(loudness >= least * loudness.max())[[0, -1]] // stride
        power = power[begin * stride : (last + 1) * stride] * passed.astype(np.float32)
        rounding = stretch_of(mixer.white, len(power), rng) / 12
        heard.append((log_power(power + rounding), origins[begin : last + 1]))
    return heard
