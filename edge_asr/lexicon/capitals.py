"""Which of a grammar's words in capitals may be said as letters."""

from collections.abc import Collection, Mapping

from edge_asr.lexicon.acronyms import LONGEST_ACRONYM, is_acronym
from edge_asr.lexicon.dictionary import Lexicon
from edge_asr.lexicon.languages import ENGLISH, load_language


def lookup_keys(
    capitalized: Mapping[str, str], words: Collection[str], language: str = ENGLISH
) -> dict[str, str]:
    """Those of the `capitalized` words that may be acronyms, each as typed. `words` are all of the grammar's.

    Grammars for other engines are often all in capitals, which then mark nothing.

    >>> lookup_keys({"led": "LED", "turn": "TURN", "lights": "LIGHTS"}, ["turn", "led", "lights"])
    {'led': 'LED'}
    """
    short = {word: typed for word, typed in capitalized.items() if is_acronym(typed)}
    if not short or language != ENGLISH:
        return short
    known = {word for word in capitalized if word in Lexicon()}
    if 2 * len(known) > len(words) and any(len(word) >= LONGEST_ACRONYM for word in known):
        plain = known.difference(load_language(language).initialisms)
        return {word: typed for word, typed in short.items() if word not in plain}
    return short
