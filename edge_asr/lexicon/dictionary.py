"""Looking words up in the CMU dictionary and in users' lexicon files."""

import unicodedata
import zlib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

from edge_asr.lexicon.borrowing import in_phones
from edge_asr.lexicon.espeak import espeak_pronunciations
from edge_asr.lexicon.files import entry_key, read_lexicon_file
from edge_asr.lexicon.languages import ENGLISH, load_language
from edge_asr.lexicon.phones import PHONES, Pronunciation, is_foreign

DICTIONARY = Path(__file__).parent.parent / "data" / "lexicon" / "cmudict.tsv.gz"
"""One word a line, in byte order, then its pronunciations, all separated by tabs."""

_UNDECOMPOSABLE = str.maketrans({"ß": "ss", "æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ı": "i"})


@dataclass(frozen=True)
class Lexicon:
    """The entries in `own`, over those of the language: the CMU dictionary for English, and else eSpeak NG's.

    >>> Lexicon.load().lookup("Either")
    (('IY', 'DH', 'ER'), ('AY', 'DH', 'ER'))
    """

    own: Mapping[str, tuple[Pronunciation, ...]] = field(default_factory=dict)
    language: str = ENGLISH
    phones: tuple[str, ...] = PHONES  # the model's, to say everything with; none leaves every sound as it is

    @classmethod
    def load(
        cls, *extra_files: Path, encoding: str | None = None, phones: Collection[str] = PHONES
    ) -> "Lexicon":
        """A word in a file replaces all its pronunciations from the dictionary and from earlier files.

        `phones` are those of the model that the files are for; with none, the files may have any set.
        """
        own: dict[str, tuple[Pronunciation, ...]] = {}
        for path in extra_files:
            own |= read_lexicon_file(Path(path), encoding, phones)
        return cls(own)

    def for_model(self, units: Iterable[str], language: str) -> "Lexicon":
        """The lexicon of `language` in the phones that are among a model's `units`."""
        return replace(self, language=language, phones=tuple(filter(is_foreign, units)) or PHONES)

    @property
    def has_dictionary(self) -> bool:
        return load_language(self.language).dictionary == "cmu"

    def lookup(self, word: str) -> tuple[Pronunciation, ...]:
        """All pronunciations, or none. Case is ignored; in English, so are accents and outer apostrophes."""
        return self.lookup_all([word])[word]

    def lookup_all(self, words: Iterable[str]) -> dict[str, tuple[Pronunciation, ...]]:
        """Much faster than one by one, where eSpeak NG has to be asked."""
        found = {word: self._listed(entry_key(word)) for word in words}
        if not self.has_dictionary:
            found |= espeak_pronunciations(
                [word for word in found if entry_key(word) not in self.own], self.language
            )
        return {word: self.in_phones(ways) for word, ways in found.items()}

    def in_phones(self, ways: tuple[Pronunciation, ...]) -> tuple[Pronunciation, ...]:
        return in_phones(ways, self.phones, self.language) if self.phones else ways

    def _listed(self, key: str) -> tuple[Pronunciation, ...]:
        if not self.has_dictionary:
            return self.own.get(key, ())
        for form in dict.fromkeys((key, without_accents(key), without_accents(key).strip("'"))):
            if found := self.own.get(form) or _supplement().get(form) or _search_dictionary(form):
                return found
        return ()

    def __contains__(self, word: str) -> bool:
        return bool(self.lookup(word))


def without_accents(word: str) -> str:
    if word.isascii():
        return word
    parts = unicodedata.normalize("NFKD", word.translate(_UNDECOMPOSABLE))
    return "".join(part for part in parts if not unicodedata.combining(part))


@cache
def dictionary_text() -> bytes:
    return zlib.decompress(DICTIONARY.read_bytes(), wbits=31)


@cache
def _supplement() -> dict[str, tuple[Pronunciation, ...]]:
    return read_lexicon_file(DICTIONARY.with_name("supplement.dict"))


@cache
def _search_dictionary(word: str) -> tuple[Pronunciation, ...]:
    """Bisect the text itself: splitting it into a table would take longer than all the look-ups."""
    text, wanted = dictionary_text(), word.encode(errors="replace")
    low, high = 0, len(text)
    while low < high:
        start = text.rfind(b"\n", 0, (low + high) // 2) + 1
        end = text.index(b"\n", start)
        found, *pronunciations = text[start:end].split(b"\t")
        if found == wanted:
            return tuple(tuple(phones.decode().split()) for phones in pronunciations)
        low, high = (end + 1, high) if found < wanted else (low, start)
    return ()
