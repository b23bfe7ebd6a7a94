"""Numbers in words: how a typed numeral is said, and the built-in rules that hear any number of a range."""

from functools import cache

from edge_asr.grammar.numerals.english import EnglishNumerals
from edge_asr.grammar.numerals.interface import Numerals
from edge_asr.lexicon.languages import load_language


@cache
def numerals_of(tag: str) -> Numerals:
    language = load_language(tag)
    if language.numbers.get("rules") == "english":
        return EnglishNumerals()
    from edge_asr.grammar.numerals.cldr import CldrNumerals

    return CldrNumerals(language)
