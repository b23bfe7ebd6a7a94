"""Lexicon files, in the layouts of CMU Sphinx, Kaldi, HTK and the Montreal Forced Aligner."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from pathlib import Path

from edge_asr.errors import InputError
from edge_asr.io.text import read_text
from edge_asr.lexicon.phones import PHONES, Pronunciation, foreign_phone, is_foreign

Entries = dict[str, tuple[Pronunciation, ...]]

_MOST_MISTYPED = 5  # different symbols; with more that are not CMU's, the file has a phone set of its own
_COMMENT = re.compile(r"(^[^\S\n]*;;;|(^|[^\S\n])#).*", re.MULTILINE)
_PROBABILITY = re.compile(r"\d*\.?\d+(e-?\d+)?")
_MARK = re.compile(r"<.*>|\[.*\]|\{.*\}|\+\+.*\+\+|!SIL", re.IGNORECASE)
_NOT_SPEECH = re.compile(r"SIL|SPN|NSN|SP|LAU|NOI|OOV|GBG|BRH|CGH|SMK|UNK|<.*>|\+.*\+", re.IGNORECASE)
_POSITION_IN_WORD = re.compile(r"_[BEIS]$")
# The fuller ARPAbet of TIMIT and of older dictionaries.
_FINER_PHONES = {
    "AX": "AH", "AXR": "ER", "IX": "IH", "UX": "UW", "DX": "T", "HV": "HH", "NX": "N", "WH": "W",
    "EL": "AH L", "EM": "AH M", "EN": "AH N",
}  # fmt: skip


def entry_key(word: str) -> str:
    return unicodedata.normalize("NFKC", re.sub("[’‘ʼ`´]", "'", word)).lower()


def read_lexicon_file(path: Path, encoding: str | None = None, phones: Collection[str] = PHONES) -> Entries:
    """Each word's pronunciations, in the file's order. Lines for silence and noises are passed over.

    The phones are CMU's, unless the model's `phones` are not, or the file plainly has another set.
    """
    lines = list(_speech_lines(path, encoding))
    odd = {phone for _, _, typed in lines for phone in _cmu_phones(typed) if phone not in PHONES}
    most_odd = _MOST_MISTYPED if phones else 0
    foreign = any(map(is_foreign, phones)) or len(odd) > most_odd or not "".join(odd).isascii()
    entries: dict[str, dict[Pronunciation, None]] = {}
    for place, word, typed in lines:
        way = _foreign_phones(typed) if foreign else _cmu_phones(typed)
        if not foreign and (wrong := [phone for phone in way if phone in odd]):
            raise InputError(f"{place}: '{wrong[0]}' is not a phone. Use these: {' '.join(PHONES)}.")
        entries.setdefault(entry_key(re.sub(r"\(\d+\)$", "", word)), {})[way] = None
    return {word: tuple(found) for word, found in entries.items()}


def _speech_lines(path: Path, encoding: str | None) -> Iterator[tuple[str, str, list[str]]]:
    """The place, the word and the phones of each."""
    text = _COMMENT.sub("", read_text(path, encoding, used=lambda text: _COMMENT.sub("", text)))
    for number, line in enumerate(text.split("\n"), start=1):
        word, *fields = re.findall(r'[^\s,;"]+', line) or [""]
        if (
            not word
            or _MARK.fullmatch(word)
            or (number == 1 and word.lower() == "word" and _is_heading(fields))
        ):
            continue
        if not (typed := _phones_in(word, fields)):
            raise InputError(
                f"{path}:{number}: '{word}' has no phones. Write a line like: tomato T AH M EY T OW"
            )
        if speech := [phone for phone in typed if not _NOT_SPEECH.fullmatch(phone)]:
            yield f"{path}:{number}", word, speech


def _is_heading(fields: list[str]) -> bool:
    return len(fields) == 1 and fields[0].lower().startswith(("phon", "pron"))


def _phones_in(word: str, fields: list[str]) -> list[str]:
    """Less HTK's [output], the word again as in Kaldi's align_lexicon.txt, and probabilities."""
    if fields and (
        re.fullmatch(r"\[.*\]", fields[0]) or (fields[0] == word and _POSITION_IN_WORD.search(fields[-1]))
    ):
        fields = fields[1:]
    while (
        fields and _PROBABILITY.fullmatch(fields[0]) and float(fields[0]) <= (100 if "." in fields[0] else 1)
    ):
        fields = fields[1:]  # SAMPA has phones such as 2 and 9
    return [_POSITION_IN_WORD.sub("", phone) for phone in fields]


def _cmu_phones(typed: list[str]) -> Pronunciation:
    unstressed = (phone.upper().rstrip("012") or phone for phone in typed)
    return tuple(" ".join(_FINER_PHONES.get(phone, phone) for phone in unstressed).split())


def _foreign_phones(typed: list[str]) -> Pronunciation:
    unstressed = (re.sub("[ˈˌ/]", "", unicodedata.normalize("NFC", phone)) for phone in typed)
    return tuple(map(foreign_phone, filter(None, unstressed)))
