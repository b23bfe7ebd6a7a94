"""From a transcript's words to the states that say them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from edge_asr.arrays import Chain
from edge_asr.graph.chains import word_chains
from edge_asr.graph.transcript import Spelling
from edge_asr.lexicon import Lexicon
from edge_asr.model.model import OTHER


@dataclass
class Speller:
    """A word is its own unit if it has one; else its phones if there are such units; else `OTHER`."""

    units: Mapping[str, Chain]
    lexicon: Lexicon
    _known: dict[str, tuple[Chain, ...]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._longest_phrase = max(name.count(" ") for name in self.units) + 1

    def chains(self, word: str) -> tuple[Chain, ...]:
        """Each way to say `word`; none if it cannot be said."""
        if word not in self._known:
            self._known[word] = self._find(word)
        return self._known[word]

    def spell(self, words: Sequence[str]) -> list[Spelling]:
        """Spell a sentence, taking the longest phrase that has a unit wherever there is one."""
        spelled: list[Spelling] = []
        at = 0
        while at < len(words):
            runs = (" ".join(words[at : at + length]) for length in range(self._longest_phrase, 1, -1))
            phrase = next((run for run in runs if run in self.units), words[at])
            spelled.append((phrase, self.chains(phrase)))
            at += phrase.count(" ") + 1
        return spelled

    def _find(self, word: str) -> tuple[Chain, ...]:
        if word in self.units:
            return (self.units[word],)
        if OTHER in self.units:
            return (self.units[OTHER],)
        return word_chains(word, self.lexicon.lookup(word), self.units)
