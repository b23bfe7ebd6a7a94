"""Rejection and continuous listening, with the default settings."""

import tracemalloc
from collections.abc import Iterable
from typing import Any

import numpy as np

from edge_asr import load_model
from edge_asr.arrays import Pcm
from edge_asr.corpus.noise import SteadyNoise
from edge_asr.scoring.errors import word_errors
from edge_asr_export import build_image
from firmware_sim import Image, Result

from ..command import run
from ..synthetic.voices import HELD_OUT_VOICES
from .corpora import RATE, backgrounds
from .material import HOUR, car_sentences, hour_of_noise, spoken, talk, understood
from .scores import percent
from .sets import sessions
from .yardstick import OTHER_SETS, Yardstick, parser, play, report

UNLISTED = ("banana", "garden", "Thursday", "purple", "elephant", "basket", "shoulder")
TICK = RATE // 100


def commands(device: Any, stream: Iterable[Pcm]) -> list[Result]:
    return [result for pcm in stream for result in device.listen(pcm) if result.accepted]


def sentences(yardstick: Yardstick, car: Image) -> None:
    device, voices = yardstick.device(car), car_sentences(yardstick, 500)
    heard = []
    for voice, session in zip(HELD_OUT_VOICES, voices, strict=True):
        device.reset()
        heard += [(meaning, device.recognize(pcm)) for meaning, pcm in session]
        report(f"  {voice}", percent(understood(*pair) for pair in heard[-len(session) :]))
    report("car sentences right, synthetic, at 10 dB, %", percent(understood(*pair) for pair in heard))
    for label, short in (("up to three words", True), ("longer", False)):
        own = [result.accepted for meaning, result in heard if (len(meaning.text.split()) <= 3) == short]
        report(f"  rejected, of the {len(own)} that are {label}, %", 100 - percent(own))

    rng, voice = np.random.default_rng(1), HELD_OUT_VOICES[0]
    noise = SteadyNoise(backgrounds(yardstick.data, "car")[0], RATE)
    hesitant, swapped = [], []
    device.reset()
    for meaning, _ in voices[0]:
        words = meaning.text.split()
        place, longest = rng.integers(len(words) + 1), max(words, key=len)
        texts = (
            " ".join([*words[:place], rng.choice(["uh", "um", "please"]), *words[place:]]),
            " ".join(rng.choice(UNLISTED) if word == longest else word for word in words),
        )
        with_filler, with_swap = (
            device.recognize(noise.mix(spoken(yardstick, voice, t), 10, rng)) for t in texts
        )
        hesitant.append(understood(meaning, with_filler))
        swapped.append(with_swap.accepted)
    report(f"right with uh, um or please put in, {voice}, %", percent(hesitant))
    report(f"accepted with the longest word swapped, {voice}, %", percent(swapped))


