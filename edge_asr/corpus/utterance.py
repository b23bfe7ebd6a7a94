"""What every corpus is read into."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from edge_asr.corpus.marks import without_marks
from edge_asr.io.audio import read_audio

Part = Literal["train", "validation", "test", "all"]


@dataclass(frozen=True, slots=True)
class Utterance:
    """A stretch of a recording, from `start` to `end` seconds, and what was said in it.

    `text` is as the corpus writes it, less marks such as [noise]. `name` is the audio as the corpus spells it.
    """

    audio: Path
    speaker: str
    text: str
    start: float = 0.0
    end: float | None = None
    name: str = ""
    slots: dict[str, Any] | None = field(default=None, hash=False)
    channel: int | None = None  # counted from 1; set where the corpus names one

    def __post_init__(self) -> None:
        object.__setattr__(self, "text", without_marks(self.text))

    def read(
        self, rate: int, *, channel: int | None = None, raw_rate: int | None = None
    ) -> NDArray[np.int16]:
        """The samples at `rate` Hz. The options are those of `read_audio`."""
        channel = self.channel if channel is None else channel
        return read_audio(
            self.audio, rate, channel=channel, raw_rate=raw_rate, start=self.start, end=self.end
        )


# A corpus by its publisher's parts. Utterances of no stated part are under "train".
Parts = dict[Part, list[Utterance]]
