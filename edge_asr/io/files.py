"""Opening a user's file, with a plain message when that fails."""

from io import BufferedReader
from pathlib import Path
from typing import BinaryIO

from edge_asr.errors import InputError
from edge_asr.io.protection import note_inputs


def open_for_reading(path: Path) -> BufferedReader:
    note_inputs([path])
    try:
        return path.open("rb")
    except FileNotFoundError as error:
        raise InputError(f"{path}: no such file. Check the path.") from error
    except OSError as error:
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Give a file.") from error
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from error
    except ValueError as error:
        raise InputError(f"{str(path)!r} cannot be a file's name. Check the path.") from error


def read_fully(file: BinaryIO, size: int) -> bytes:
    """`size` bytes, or fewer only at the end: a pipe may hand them over in pieces."""
    data = b""
    while len(data) < size and (piece := file.read(size - len(data))):
        data += piece
    return data
