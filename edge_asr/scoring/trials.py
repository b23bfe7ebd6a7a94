"""What was said beside what was heard, and the rates over many such trials."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product
from typing import Any

from edge_asr.grammar.spoken import spoken_variants
from edge_asr.lexicon.languages import ENGLISH
from edge_asr.scoring.errors import word_errors
from edge_asr.scoring.intervals import Rate, clustered_change, clustered_rate

Words = tuple[str, ...]

MOST_READINGS = 64
FEWEST_SPEAKERS = 5  # with fewer, the spread between them says too little, and utterances are the clusters


@dataclass(frozen=True)
class Trial:
    """One utterance. With neither words nor slots it is other speech, which should be rejected."""

    row: int  # of the corpus
    speaker: str
    position: int  # in the speaker's drive, from 1
    said: Words
    slots: Mapping[str, str] | None
    guess: Words  # the best one, accepted or not
    guessed_slots: Mapping[str, str]
    accepted: bool
    confidence: float

    @property
    def is_command(self) -> bool:
        return bool(self.said) or self.slots is not None

    @property
    def guessed_right(self) -> bool:
        words_right = bool(self.guess) and self.said in ((), self.guess)
        return self.is_command and words_right and self.slots in (None, self.guessed_slots)

    @property
    def right(self) -> bool:
        return self.accepted and self.guessed_right if self.is_command else not self.accepted

    @cached_property
    def word_errors(self) -> int:
        """A rejected command loses all its words."""
        return word_errors(self.said, self.guess if self.accepted else ()) if self.said else 0


def readings(text: str, language: str = ENGLISH) -> list[Words]:
    """The ways to say a transcript, the usual one first: "101" may be "one oh one"."""
    return [sum(pieces, ()) for pieces in islice(product(*spoken_variants(text, language)), MOST_READINGS)]


def nearest_reading(text: str, hypothesis: Words, language: str = ENGLISH) -> Words:
    return min(readings(text, language), key=lambda words: word_errors(words, hypothesis))


def comparable_slots(
    wanted: Mapping[str, Any], values: Mapping[str, Any], spoken: Mapping[str, str], language: str = ENGLISH
) -> dict[str, str]:
    """A corpus may give a slot as words or as its value. Either way, this gives words to compare with `spoken`."""

    def words(name: str, value: Any) -> str:
        if name in values and value == values[name]:
            return spoken[name]
        return " ".join(nearest_reading(str(value), tuple(spoken.get(name, "").split()), language))

    return {name: words(name, value) for name, value in wanted.items()}


@dataclass(frozen=True)
class Measure:
    """A rate: each trial adds its `count` of faults, out of its `total`. One with no total does not count."""

    key: str  # in JSON
    title: str
    count: Callable[[Trial], int]
    total: Callable[[Trial], int]

    def of(self, trials: Sequence[Trial]) -> Rate | None:
        trials = [trial for trial in trials if self.total(trial)]
        return clustered_rate([int(self.count(trial)) for trial in trials], *self._weigh(trials))

    def change(self, before: Sequence[Trial], after: Sequence[Trial]) -> Rate | None:
        """In points, from one system to another on the same utterances. Less than 0 is better."""
        pairs = [pair for pair in zip(before, after, strict=True) if self.total(pair[0])]
        changes = [self.count(new) - self.count(old) for old, new in pairs]
        return clustered_change(changes, *self._weigh([old for old, _ in pairs]))

    def _weigh(self, trials: Sequence[Trial]) -> tuple[list[int], list[Hashable]]:
        """Each trial's total, and its cluster."""
        by_speaker = len({trial.speaker for trial in trials}) >= FEWEST_SPEAKERS
        return [int(self.total(t)) for t in trials], [t.speaker if by_speaker else t.row for t in trials]


WORD_ERRORS = Measure("wer", "word errors", lambda t: t.word_errors, lambda t: len(t.said))
COMMAND_ERRORS = Measure("command_errors", "commands missed", lambda t: not t.right, lambda t: t.is_command)
REJECTED = Measure("rejected", "commands rejected", lambda t: not t.accepted, lambda t: t.is_command)
FALSE_ACCEPTS = Measure("false_accepts", "false accepts", lambda t: t.accepted, lambda t: not t.is_command)
MEASURES = (WORD_ERRORS, COMMAND_ERRORS, REJECTED, FALSE_ACCEPTS)
