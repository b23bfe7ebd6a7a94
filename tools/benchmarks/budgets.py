"""The models on the emulated Cortex-M4: always on, in car noise, adapting."""

import numpy as np

from edge_asr import load_model
from edge_asr_cli.budgets import show_budget
from edge_asr_export import build_image
from firmware_sim.native.budget import measure_budget

from ..command import run
from .corpora import RATE
from .material import car_sentences
from .models import has_whole_words
from .sets import sessions
from .yardstick import Yardstick, parser

COMMANDS = 12


def main() -> None:
    yardstick = Yardstick.of(parser(__doc__).parse_args())
    for name in yardstick.models:
        if has_whole_words(name):
            own = [row.read(RATE) for row in max(sessions(yardstick.rows("words.car5")), key=len)]
        else:
            own = [pcm for _, pcm in car_sentences(yardstick, 500)[0]]
        pcm = np.concatenate(own[:COMMANDS])
        budget = measure_budget(build_image(load_model(name)), pcm)
        print(
            f"\n{name}: {len(pcm) / RATE:.0f} s, {budget.utterances} utterances, {budget.adaptations} learnt from"
        )
        show_budget(budget)


if __name__ == "__main__":
    run(main)
