"""From a word to the chains of HMM states that can say it."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import product

from edge_asr.arrays import Chain
from edge_asr.errors import InputError
from edge_asr.lexicon import Lexicon, Pronunciation
from edge_asr.lexicon.guess import guess_unknown, known_pronunciations
from edge_asr.lexicon.languages import load_language

Units = Mapping[str, Chain]
Chains = Mapping[str, tuple[Chain, ...]]
"""For each word, the states of each way to say it."""


def word_chains(word: str, pronunciations: Iterable[Pronunciation], units: Units) -> tuple[Chain, ...]:
    """The word's own unit, if it has one, and each pronunciation whose phones the model has."""
    sayable = (phones for phones in pronunciations if all(phone in units for phone in phones))
    chains = (units.get(word.lower()), *([s for phone in phones for s in units[phone]] for phones in sayable))
    return tuple(dict.fromkeys(tuple(chain) for chain in chains if chain))


def spelled_chains(
    words: Sequence[str], needed: Sequence[str], units: Units, lexicon: Lexicon, strict: bool
) -> dict[str, tuple[Chain, ...]]:
    """The words that are `needed` must get a chain, by a guess if the lexicon lacks them."""
    guesses = guess_unknown(needed, lexicon, strict)
    pronunciations = {word: guesses.get(word) or known_pronunciations(word, lexicon) for word in words}
    chains = {word: word_chains(word, pronunciations[word], units) for word in words}
    if mute := [word for word in needed if not chains[word]]:
        lacking = {phone for word in mute for phone in pronunciations[word][0] if phone not in units}
        raise InputError(
            f"The model cannot say {', '.join(mute)}: it lacks the phones {' '.join(sorted(lacking))}. "
            "Train it on speech that has them, or give other pronunciations with --lexicon."
        )
    return chains


def filler_chains(units: Units, lexicon: Lexicon) -> list[Chain]:
    """The language's hesitations and its "please". Every node gets them all, so borrowed variants are left out."""
    chains: list[Chain] = []
    with suppress(InputError):  # a language that eSpeak NG cannot serve may still have a lexicon
        for filler in load_language(lexicon.language).fillers:
            parts = (lexicon.lookup(word)[: None if lexicon.has_dictionary else 1] for word in filler.split())
            chains += word_chains(filler, [sum(ways, ()) for ways in product(*parts)], units)
    return chains
