"""What was said beside what was heard, and the rates over many such trials."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product
from typing import Any

from edge_asr.grammar.spoken import spoken_variants
from edge_asr.scoring.errors import word_errors
from edge_asr.scoring.intervals import Rate, clustered_rate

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


def readings(text: str) -> list[Words]:
    """The ways to say a transcript, the usual one first: "101" may be "one oh one"."""
    return [sum(pieces, ()) for pieces in islice(product(*spoken_variants(text)), MOST_READINGS)]


def nearest_reading(text: str, hypothesis: Words) -> Words:
    return min(readings(text), key=lambda words: word_errors(words, hypothesis))


def comparable_slots(
    wanted: Mapping[str, Any], values: Mapping[str, Any], spoken: Mapping[str, str]
) -> dict[str, str]:
    """A corpus may give a slot as words or as its value. Either way, this gives words to compare with `spoken`."""

    def words(name: str, value: Any) -> str:
        if name in values and value == values[name]:
            return spoken[name]
        return " ".join(nearest_reading(str(value), tuple(spoken.get(name, "").split())))

    return {name: words(name, value) for name, value in wanted.items()}


def word_error_rate(trials: Sequence[Trial]) -> Rate | None:
    return _rate([t for t in trials if t.said], lambda t: t.word_errors, lambda t: len(t.said))


def command_error_rate(trials: Sequence[Trial]) -> Rate | None:
    """Commands that were rejected, or had any word or slot wrong."""
    return _rate([t for t in trials if t.is_command], lambda t: not t.right)


def rejection_rate(trials: Sequence[Trial]) -> Rate | None:
    return _rate([t for t in trials if t.is_command], lambda t: not t.accepted)


def false_accept_rate(trials: Sequence[Trial]) -> Rate | None:
    return _rate([t for t in trials if not t.is_command], lambda t: t.accepted)


@dataclass(frozen=True)
class Measure:
    key: str  # in JSON
    title: str
    of: Callable[[Sequence[Trial]], Rate | None]


WORD_ERRORS = Measure("wer", "word errors", word_error_rate)
COMMAND_ERRORS = Measure("command_errors", "commands missed", command_error_rate)
REJECTED = Measure("rejected", "commands rejected", rejection_rate)
FALSE_ACCEPTS = Measure("false_accepts", "false accepts", false_accept_rate)
MEASURES = (WORD_ERRORS, COMMAND_ERRORS, REJECTED, FALSE_ACCEPTS)


def _rate(
    trials: Sequence[Trial], count: Callable[[Trial], int], total: Callable[[Trial], int] = lambda _: 1
) -> Rate | None:
    by_speaker = len({trial.speaker for trial in trials}) >= FEWEST_SPEAKERS
    clusters = [trial.speaker if by_speaker else trial.row for trial in trials]
    return clustered_rate([int(count(t)) for t in trials], [total(t) for t in trials], clusters)
