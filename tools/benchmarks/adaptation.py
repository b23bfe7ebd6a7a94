"""What online adaptation wins and risks, and how well enrolment works."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from edge_asr import enroll, load_model
from edge_asr.corpus import Utterance
from edge_asr_export import build_image
from firmware_sim import Result

from ..command import run
from .corpora import RATE
from .material import hour_of_noise, talk
from .scores import percent
from .sets import sessions
from .yardstick import PHONE_SETS, WORD_SETS, Yardstick, parser, play, report

AFTERWARDS = 50  # normal commands after each ordeal
SETS = [name for name in WORD_SETS + PHONE_SETS if not name.startswith("names")]  # those are cold starts


def wrong_percent(rows: Sequence[Utterance], results: Sequence[Result]) -> float:
    """For rows of one word."""
    return percent(not r.accepted or r.text != row.text for row, r in zip(rows, results, strict=True))


def gains(yardstick: Yardstick) -> None:
    report("% wrong, no rejection", "factory", "adapting", "feedback")
    for model, name in yardstick.trials(SETS):
        runs = [yardstick.run(model, name, adapt=adapt, reject=False) for adapt in (False, True)]
        if name.startswith("digits"):
            runs.append(yardstick.run(model, name, feedback=True, reject=False))
        report(f"{model} on {name}", *(yardstick.score(name, results).errors for results in runs))
        if name.startswith("digits"):
            for speaker, own in groupby(
                zip(yardstick.rows(name), *runs, strict=True), lambda row: row[0].speaker
            ):
                rows, *results = zip(*own, strict=True)
                report(f"  {speaker}", *(wrong_percent(rows, column) for column in results))


def ordeals(yardstick: Yardstick, model: str, name: str) -> None:
    """Each speaker's first commands after an ordeal, against a factory-fresh device that does not adapt."""
    image, speakers = yardstick.image(model, name), sessions(yardstick.rows(name))
    device = yardstick.device(image)

    def after(ordeal: str, number: int) -> bytes:
        device.reset()
        device.adapt, device.reject = True, ordeal in shared
        if ordeal in shared:
            for pcm in hour_of_noise(yardstick.data) if "noise" in ordeal else talk(yardstick.data):
                device.listen(pcm)
            device.finish()
        else:
            own = [row for row in speakers[number][AFTERWARDS:] if row.text == speakers[number][0].text]
            for row in (own * 200)[:200] if "word" in ordeal else speakers[number - 1]:
                device.recognize(row.read(RATE))
        return device.profile()

    shared = {"an hour of noise": b"", "an hour of talk": b""}
    shared |= {ordeal: after(ordeal, 0) for ordeal in shared}
    report(
        f"{model} on {name}: % wrong in the next {AFTERWARDS} commands", "factory", "adapting", "worst change"
    )
    for ordeal in ("one word 200 times", *shared, "another driver's 200 commands"):
        figures = []
        for number, rows in enumerate(speakers):
            profile = shared.get(ordeal) or after(ordeal, number)
            figures.append(
                [wrong_percent(rows[:AFTERWARDS], _go_on(device, profile, rows, a)) for a in (False, True)]
            )
        report(f"  {ordeal}", *np.mean(figures, axis=0), float(np.diff(figures).max()))


def _go_on(device: Any, profile: bytes, rows: Sequence[Utterance], adapt: bool) -> list[Result]:
    device.reset()
    if adapt:
        device.restore(profile)
    device.adapt, device.reject = adapt, False
    return [device.recognize(row.read(RATE)) for row in rows[:AFTERWARDS]]


def enrolment(yardstick: Yardstick, factory: str) -> None:
    """Each digit under a made-up name, beside all of `car`, from the speaker's first three takes."""
    report(f"{factory}: enrolled names, % of other takes right", "no rejection", "default")
    figures = []
    for rows in sessions(yardstick.rows("digits.clean")):
        model, tested = load_model(factory), list(rows)
        for word in sorted({row.text for row in rows}):
            takes = [row for row in rows if row.text == word][:3]
            model = enroll(model, f"qx{word}", [row.read(RATE) for row in takes])
            tested = [row for row in tested if row not in takes]
        image, named = build_image(model, "car"), [replace(row, text=f"qx{row.text}") for row in tested]
        figures.append(
            [
                100 - wrong_percent(named, play(yardstick.device(image, reject=r), named))
                for r in (False, True)
            ]
        )
        report(f"  {rows[0].speaker}", *figures[-1])
    report("  all", *np.mean(figures, axis=0))


def main() -> None:
    yardstick = Yardstick.of(parser(__doc__).parse_args())
    gains(yardstick)
    whole = replace(yardstick, most=None)  # these need each speaker's long session
    for model in yardstick.phone_models:
        for name in ("digits.clean", "digits.car5"):
            ordeals(whole, model, name)
        enrolment(whole, model)


if __name__ == "__main__":
    run(main)
