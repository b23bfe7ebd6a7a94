"""A rate with a 95% interval that allows for errors coming in clusters, such as one speaker's."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

Z = 1.959964  # the normal distribution's 97.5% point


@dataclass(frozen=True)
class Rate:
    percent: float
    low: float
    high: float
    count: int
    total: int

    def __str__(self) -> str:
        return f"{self.percent:.1f}% ({self.low:.1f}–{self.high:.1f})"


def clustered_rate(counts: Sequence[int], totals: Sequence[int], clusters: Sequence[Hashable]) -> Rate | None:
    """The sum of `counts` over that of `totals`, or None if that is 0. Each pair belongs to a cluster.

    The interval is Wilson's, for as many independent trials as the spread between the clusters is worth.
    Unlike a bootstrap's, it keeps its 95% with few clusters, and does not shrink to a point when nothing went
    wrong.
    """
    count, total = sum(counts), sum(totals)
    if not total:
        return None
    share, margin = count / total, _margin(counts, totals, clusters)
    capped, entries = min(share, 1.0), int(np.count_nonzero(totals))
    if margin < 1e-12:  # no spread to go by, so each entry is one trial
        low, high = _wilson(capped, entries)
    elif share > 0.5 and any(part > whole for part, whole in zip(counts, totals, strict=True)):
        low, high = max(share - margin, 0), share + margin  # insertions: this is no proportion
    else:
        low, high = _wilson(share, min(share * (1 - share) * (Z / margin) ** 2, total))
    return Rate(100 * share, 100 * float(min(low, share)), 100 * float(max(high, share)), count, total)


def clustered_change(
    changes: Sequence[int], totals: Sequence[int], clusters: Sequence[Hashable]
) -> Rate | None:
    """The same for the differences between two systems' counts on the same trials, which may be negative.

    The interval is Student's, and no narrower than a sign test's: a few changes may all agree by chance.
    """
    count, total = sum(changes), sum(totals)
    if not total:
        return None
    margin = max(_margin(changes, totals, clusters), Z * float(np.linalg.norm(changes)) / total)
    return Rate(
        100 * count / total, 100 * (count / total - margin), 100 * (count / total + margin), count, total
    )


def _margin(counts: Sequence[int], totals: Sequence[int], clusters: Sequence[Hashable]) -> float:
    """Half of Student's interval for the ratio of the sums."""
    numbers = {cluster: number for number, cluster in enumerate(dict.fromkeys(clusters))}
    total, k = sum(totals), len(numbers)
    residuals = np.bincount(
        [numbers[c] for c in clusters], np.array(counts) - sum(counts) / total * np.array(totals)
    )
    return (
        float(stdtrit(k - 1, 0.975) * np.sqrt(k / (k - 1) * residuals @ residuals)) / total if k > 1 else 0.0
    )


def _wilson(share: float, trials: float) -> tuple[float, float]:
    pull = Z * Z / trials
    centre, reach = share + pull / 2, np.sqrt(pull * (share * (1 - share) + pull / 4))
    return max((centre - reach) / (1 + pull), 0), min((centre + reach) / (1 + pull), 1)
