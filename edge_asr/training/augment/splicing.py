"""Words that do not exist, from the beginning of one recording and the end of another.

A network that hears the same few words said alone learns those words, and then hears them in any other.
"""

from collections.abc import Mapping

import numpy as np

from edge_asr.arrays import Indices
from edge_asr.graph.spelling import Speller
from edge_asr.lexicon import Lexicon
from edge_asr.lexicon.phones import is_phone
from edge_asr.training.augment.phrases import Phrase

FEWEST_PHONES = 3  # a shorter one would often be a real word, and might be one that must stay typed-only
LONGEST_ENDING = 4  # phones


class Splicer:
    """Cuts between phones. A whole-word unit is shared evenly among its phones, if there are units for them."""

    def __init__(self, units: Mapping[str, tuple[int, ...]], state_count: int, lexicon: Lexicon) -> None:
        self._as_phones = np.arange(state_count, dtype=np.int32)
        phones = {name: states for name, states in units.items() if is_phone(name)}
        self._begins_phone = np.isin(self._as_phones, [states[0] for states in phones.values()])
        self._commands = set()
        for word, states in units.items():
            if phones and word not in phones and (ways := Speller(phones, lexicon).chains(word)):
                spelled = np.array(ways[0])
                self._as_phones[list(states)] = spelled[np.arange(len(states)) * len(spelled) // len(states)]
                self._commands.add(self._sequence(spelled))

    def splice(self, head: Phrase, tail: Phrase, rng: np.random.Generator) -> Phrase | None:
        """The first phones of `head` and the last of `tail`, unless that makes too few, or a command.

        The head keeps its states, for nothing yet tells it from the real word. The tail is labelled as phones.
        """
        head_phones, tail_phones = self._as_phones[head.states], self._as_phones[tail.states]
        heads, tails = self._cuts(head_phones), self._cuts(tail_phones)
        if len(heads) < 2 or not len(tails):
            return None
        kept = int(rng.integers(1, len(heads)))
        added = int(rng.integers(1, min(len(tails), LONGEST_ENDING) + 1))
        end, begin, stride = heads[kept], tails[-added], head.stride
        phones = np.concatenate([head_phones[:end], tail_phones[begin:]])
        if kept + added < FEWEST_PHONES or self._sequence(phones) in self._commands:
            return None
        power = np.concatenate([head.power[: end * stride], tail.power[begin * stride :]])
        # Frames overlap, so no real sound changes within one.
        seam = power[end * stride - 1 : end * stride + 1]
        seam[:] = seam ** (2 / 3) * seam[::-1] ** (1 / 3)
        states = np.concatenate([head.states[:end], tail_phones[begin:]])
        return Phrase(
            power, states, (), np.concatenate([head.teacher_costs[:end], tail.teacher_costs[begin:]])
        )

    def _sequence(self, states: Indices) -> tuple[int, ...]:
        """The phones that `states` pass through, each by its first state."""
        return tuple(states[self._cuts(states)].tolist())

    def _cuts(self, states: Indices) -> np.ndarray:
        """The steps at which a phone begins."""
        return np.flatnonzero(np.append(True, states[1:] != states[:-1]) & self._begins_phone[states])
