"""Manifests: files that list utterances."""

from pathlib import Path

from edge_asr.corpus.json_lines import flat_utterances, is_json, parse_records
from edge_asr.corpus.lhotse import is_lhotse, lhotse_utterances
from edge_asr.corpus.spreadsheet import parse_spreadsheet
from edge_asr.corpus.utterance import Utterance
from edge_asr.errors import InputError
from edge_asr.io.protection import note_inputs
from edge_asr.io.text import read_text
from edge_asr.logs import collected


def read_manifest(path: Path, *, encoding: str | None = None) -> list[Utterance]:
    """The rows of a table (CSV, TSV, Common Voice) or of JSON Lines (ours, NeMo, lhotse), in order.

    Only the audio is required, and a missing file is no error until it is read. `encoding` is that of
    text which is not Unicode.

    >>> for utterance in read_manifest(Path("drive.csv")):
    ...     pcm = utterance.read(16000)
    """

    def fields_used(text: str) -> str:
        with collected():  # the real reading gives the warnings
            return str([(row.name, row.speaker, row.text, row.slots) for row in _parse(text, path, encoding)])

    utterances = _parse(read_text(path, encoding, used=fields_used), path, encoding)
    note_inputs(utterance.audio for utterance in utterances)
    return utterances


def _parse(text: str, path: Path, encoding: str | None) -> list[Utterance]:
    if not text.strip():
        raise InputError(f"{path}: is empty. Give a manifest with a header, and a row for each recording.")
    if not is_json(text):
        return parse_spreadsheet(text, path)
    records = list(parse_records(text, path))
    return (
        lhotse_utterances(records, path, encoding)
        if is_lhotse(records[0][1])
        else flat_utterances(records, path)
    )
