"""Pronunciations for words that no lexicon has."""

import logging
import re
from collections.abc import Iterable

from edge_asr.errors import InputError
from edge_asr.lexicon.acronyms import LONGEST_ACRONYM, is_acronym
from edge_asr.lexicon.dictionary import Lexicon, without_accents
from edge_asr.lexicon.phones import Pronunciation

_LONGEST_WORD = 50


def known_pronunciations(word: str, lexicon: Lexicon) -> tuple[Pronunciation, ...]:
    """Those of the lexicon. A word in capitals may also be said as letters, unless the user has an entry for it.

    >>> known_pronunciations("LED", Lexicon())
    (('L', 'EH', 'D'), ('EH', 'L', 'IY', 'D', 'IY'))
    """
    found = lexicon.lookup(word)
    if not (found and is_acronym(word) and lexicon.has_dictionary) or word.lower() in lexicon.own:
        return found
    stem = word.removesuffix("s").removesuffix("'")
    letters = _as_letters(stem.lower())
    return tuple(
        dict.fromkeys((*found, *lexicon.in_phones((letters if stem == word else _possessive(letters),))))
    )


def _as_letters(letters: str) -> Pronunciation:
    return tuple(phone for letter in letters for phone in Lexicon().lookup(f"{letter}.")[0])


def guess_pronunciations(word: str, lexicon: Lexicon | None = None) -> tuple[Pronunciation, ...]:
    """One or more guesses, best first; none if the word is not in the Latin alphabet.

    A word with no vowel is spelled out. So is a short one in capitals, which from four letters may
    also be said as a word.

    >>> guess_pronunciations("KQD")
    (('K', 'EY', 'K', 'Y', 'UW', 'D', 'IY'),)
    """
    from edge_asr.lexicon.letter_to_sound import shipped_model  # most grammars never need it

    plain = without_accents(word.lower()).strip("'")
    if (
        not re.fullmatch(r"[a-z']+", plain)
        or len(plain) > _LONGEST_WORD
        or (lexicon and not lexicon.has_dictionary)
    ):
        return ()
    if plain.endswith("'s") or (is_acronym(word) and word.endswith("s")):
        stem = word.rstrip("'")[:-1].removesuffix("'")
        return tuple(
            map(_possessive, known_pronunciations(stem, lexicon or Lexicon()) or guess_pronunciations(stem))
        )
    letters = plain.replace("'", "")
    spelled = _as_letters(letters)
    acronym = word.isupper() and len(letters) <= LONGEST_ACRONYM
    if not re.search("[aeiouy]", letters) or (acronym and len(letters) <= 3):
        return (spelled,)
    said = shipped_model().pronounce(plain)
    return tuple(dict.fromkeys((spelled, *said[:1]))) if acronym or not said else said


def _possessive(phones: Pronunciation) -> Pronunciation:
    if phones[-1] in ("S", "Z", "SH", "ZH", "CH", "JH"):
        return (*phones, "IH", "Z")
    return (*phones, "S" if phones[-1] in ("P", "T", "K", "F", "TH") else "Z")


def guess_unknown(
    words: Iterable[str], lexicon: Lexicon, strict: bool = False
) -> dict[str, tuple[Pronunciation, ...]]:
    """Guesses for those of `words` that `lexicon` lacks, with one warning for all; an error if `strict`."""
    unknown = sorted(word for word, ways in lexicon.lookup_all(words).items() if not ways)
    remedy = "Give each a line in a --lexicon file, such as: tomato T AH M EY T OW"
    if strict and unknown:
        raise InputError(f"Not in the dictionary: {', '.join(unknown)}. {remedy}")
    guesses = {word: lexicon.in_phones(guess_pronunciations(word, lexicon)) for word in unknown}
    if hopeless := [word for word in unknown if not guesses[word]]:
        raise InputError(f"Cannot guess how to say: {', '.join(hopeless)}. {remedy}")
    if guesses:
        listed = ", ".join(f"{word} ({' '.join(found[0])})" for word, found in guesses.items())
        logging.getLogger(__name__).warning("Guessed how to say: %s. To correct one, use --lexicon.", listed)
    return guesses
