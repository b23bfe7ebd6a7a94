"""Tables as spreadsheets save them, and as spreadsheets can safely open them."""

import contextlib
import csv
import difflib
import io
import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path

from edge_asr.errors import InputError
from edge_asr.io.atomic import write_atomically

log = logging.getLogger(__name__)

DELIMITERS = "\t,;|"
MAX_LINES_ABOVE_HEADER = 50

# What a spreadsheet would evaluate, also behind apostrophes, so that adding one can be undone exactly.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])")
_SPACE_AFTER_QUOTE = re.compile(r'(?<=[^"]") +$')
_QUOTED = re.compile(r'"((?:[^"]|"")*)"')

Columns = Mapping[str, Sequence[str]]  # a column's name, and its other headings from the best to the worst
Cells = list[tuple[int, list[str]]]  # rows, each with its line number


class NoHeaderError(InputError):
    """The text is no table of the kind that was asked for."""


@dataclass(frozen=True)
class Table:
    headings: list[str]  # all of them, as `heading_key` spells them
    delimiter: str
    rows: list[tuple[int, dict[str, str]]]  # the line number, and the cells of the known columns


def format_table(header: Sequence[str], rows: Iterable[Sequence[object]], delimiter: str = ",") -> str:
    """CSV in which every string is quoted, and one that a spreadsheet would run gets an apostrophe first.

    >>> format_table(["text", "score"], [["=1+1", -3]])
    '"text","score"\\r\\n"\\'=1+1",-3\\r\\n'
    """
    out = io.StringIO()
    writer = csv.writer(out, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC)
    for row in (header, *rows):
        writer.writerow(map(_inert, row))
    return out.getvalue()


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write `format_table` to a file, with the byte-order mark by which Excel knows UTF-8."""
    write_atomically(path, format_table(header, rows).encode("utf-8-sig", "backslashreplace"))


def parse_table(text: str, path: Path, columns: Columns, required: str) -> Table:
    """The table in `text`, whose header is the line that names `required` and most of the other `columns`."""
    lines = text.split("\n")
    top, delimiter, header = _find_header(lines, path, columns, required)
    headings = [heading_key(cell) for cell in header]
    places = _place_columns(headings, columns)
    _check_header(header, places, columns, f"{path}, line {top + 1}")
    width = max(place for place, heading in enumerate(header) if heading.strip()) + 1
    rows = []
    for number, cells in _split_rows(lines, top, delimiter, path):
        cells = [cell.strip() for cell in cells]
        is_comment = bool(cells) and cells[0].startswith("# ") and not any(cells[1:])
        if not any(cells) or is_comment or _repeats(cells, headings, places[required]):
            continue
        if any(cells[width:]):
            raise InputError(
                f"{path}, line {number}: has more cells than the {width} of the header. "
                f"Put double quotes around a cell that holds {delimiter!r}, or name every column."
            )
        cells += [""] * (width - len(cells))
        rows.append((number, {name: _as_typed(cells[place]) for name, place in places.items()}))
    return Table(headings, delimiter, rows)


def heading_key(heading: str) -> str:
    """A heading without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", heading.casefold())


def _inert(cell: object) -> object:
    if cell is None or isinstance(cell, Real):
        return cell
    return f"'{cell}" if _FORMULA.match(str(cell)) else str(cell)


def _as_typed(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _repeats(cells: list[str], headings: list[str], place: int) -> bool:
    """Whether a row is the header again, as where two files were joined."""
    if place >= len(cells) or "." in cells[place]:  # spares nearly every row the full comparison
        return False
    return [heading_key(cell) for cell in cells] == headings


def _find_header(lines: list[str], path: Path, columns: Columns, required: str) -> tuple[int, str, list[str]]:
    best, found = 0, None
    for number, line in enumerate(lines[: MAX_LINES_ABOVE_HEADER + 1]):
        for delimiter in DELIMITERS:
            cells = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])
            places = _place_columns([heading_key(cell) for cell in cells], columns)
            # Of equals, the line with more cells: "audio," is a header of two, not one odd heading.
            merit = len(places) * 1000 + min(len(cells), 999)
            if required in places and merit > best:
                best, found = merit, (number, delimiter, cells)
    if found is None:
        raise NoHeaderError(
            f"{path}: no header line names an `{required}` column. Begin the file with one such as "
            f"`{','.join(list(columns)[:3])}`, separated by commas, semicolons or tabs."
        )
    return found


def _place_columns(headings: list[str], columns: Columns) -> dict[str, int]:
    places = {}
    for name, others in columns.items():
        if heading := next((key for key in (name, *others) if key in headings), None):
            places[name] = headings.index(heading)
    return places


def _check_header(header: list[str], places: dict[str, int], columns: Columns, where: str) -> None:
    absent = [name for name in columns if name not in places]
    used = {heading_key(header[place]) for place in places.values()}
    for place, heading in enumerate(header):
        key = heading_key(heading)
        if place in places.values():
            continue
        if key in used:
            raise InputError(f"{where}: two columns are named {heading.strip()!r}. Rename or remove one.")
        close = difflib.get_close_matches(key, absent, 1, 0.75)
        if meant := close or [name for name in absent if key.startswith(name)]:
            log.warning("%s: the column %r is ignored. Did you mean `%s`?", where, heading.strip(), meant[0])


def _split_rows(lines: list[str], top: int, delimiter: str, path: Path) -> Cells:
    body = lines[top + 1 :]
    if delimiter != "\t":
        return _split_quoted(body, top + 2, delimiter, path)
    # Spreadsheets quote cells in a TSV file; Common Voice does not, and has sentences with one quote mark.
    tabs = lines[top].count("\t")
    if any(line.count("\t") != tabs for line in body if line.strip()):
        with contextlib.suppress(InputError):
            rows = _split_quoted(body, top + 2, delimiter, path)
            if not any("\t" in cell and "\n" in cell for _, cells in rows for cell in cells):
                return rows
    return [(number, [*map(_unquote, line.split("\t"))]) for number, line in enumerate(body, top + 2)]


def _split_quoted(lines: list[str], first_number: int, delimiter: str, path: Path) -> Cells:
    reader = csv.reader(
        (_SPACE_AFTER_QUOTE.sub("", line) + "\n" for line in lines),
        delimiter=delimiter,
        skipinitialspace=True,
        strict=True,
    )
    rows: Cells = []
    number = first_number
    try:
        for cells in reader:
            rows.append((number, cells))
            number = first_number + reader.line_num
    except csv.Error as error:
        raise InputError(
            f"{path}, line {number}: a quoted cell does not end where it should ({error}). "
            'Close the quotes, and write a quote mark inside them as "".'
        ) from error
    return rows


def _unquote(cell: str) -> str:
    match = _QUOTED.fullmatch(cell.strip())
    return match[1].replace('""', '"') if match else cell
