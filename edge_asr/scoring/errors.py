"""Word errors, and how sure an error rate is."""

from collections.abc import Sequence
from dataclasses import dataclass

import kaldialign

from edge_asr.scoring.intervals import Rate, clustered_rate


@dataclass(frozen=True)
class ErrorRate:
    percent: float
    low: float  # of a 95% interval
    high: float
    words: int

    @classmethod
    def of(cls, rate: Rate) -> "ErrorRate":
        return cls(rate.percent, rate.low, rate.high, rate.total)


def word_errors(reference: Sequence[str], hypothesis: Sequence[str]) -> int:
    return (
        kaldialign.edit_distance(list(reference), list(hypothesis))["total"] if reference else len(hypothesis)
    )


def error_rate(pairs: Sequence[tuple[Sequence[str], Sequence[str]]]) -> ErrorRate:
    """Over pairs of a reference and a hypothesis, each pair taken to be independent of the others."""
    errors = [word_errors(*pair) for pair in pairs]
    rate = clustered_rate(errors, [len(reference) for reference, _ in pairs], range(len(pairs)))
    return ErrorRate.of(rate) if rate else ErrorRate(0.0, 0.0, 0.0, 0)
