"""At the defaults, in a car with a passenger, music and a radio: what is heard, and what is acted on wrongly."""

from edge_asr import load_model
from edge_asr_export import build_image

from ..command import run
from .material import HOUR, long_talk
from .scores import percent
from .yardstick import Yardstick, parser, play, report

SETS = (
    *("names.clean", "names.car5", "names.talk15", "names.music10", "names.radio0"),
    *("orders.published6", "orders.published24"),
)
UNLISTED = ("others.clean", "digits.clean")


def false_commands_an_hour(yardstick: Yardstick, model: str) -> float:
    device = yardstick.device(build_image(load_model(model), "car"))
    commands = samples = 0
    for pcm in long_talk(yardstick):
        commands += sum(result.accepted for result in device.listen(pcm))
        samples += len(pcm)
    return (commands + device.finish().accepted) * HOUR / samples


def main() -> None:
    yardstick = Yardstick.of(parser(__doc__).parse_args())
    for model in yardstick.phone_models:
        report(f"{model}, %; radio sets with no reference", "right", "wrong")
        for name in SETS:
            scores = yardstick.score(name, yardstick.run(model, name))
            report(f"  {name}", scores.right, scores.wrong)
        device = yardstick.device(yardstick.image(model, "names"))
        for name in UNLISTED:
            accepted = percent(result.accepted for result in play(device, yardstick.rows(name)))
            report(f"  {name} accepted by the grammar of names", "", accepted)
        report(
            "  false commands an hour of talk, always on with car",
            "",
            false_commands_an_hour(yardstick, model),
        )


if __name__ == "__main__":
    run(main)
