"""Pieces of a device image on their way to being packed."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Parts:
    parameters: dict[str, int]
    tables: dict[str, np.ndarray]
    saturated: dict[str, float] = field(default_factory=dict)  # the share of each table that was clipped

    def __or__(self, other: "Parts") -> "Parts":
        return Parts(
            self.parameters | other.parameters, self.tables | other.tables, self.saturated | other.saturated
        )


def fixed(values: ArrayLike, bits: int = 0) -> np.ndarray:
    """The nearest integers with so many fractional bits."""
    return np.rint(np.asarray(values, np.float64) * 2**bits).astype(np.int64)
