"""Saying another language's sounds with the phones that a model has."""

import tomllib
import unicodedata
from collections.abc import Collection, Iterable
from functools import cache
from pathlib import Path

from edge_asr.lexicon.languages import Table, load_language
from edge_asr.lexicon.phones import PHONES, Pronunciation, is_foreign

NEAREST = Path(__file__).parent.parent / "data" / "lexicon" / "borrowed_phones.toml"


def in_phones(
    ways: Iterable[Pronunciation], phones: Collection[str], language: str
) -> tuple[Pronunciation, ...]:
    """`ways`, with stand-ins for the sounds that are not among `phones`. A sound that has none is left as it is.

    >>> in_phones([("/ts/", "/eː/", "/n/")], PHONES, "de")
    (('T', 'S', 'EY', 'N'), ('T', 'S', 'IH', 'N'))
    """
    found: list[Pronunciation] = []
    for way in ways:
        if all(phone in phones for phone in way):
            found.append(way)
        elif not any(map(is_foreign, phones)):
            found += _variants([choices for phone in way for choices in _english(phone, language)])
        else:
            found.append(tuple(near for phone in way for near in _nearest(phone, phones, language)))
    return tuple(dict.fromkeys(filter(None, found)))


def nearest_english(phone: str, language: str) -> str:
    """The first of the phones that stand in for `phone`; "" or itself if none does."""
    return " ".join(choices[0] for choices in _english(phone, language)).partition(" ")[0]


def _variants(sounds: list[list[str]]) -> list[Pronunciation]:
    """The vowels take their first or their second choices together, and so do the consonants: four ways at most."""

    def said(vowels: int, consonants: int) -> Pronunciation:
        chosen = (choices[vowels if choices[0][:1] in "AEIOU" else consonants] for choices in sounds)
        return tuple(" ".join(chosen).split())

    return [said(vowels, consonants) for vowels in (0, -1) for consonants in (0, -1)]


@cache
def _table(language: str) -> Table:
    table = tomllib.loads(NEAREST.read_text("utf-8")) | load_language(language).borrowed
    return {unicodedata.normalize("NFD", sound): choices for sound, choices in table.items()}


@cache
def _english(phone: str, language: str) -> list[list[str]]:
    """The choices for each part of a sound. Length and other marks that the table does not name are dropped."""
    if phone in PHONES:
        return [[phone]]
    table, rest, parts = _table(language), unicodedata.normalize("NFD", phone.strip("/")), []
    while rest:
        size = next((size for size in range(len(rest), 0, -1) if rest[:size] in table), 0)
        if size:
            parts.append(table[rest[:size]])
        elif unicodedata.category(rest[0]) not in ("Mn", "Lm", "Sk") and rest[0] != ":":
            return [[phone]]
        rest = rest[size or 1 :]
    return parts


def _nearest(phone: str, phones: Collection[str], language: str) -> Pronunciation:
    """Among a model's own phones: those that have the same English stand-ins, and the most symbols in common."""
    if phone in phones:
        return (phone,)

    def alike(parts: list[list[str]]) -> list[str]:
        firsts = [choices[0] for choices in parts]
        same = [own for own in phones if [choices[0] for choices in _english(own, language)] == firsts]
        return sorted(same, key=lambda own: (len(set(own) ^ set(phone)), own))[:1]

    parts = _english(phone, language)
    return tuple(alike(parts) or [near for part in parts for near in alike([part]) or [phone]])