def stream(yardstick: Yardstick, model: str) -> None:
    """The clips joined. A word ends where its clean recording falls 25 dB under its loudest."""
    name = "words.car5"
    device, errors, delays = yardstick.device(yardstick.image(model, name)), 0, []
    clean = iter(yardstick.rows("words.clean"))
    for session in sessions(yardstick.rows(name)):
        device.reset()
        clips = [row.read(RATE) for row in session]
        joined, begins = np.concatenate(clips), np.cumsum([0, *map(len, clips)])
        events = [
            (at + TICK, r)
            for at in range(0, len(joined), TICK)
            for r in device.listen(joined[at : at + TICK])
        ]
        events = [(at, result) for at, result in [*events, (len(joined), device.finish())] if result.accepted]
        errors += word_errors([row.text for row in session], [result.text for _, result in events])
        for row, begin, end in zip(session, begins, begins[1:], strict=False):
            speech = np.diff(next(clean).read(RATE).astype(float))
            power = np.square(speech[: len(speech) // TICK * TICK]).reshape(-1, TICK).mean(1)
            over = begin + RATE // 2 + (np.flatnonzero(power >= power.max() / 10**2.5)[-1] + 1) * TICK
            delays += [
                1000 * (at - over) / RATE
                for at, r in events
                if r.text == row.text and begin <= r.start * RATE < end
            ]
    report(f"{name} as one stream a speaker, % word errors", 100 * errors / len(yardstick.rows(name)))
    report("  end of speech to result in the audio, median ms", float(np.median(delays)))


def endurance(yardstick: Yardstick, model: str, hours: int) -> None:
    """The same twenty commands, each heard first in plain conditions, after each ordeal."""
    name = "words.car10"
    device = yardstick.device(yardstick.image(model, name), adapt=False)
    clips = [(row.text, row.read(RATE)) for row in yardstick.rows(name)[::20]]

    def heard(text: str, pcm: Pcm, *before: Pcm) -> bool:
        commands(device, before)
        return [result.text for result in commands(device, [pcm, pcm[: RATE // 2]])] == [text]

    def afresh(text: str, pcm: Pcm, *before: Pcm) -> bool:
        device.reset()
        return heard(text, pcm, *before)

    def cabin(pcm: Pcm) -> Pcm:
        return np.tile(pcm[: RATE // 2], 20)

    clips = [(text, pcm) for text, pcm in clips if afresh(text, pcm, cabin(pcm))][:20]
    report(
        f"of {len(clips)} commands, heard in the first second",
        sum(afresh(t, pcm[RATE // 4 :]) for t, pcm in clips),
    )
    rise = (afresh(text, pcm, cabin(pcm) // 10) for text, pcm in clips)
    report("  within a second of a 20 dB rise in noise", sum(rise))
    device.reset()
    commands(device, [cabin(clips[0][1]), np.zeros(600 * RATE, np.int16)])
    after_zeros, count = device.profile(), 0
    for text, pcm in clips:
        device.restore(after_zeros)
        count += heard(text, pcm, np.zeros(RATE, np.int16))
    report("  within a second of the end of ten minutes of zeros", count)

    device.reset()
    minutes = [pcm[: HOUR // 60] for pcm in hour_of_noise(yardstick.data)]
    commands(device, minutes)
    tracemalloc.start()
    events = len(commands(device, (minutes[minute // 30 % len(minutes)] for minute in range(60 * hours))))
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    report(f"  after {hours} hours of car noise", sum(heard(text, pcm, cabin(pcm)) for text, pcm in clips))
    report("  events in those hours; bytes of memory gained", events, kept)


def false_commands(yardstick: Yardstick, image: Image) -> None:
    data = yardstick.data
    report("events in an hour of car noise", len(commands(yardstick.device(image), hour_of_noise(data))))
    hours = sum(map(len, talk(data))) / HOUR
    report(f"events in {hours:.2f} hours of talk", len(commands(yardstick.device(image), talk(data))))


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--hours", type=int, default=24, help="of the endurance run")
    arguments = options.parse_args()
    yardstick = Yardstick.of(arguments)
    for model in yardstick.word_models:
        print(f"\n{model}")
        for name in (*OTHER_SETS, "words.clean", "words.car5"):
            what = "accepted" if name in OTHER_SETS else "wrong or rejected"
            report(f"{name}, % {what}", yardstick.score(name, yardstick.run(model, name)).errors)
        false_commands(yardstick, yardstick.image(model, "words.clean"))
        stream(yardstick, model)
        endurance(yardstick, model, arguments.hours)
    for model in yardstick.phone_models:
        print(f"\n{model} with car")
        car = build_image(load_model(model), "car")
        for name in ("orders.clean", "orders.car5"):
            results = play(yardstick.device(car), yardstick.rows(name))
            report(f"{name}, % accepted", percent(result.accepted for result in results))
        sentences(yardstick, car)
        false_commands(yardstick, car)


if __name__ == "__main__":
    run(main)
