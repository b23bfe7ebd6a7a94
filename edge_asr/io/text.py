"""The one reader of text files: manifests, transcripts, command lists, grammars, lexicons and recipes."""

import codecs
import contextlib
import gzip
import re
import zlib
from collections.abc import Callable
from pathlib import Path

from edge_asr.errors import InputError
from edge_asr.io.files import open_for_reading

MAX_TEXT_BYTES = 512 << 20
MAX_UNZIPPED_BYTES = 256 << 20  # lower, because only unzipping finds the size
_PIECE_BYTES = 1 << 20

_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_DOCUMENTS = {
    b"PK\x03\x04": "a spreadsheet, Word document or zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel or Word document",
    b"{\\rtf": "a rich-text document",
    b"%PDF-": "a PDF document",
}
_JSGF_ENCODING = re.compile(rb"\s*#JSGF[ \t]+[^\s;]+[ \t]+([\w.-]+)", re.IGNORECASE)
_CONTROL = re.compile("[\x00-\x08]")
# What comes along when text is copied from a terminal or from Markdown.
_COLOUR_CODE = re.compile("\x1b\\[[0-9;]*m")
_CODE_FENCE = re.compile(r"(\n*)```\w* *(\n.*\n)```\s*", re.DOTALL)


class _UnknownCodePageError(InputError):
    pass


def read_text(path: Path, encoding: str | None = None, *, used: Callable[[str], str] | None = None) -> str:
    """The text of `path`, which may be gzipped, with line feeds for line ends and no byte-order mark.

    UTF-8, UTF-16 and UTF-32 are recognized. Any other file needs `encoding`, such as "cp1252", or a JSGF
    header that names one. A code page is never guessed. But `used` may pick from the text what the caller
    will use: if that is plain ASCII, the code page of the rest, such as titles and comments, does not matter.
    """
    if encoding is not None and not _is_text_encoding(encoding):
        raise InputError(f"{path}: {encoding!r} is no known encoding. Give one such as cp1252 or utf-8.")
    data = _read_bytes(path)
    for magic, kind in _DOCUMENTS.items():
        if data.startswith(magic):
            raise InputError(f"{path}: is {kind}, not plain text. Save it as CSV or text, in UTF-8.")
    try:
        return _tidy(_decode(path, data, encoding), path)
    except _UnknownCodePageError:
        with contextlib.suppress(InputError):
            text = _tidy(data.decode("ascii", "replace"), path)
            if used and used(text).isascii():
                return text
        raise


def _tidy(text: str, path: Path) -> str:
    if control := _CONTROL.search(text):
        raise InputError(
            f"{path}, line {_line_after(text[: control.start()])}: has the control character {control[0]!r}, "
            "so it is not plain text. Remove that, or check that this is the file you meant."
        )
    # Joined files leave marks in the middle, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    text = re.sub("\r\r\n|\r\n?", "\n", _COLOUR_CODE.sub("", text))
    fenced = _CODE_FENCE.fullmatch(text)
    return fenced[1] + fenced[2] if fenced else text


def _read_bytes(path: Path) -> bytes:
    with open_for_reading(path) as file:
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise _too_large(path, MAX_TEXT_BYTES)
        try:
            zipped = file.peek(2).startswith(b"\x1f\x8b")
            source = gzip.GzipFile(fileobj=file) if zipped else file
            limit = MAX_UNZIPPED_BYTES if zipped else MAX_TEXT_BYTES
            pieces: list[bytes] = []
            size = 0
            while piece := source.read(_PIECE_BYTES):
                if not pieces and bytes(8) in piece:
                    raise _not_text(path)
                pieces.append(piece)
                if (size := size + len(piece)) > limit:
                    raise _too_large(path, limit)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path}: is damaged or cut short ({error}). Copy it again.") from error
    return b"".join(pieces)


def _decode(path: Path, data: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    unicode = marked or _unmarked_utf16(data)
    named = encoding or _declared_encoding(data)
    # Text in a code page is almost never valid UTF-8, so one option can serve a mixture of files.
    candidates = [unicode] if unicode else [named] if named and data.isascii() else ["utf-8", named]
    for candidate in filter(None, candidates):
        try:
            return data.decode(candidate)
        except UnicodeDecodeError as error:
            failure, failed = error, candidate
    if not unicode and b"\0" in data:
        raise _not_text(path) from failure
    before = data[: failure.start].decode(failed, "replace")
    place = f"{path}, line {_line_after(before)}"
    if unicode:
        raise InputError(f"{place}: the {failed} text is damaged or cut short. Save it again as UTF-8.")
    if encoding:
        raise InputError(f"{place}: is not {encoding} text. Give the right --encoding, or save it as UTF-8.")
    word = (
        re.split(r"[\s,;]", before[-20:])[-1].encode() + re.split(rb"[\s,;]", data[failure.start :][:20])[0]
    )
    raise _UnknownCodePageError(
        f"{place}: is not UTF-8, and the file does not say its code page. Save it as UTF-8, or name its "
        f"encoding: with --encoding cp1252 (Western Windows) this reads {word.decode('cp1252', 'replace')!r}."
    )


def _unmarked_utf16(data: bytes) -> str | None:
    """In UTF-16, ASCII letters, spaces and line ends leave a zero in every other byte."""
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) <= max(8 * min(even, odd), min(len(data), 4096) // 16):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _declared_encoding(data: bytes) -> str | None:
    match = _JSGF_ENCODING.match(data)
    name = match[1].decode() if match else ""
    # A header that could be read as ASCII is not in UTF-16, whatever it says.
    return name if _is_text_encoding(name) and b"#JSGF".decode(name, "replace") == "#JSGF" else None


def _is_text_encoding(name: str) -> bool:
    try:
        b"test".decode(name, "replace")
    except (LookupError, ValueError):
        return False
    return True


def _line_after(text: str) -> int:
    return len((text + ".").splitlines())


def _too_large(path: Path, limit: int) -> InputError:
    return InputError(f"{path}: holds over {limit >> 20} MiB of text. Split it.")


def _not_text(path: Path) -> InputError:
    return InputError(f"{path}: is a binary file, not text. Check that it is the file you meant.")
