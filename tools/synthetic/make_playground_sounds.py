"""Make the playground's sounds. From the repository's root: python -m tools.synthetic.make_playground_sounds"""

import io
from pathlib import Path

import numpy as np
import soundfile

from edge_asr.io.atomic import write_atomically

from .make_demo import FLOOR_RMS, OPUS_COMPRESSION, RATE, with_margins
from .voices import speak

FOLDER = Path(__file__).resolve().parents[1] / "edge_asr_cli/playground/sounds"
DRIVER, PASSENGER = "piper:en_US-john-medium", "piper:en_US-ljspeech-medium"
SAID = {
    DRIVER: (
        "set the temperature to twenty three degrees",
        "open the passenger window",
        "turn on the headlights",
        "play some music",
        "call the office",
        "navigate home",
        "yes",
        "left",
        "right",
        "stop",
        "it looks like rain again today",
        "hey car",
    ),
    PASSENGER: (
        "so I told her that we would be there by seven, if the traffic was not too bad",
        "did you ever finish that book about the lighthouse keeper",
        "my brother says the new bakery on the corner is much better than the old one",
    ),
}


def main() -> None:
    """Write speech.opus, with every utterance end to end, and speech.tsv, which says where each lies."""
    rows, clips, position = ["audio\tspeaker\ttext\tstart\tend"], [], 0
    for role, voice in (("driver", DRIVER), ("passenger", PASSENGER)):
        for text in SAID[voice]:
            clips.append(with_margins(speak(voice, text, RATE, speed=0.95)))
            start, position = position, position + len(clips[-1])
            rows.append(f"speech.opus\t{role}\t{text}\t{start / RATE:.2f}\t{position / RATE:.2f}")
    samples = np.concatenate(clips) + np.random.default_rng(0).normal(0, FLOOR_RMS, position)
    opus = io.BytesIO()
    soundfile.write(opus, samples / 32768, RATE, "OPUS", format="OGG", compression_level=OPUS_COMPRESSION)
    write_atomically(FOLDER / "speech.opus", opus.getvalue())
    write_atomically(FOLDER / "speech.tsv", "\n".join(rows) + "\n")


if __name__ == "__main__":
    main()
