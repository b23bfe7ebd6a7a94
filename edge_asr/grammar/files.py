"""Finding grammar files, and reading those that are not too long."""

import logging
import re
from pathlib import Path

from edge_asr.errors import InputError
from edge_asr.grammar.limits import MAX_CHARACTERS
from edge_asr.io.text import read_text
from edge_asr.lexicon.languages import language_tag

SHIPPED = Path(__file__).parent.parent / "data" / "grammars"
JSGF_SUFFIXES = (".jsgf", ".gram", ".jsg")

_WIDEST_CHARACTER = 4  # bytes
LIST_COMMENT = re.compile(r"^[^\S\n]*#(?:[^\S\n].*|#.*|$)", re.MULTILINE)
_JSGF_COMMENT = re.compile(r'("(?:\\.|[^"\\\n])*"|\{[^{}]*\})|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_JSGF_START = re.compile(r"\s*(#JSGF|grammar\s+[\w$.-]+\s*;|public\s*<.*>\s*=)", re.IGNORECASE)


def read_grammar_text(path: Path, encoding: str | None) -> str:
    if path.is_file():
        check_length(path.stat().st_size // _WIDEST_CHARACTER, str(path))

    def without_comments(text: str) -> str:
        return _JSGF_COMMENT.sub(r"\1", text) if is_jsgf(text, path) else LIST_COMMENT.sub("", text)

    text = read_text(path, encoding, used=without_comments)
    check_length(len(text), str(path))
    return text


def is_jsgf(text: str, path: Path) -> bool:
    return path.suffix.lower() in JSGF_SUFFIXES or any(map(_JSGF_START.match, text.split("\n")))


def header_locale(text: str, origin: str) -> str | None:
    """The "de" of `#JSGF V1.0 UTF-8 de;`. Some files leave the encoding out."""
    header = re.search(r"^[^\S\n]*#JSGF([^;\n]*);", text, re.IGNORECASE | re.MULTILINE)
    fields = header[1].split()[1:] if header else []
    if not fields or (len(fields) == 1 and not re.fullmatch(r"[a-z]{2}([-_][A-Z]{2})?", fields[0])):
        return None
    try:
        return language_tag(fields[-1].partition(".")[0])
    except InputError as error:
        logging.getLogger(__name__).warning("%s: the header's locale is ignored: %s", origin, error)
        return None


def check_length(characters: int, origin: str) -> None:
    if characters > MAX_CHARACTERS:
        raise InputError(
            f"{origin}: longer than the {MAX_CHARACTERS:,} characters that a grammar may have. "
            "Split it into grammars that the application switches between."
        )
