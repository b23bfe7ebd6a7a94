"""The figures of a set, in percent. A rejected result counts as if nothing had been heard."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from edge_asr.corpus import Utterance
from edge_asr.scoring.errors import word_errors
from firmware_sim import Result


@dataclass(frozen=True)
class Scores:
    accepted: float
    right: float  # accepted, with exactly the right words or slots
    errors: float  # the set's own figure, as `score` says

    @property
    def wrong(self) -> float:
        """Accepted, but not right."""
        return self.accepted - self.right


def score(name: str, rows: Sequence[Utterance], results: Sequence[Result]) -> Scores:
    """`errors` are word errors, but for `names` and `orders` the rows that are not right, and for `others`
    those accepted. In a `published` condition, slots beyond the label's do not count, as in that benchmark.
    """
    task, condition = name.split(".")
    pairs = [(row, r if r.accepted else Result(False)) for row, r in zip(rows, results, strict=True)]
    accepted = percent(bool(result.text) for _, result in pairs)
    if task == "others":
        return Scores(accepted, 0.0, accepted)
    if task == "orders":
        right = percent(_has_slots(*pair, only=not condition.startswith("published")) for pair in pairs)
    else:
        right = percent(row.text == result.text.lower() for row, result in pairs)
    if task in ("orders", "names"):
        return Scores(accepted, right, 100 - right)
    errors = sum(word_errors(row.text.split(), result.text.lower().split()) for row, result in pairs)
    return Scores(accepted, right, 100 * errors / sum(len(row.text.split()) for row in rows))


def percent(outcomes: Iterable[bool]) -> float:
    return 100 * float(np.mean(list(outcomes)))


def _has_slots(row: Utterance, result: Result, only: bool) -> bool:
    labelled = {slot: words.strip() for slot, words in (row.slots or {}).items()}
    return labelled == result.slots if only else labelled.items() <= result.slots.items()
