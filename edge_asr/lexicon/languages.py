"""What there is to know about a language. Each file in data/languages describes one."""

import re
import tomllib
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from edge_asr.errors import InputError

LANGUAGES = Path(__file__).parent.parent / "data" / "languages"
ENGLISH = "en"

Table = dict[str, list[str]]  # what is typed, and the ways to say it


@dataclass(frozen=True, eq=False)
class Language:
    """A language with no file has only what eSpeak NG and CLDR know of it."""

    tag: str
    name: str
    dictionary: str = "espeak"
    fillers: list[str] = field(default_factory=list)
    following_words: list[str] = field(default_factory=list)
    before_vowel: dict[str, str] = field(default_factory=dict)
    initialisms: list[str] = field(default_factory=list)
    numbers: dict[str, Any] = field(default_factory=dict)
    symbols: Table = field(default_factory=dict)
    places: Table = field(default_factory=dict)
    before_number: Table = field(default_factory=dict)
    between_numbers: Table = field(default_factory=dict)
    abbreviations: Table = field(default_factory=dict)
    currencies: Table = field(default_factory=dict)
    magnitudes: dict[str, str] = field(default_factory=dict)
    units: Table = field(default_factory=dict)
    borrowed: Table = field(default_factory=dict)


def language_tag(typed: str) -> str:
    """A tag in its usual form. Every kind of English is one language, as one dictionary serves them all.

    >>> language_tag("de_at"), language_tag("en-GB")
    ('de-AT', 'en')
    """
    if not re.fullmatch(r"[A-Za-z]{2,3}([-_][A-Za-z0-9]{2,8}){0,3}", typed):
        raise InputError(f"{typed!r:.40} is no language tag. Write one such as en, de or pt-BR.")
    base, *rest = re.split("[-_]", typed.lower())
    return ENGLISH if base == ENGLISH else "-".join([base, *(p.upper() if len(p) == 2 else p for p in rest)])


def base_language(tag: str) -> str:
    return tag.partition("-")[0]


@cache
def load_language(typed: str) -> Language:
    tag = language_tag(typed)
    if tag != typed:
        return load_language(tag)
    path = LANGUAGES / f"{base_language(tag)}.toml"
    return Language(tag, **(tomllib.loads(path.read_text("utf-8")) if path.is_file() else {"name": tag}))
