"""Decision trees that say which state a phone uses between its neighbours."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from edge_asr.arrays import Chain, Indices
from edge_asr.lexicon.phones import PHONES

PAUSE = len(PHONES)
"""Among the English phones, as a neighbour: silence, a whole-word unit, or whatever lies out of the tree's reach."""

CONTEXTS = PAUSE + 1
LEFT, RIGHT = range(2)

Reach = Literal["word", "left", "both"]
"""Which of a word's edges context crosses: neither, its beginning, or both."""


@dataclass(frozen=True)
class Tree:
    """One tree for each state of each phone. A branch leads to a later node or, if negative, to state ~n.

    No state belongs to two phones, so any chain of them can be read back as phones and tied anew.
    """

    reach: Reach
    roots: Indices  # (phones, states of a phone): branches
    nodes: Indices  # (nodes, 3): the side that is asked about, and the branches for yes and for no
    questions: Indices  # (nodes, phones + 1): 1 for the neighbours that answer yes
    names: tuple[str, ...] = PHONES  # of the phones

    @property
    def pause(self) -> int:
        """What `PAUSE` is among this tree's phones."""
        return len(self.names)

    @cached_property
    def table(self) -> Indices:
        """The states of each [left, phone, right]."""
        left, _, right, _ = grid = np.indices(
            (self.pause + 1, self.pause, self.pause + 1, self.roots.shape[1])
        )
        branches = self.roots[grid[1], grid[3]]
        while (inner := branches >= 0).any():
            at = branches[inner]
            neighbours = np.where(self.nodes[at, 0] == LEFT, left[inner], right[inner])
            branches[inner] = self.nodes[at, 2 - self.questions[at, neighbours]]
        return ~branches

    @cached_property
    def _phone_of(self) -> dict[int, int]:
        return {int(state): phone for phone in range(self.pause) for state in np.unique(self.table[:, phone])}

    def phones(self, chain: Chain) -> tuple[int, ...]:
        """The phones that `chain` says; none if it is a whole-word unit."""
        if chain[0] not in self._phone_of:
            return ()
        return tuple(self._phone_of[state] for state in chain[:: self.roots.shape[1]])

    def states(self, phones: tuple[int, ...], left: int | None = None, right: int | None = None) -> Chain:
        row = (self.pause if left is None else left, *phones, self.pause if right is None else right)
        return tuple(s for n in range(len(phones)) for s in self.table[row[n : n + 3]].tolist())

    def tie(self, chain: Chain) -> Chain:
        """The states of a word that stands between pauses."""
        return self.states(self.phones(chain)) or chain

    def units(self) -> dict[str, Chain]:
        """Each phone as it is said alone."""
        return {name: self.states((phone,)) for phone, name in enumerate(self.names)}

    def fits(self, states: int) -> bool:
        """Whether these are trees, and their leaves are among so many states."""
        count = len(self.nodes)
        shaped = self.nodes.shape == (count, 3) and self.questions.shape == (count, self.pause + 1)
        if not (shaped and self.roots.ndim == 2 and len(self.roots) == self.pause):
            return False
        inner = self.nodes[:, 1:]
        branches = np.append(self.roots, inner)
        return bool(
            self.reach in ("word", "left", "both")
            and ((inner < 0) | (inner > np.arange(count)[:, None])).all()
            and ((branches < count) & (branches >= -states) & (branches != ~0)).all()
            and np.isin(self.questions, (0, 1)).all()
        )
