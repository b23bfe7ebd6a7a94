"""That every engine computes the simulator's bits on the test sets, with adaptation on."""

import sys

from edge_asr_cli.options import Engine
from edge_asr_export.comparison import first_difference, record
from edge_asr_export.engines import integer_device
from firmware_sim import Device

from ..command import run
from .corpora import RATE
from .sets import sessions
from .yardstick import OTHER_SETS, PHONE_SETS, WORD_SETS, Yardstick, parser, report

OTHERS = (Engine.ONNX, Engine.C, Engine.M4)


def compare(yardstick: Yardstick, model: str, name: str, emulated: int) -> bool:
    """Every stage of every utterance, its result, and the profile after it."""
    image = yardstick.image(model, name)
    reference = Device(image, reject=False)
    devices = {engine: integer_device(engine, image, reject=False) for engine in OTHERS}
    equal, tried = dict.fromkeys(OTHERS, 0), dict.fromkeys(OTHERS, 0)
    for session in sessions(yardstick.rows(name)):
        for device in (reference, *devices.values()):
            device.reset()
        for row in session:
            pcm = row.read(RATE)
            wanted = record(reference, pcm)
            for engine, device in devices.items():
                if engine != Engine.M4 or tried[engine] < emulated:
                    tried[engine] += 1
                    found = first_difference(
                        wanted, record(device, pcm), image.stride, image.parameters.delay
                    )
                    equal[engine] += found is None
                    if found:
                        print(f"{row.name}, {engine}: {found}", file=sys.stderr)
    report(f"{model} on {name}", *(f"{equal[engine]}/{tried[engine]}" for engine in OTHERS))
    return equal == tried


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--only", nargs="+", default=WORD_SETS + OTHER_SETS + PHONE_SETS, metavar="SET")
    options.add_argument("--emulated", type=int, default=14, help="utterances of each set for the slow m4")
    arguments = options.parse_args()
    report("utterances equal to sim", *OTHERS)
    yardstick = Yardstick.of(arguments)
    outcomes = [compare(yardstick, *trial, arguments.emulated) for trial in yardstick.trials(arguments.only)]
    sys.exit(0 if all(outcomes) else 1)


if __name__ == "__main__":
    run(main)
