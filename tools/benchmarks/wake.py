"""Always on for one typed phrase, in car and kitchen noise, after Picovoice's wake-word benchmark.

Each of the six names is missed so often, at the threshold that lets two false alarms through in all the talk.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from operator import attrgetter
from typing import Any

import numpy as np
from scipy import signal

from edge_asr import grammar_from_commands, load_model
from edge_asr.arrays import Pcm
from edge_asr.corpus.noise import SPEECH_BAND_HZ
from edge_asr_export import build_image
from firmware_sim import Result
from firmware_sim.result import LOW_CONFIDENCE

from ..command import run
from .conditions import Signal, peak_energy, to_pcm
from .corpora import RATE, backgrounds
from .material import long_talk
from .yardstick import Yardstick, parser, report

SNR_DB = 10  # of the loudest frames, in the speech band
NOISE_LEVEL = 0.003  # of full scale, in the speech band
CLIPS_A_NOISE = 10
FALSE_ALARMS = 2  # in 5.4 hours of talk: that benchmark allows one in ten hours, of which a fifth is talk
BAND_PASS = signal.butter(4, SPEECH_BAND_HZ, "bandpass", fs=RATE, output="sos")


def in_noise(clips: Iterable[Pcm], noises: Sequence[Pcm]) -> Iterator[Pcm]:
    """One stream, a clip at a time, with a second of noise alone on either side of each."""
    levelled = [noise * (NOISE_LEVEL / signal.sosfilt(BAND_PASS, noise).std()) for noise in noises]
    position = 0
    for number, clip in enumerate(clips):
        voice: Signal = np.pad(clip.astype(np.float64), RATE)
        noise = levelled[number // CLIPS_A_NOISE % len(noises)]
        under = noise.take(np.arange(position, position := position + len(voice)), mode="wrap")
        voice_peak, noise_peak = (peak_energy(signal.sosfilt(BAND_PASS, part)) for part in (voice, under))
        yield to_pcm(under + voice * np.sqrt(10 ** (SNR_DB / 10) * noise_peak / voice_peak))


def detections(devices: Sequence[Any], stream: Iterable[Pcm]) -> list[list[Result]]:
    """For each device, all that some threshold would accept."""
    heard: list[list[Result]] = [[] for _ in devices]
    for device in devices:
        device.reset()
    for pcm in stream:
        for device, own in zip(devices, heard, strict=True):
            own += device.listen(pcm)
    return [
        [result for result in (*own, device.finish()) if result.accepted or result.reason == LOW_CONFIDENCE]
        for device, own in zip(devices, heard, strict=True)
    ]


def threshold(alarms: Sequence[Result]) -> float:
    """The confidence that at most `FALSE_ALARMS` of the alarms exceed."""
    ranked = sorted((alarm.confidence for alarm in alarms), reverse=True)
    return ranked[FALSE_ALARMS] if len(ranked) > FALSE_ALARMS else -1.0


def missed_percent(heard: Sequence[Result], turns: Sequence[Pcm], above: float) -> float:
    ends = np.cumsum([len(turn) for turn in turns]) / RATE
    answered = np.searchsorted(ends, [result.start for result in heard if result.confidence > above])
    return 100 * (1 - len(set(answered)) / len(turns))


def main() -> None:
    yardstick = Yardstick.of(parser(__doc__).parse_args())
    noises = [*backgrounds(yardstick.data, "car"), *backgrounds(yardstick.data, "kitchen")]
    rows = sorted(yardstick.rows("names.clean"), key=attrgetter("text"))
    takes = {phrase: list(own) for phrase, own in groupby(rows, attrgetter("text"))}
    for model in yardstick.phone_models:
        images = (build_image(load_model(model), grammar_from_commands([phrase])) for phrase in takes)
        devices = [yardstick.device(image, adapt=False) for image in images]
        alarms = detections(devices, in_noise(long_talk(yardstick), noises))
        report(model, "missed, %", "threshold")
        missed = []
        for phrase, device, above in zip(takes, devices, map(threshold, alarms), strict=True):
            turns = list(in_noise((row.read(RATE) for row in takes[phrase]), noises))
            missed.append(missed_percent(detections([device], turns)[0], turns, above))
            report(f"  {phrase}", missed[-1], above)
        report("  mean", float(np.mean(missed)))


if __name__ == "__main__":
    run(main)
