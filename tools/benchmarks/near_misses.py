"""At the defaults and always on: whether words are invented, and whether a near miss is taken for a command."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import cycle, product
from typing import Any

import numpy as np

from edge_asr import Grammar, grammar_from_commands, load_grammar, load_model
from edge_asr.arrays import Pcm
from edge_asr.corpus.noise import SteadyNoise, road_noise
from edge_asr.grammar import sample_sentences
from edge_asr.grammar.sources import grammar_from_text
from edge_asr_export import build_image
from firmware_sim import Result

from ..command import run
from ..synthetic.voices import HELD_OUT_VOICES
from .corpora import RATE
from .material import spoken, understood
from .scores import percent
from .sets import sessions
from .yardstick import Yardstick, parser, report

SNR_DB = 30  # a parked car
STRINGS, SENTENCES = 100, 24
GAP_SECONDS, PAUSE_SECONDS, AFTER_SECONDS = 0.1, 1.5, 3.0
FOUR_DIGITS = "grammar pin; public <pin> = <digits(4)> {pin};"

OPPOSITES = {  # what is listed, and what is said instead
    "lock the doors": "unlock the doors",
    "mute the sound": "unmute the sound",
    "fold the mirrors": "unfold the mirrors",
    "connect my phone": "disconnect my phone",
    "enable cruise control": "disable cruise control",
    "activate the alarm": "deactivate the alarm",
    "increase the speed": "decrease the speed",
    "turn the heater on": "turn the heater off",
}
OUT_OF_RANGE = (  # for `car`, as are the unfinished ones
    *("set the temperature to ninety", "set the temperature to fifty", "temperature forty degrees"),
    *("set fan speed to eight", "set the volume to fifteen", "volume twenty"),
    *("seat position five", "play preset nine"),
)
UNFINISHED = (
    *("set the volume to", "set the temperature to", "dial number five five", "seat position"),
    *("turn on the", "open the", "navigate to", "find the nearest"),
)
POLITE = ("okay {}", "can you {}", "{} now", "{} thanks")


def accepted(device: Any, clips: Iterable[Pcm]) -> Iterator[list[Result]]:
    """For each clip of one session, the commands that it leads to, however long the device waits for more."""
    noise, rng = SteadyNoise(road_noise(30, RATE), RATE), np.random.default_rng(0)
    device.reset()
    for clip in clips:
        pcm = noise.mix(np.pad(clip, (0, round(AFTER_SECONDS * RATE))), SNR_DB, rng)
        yield [result for result in (*device.listen(pcm), device.finish()) if result.accepted]


def spliced(takes: Sequence[Pcm], pause_after: int | None = None) -> Pcm:
    gaps = (PAUSE_SECONDS if place == pause_after else GAP_SECONDS for place in range(len(takes)))
    return np.concatenate(
        [np.pad(take, (0, round(gap * RATE))) for take, gap in zip(takes, gaps, strict=True)]
    )


def digit_strings(yardstick: Yardstick, model: str) -> None:
    """Real digits, joined within a speaker."""
    device = yardstick.device(build_image(load_model(model), grammar_from_text(FOUR_DIGITS, "pin.jsgf", {})))
    speakers, rng = sessions(yardstick.rows("digits.clean")), np.random.default_rng(0)
    short, right, wrong = [], [], []
    for rows in speakers:
        strings = [
            [rows[n] for n in own] for own in rng.integers(len(rows), size=(STRINGS // len(speakers), 4))
        ]
        takes = [[row.read(RATE) for row in string] for string in strings]
        short += [bool(heard) for heard in accepted(device, (spliced(own[:3]) for own in takes))]
        paused = (spliced(own, pause_after=number % 3) for number, own in enumerate(takes))
        for string, heard in zip(strings, accepted(device, paused), strict=True):
            said = " ".join(row.text for row in string)
            right.append([result.text for result in heard] == [said])
            wrong.append(any(result.text != said for result in heard))
    report("  three real digits accepted by <digits(4)>", percent(short))
    report(f"  four with a pause of {PAUSE_SECONDS} s inside, right", percent(right))
    report("  the same, wrong and accepted", percent(wrong))


def synthetic(yardstick: Yardstick, model: str, voices: Sequence[str]) -> None:
    def heard(grammar: Grammar, texts: Sequence[str]) -> list[list[Result]]:
        device = yardstick.device(build_image(load_model(model), grammar))
        clips = ([spoken(yardstick, voice, text) for text in texts] for voice in voices)
        return [results for session in clips for results in accepted(device, session)]

    car = load_grammar("car")
    kinds = {
        "opposites": heard(grammar_from_commands(list(OPPOSITES)), list(OPPOSITES.values())),
        "numbers out of range": heard(car, OUT_OF_RANGE),
        "unfinished commands": heard(car, UNFINISHED),
    }
    kinds["all three"] = [results for own in kinds.values() for results in own]
    for kind, own in kinds.items():
        report(f"  {kind} accepted, synthetic", percent(map(bool, own)))

    sentences = sample_sentences(car, SENTENCES, seed=2026)[:SENTENCES]
    for label, frames in (("bare", ("{}",)), ("with a polite word", POLITE)):
        texts = [frame.format(meaning.text) for frame, meaning in zip(cycle(frames), sentences)]
        pairs = zip(product(voices, sentences), heard(car, texts), strict=True)
        right = (len(results) == 1 and understood(meaning, results[0]) for (_, meaning), results in pairs)
        report(f"  car commands right, {label}, synthetic", percent(right))


def main() -> None:
    options = parser(__doc__)
    options.add_argument(
        "--voices", nargs="+", default=HELD_OUT_VOICES, choices=HELD_OUT_VOICES, metavar="VOICE"
    )
    arguments = options.parse_args()
    yardstick = Yardstick.of(arguments)
    for model in yardstick.phone_models:
        report(model, "%")
        digit_strings(yardstick, model)
        synthetic(yardstick, model, arguments.voices)


if __name__ == "__main__":
    run(main)
