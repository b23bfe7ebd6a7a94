"""Which files of a folder an export may replace: those that an export wrote, and that nobody has changed since."""

import hashlib
import json
import logging
from collections.abc import Callable, Collection, Mapping
from pathlib import Path, PurePosixPath

from edge_asr.errors import InputError
from edge_asr.io.atomic import is_read_only
from edge_asr_export.transaction import change_folder, locked

log = logging.getLogger(__name__)

MANIFEST = "edge-asr-files.json"
VERSION = 1

Digests = dict[str, str]  # the SHA-256 of each file as it was written, by its path in the folder


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def write_folder(
    folder: str | Path,
    files: Mapping[str, bytes],
    *,
    editable: Collection[str] = (),
    without_manifest: Callable[[Path], Digests] = lambda _: {},
) -> list[Path]:
    """Make `files`, by their paths with forward slashes, the export in `folder`. Returns those that it now holds.

    The earlier export's files are replaced or removed, all together or not at all. Other files are left alone.
    A file that is in the way, or that somebody has changed, raises `InputError` before anything is written;
    but a changed file that is `editable`, such as an example, is kept with a warning.
    `without_manifest` says what an export wrote into a folder that has no record of it.
    """
    folder = Path(folder)
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: is a file, so cannot hold an export. Give the name of a folder.")
        with locked(folder):
            written = _read_manifest(folder)
            written = without_manifest(folder) if written is None else written
            wanted = {name: digest(content) for name, content in files.items()}
            outdated, kept = _sort_out(folder, written, wanted, editable)
            record = {"version": VERSION, "files": wanted | {name: written[name] for name in kept}}
            changes: dict[str, bytes | None] = {MANIFEST: (json.dumps(record, indent=1) + "\n").encode()}
            change_folder(folder, changes | {name: files.get(name) for name in outdated})
    except OSError as error:
        raise InputError(
            f"{folder}: cannot export here ({error.strerror}). Give a writable folder with free space."
        ) from error
    for name in kept:
        log.warning(f"{folder / name} has been edited, so it was kept. Remove it to get the export's own.")
    return [folder / name for name in files if name not in kept]


def _sort_out(
    folder: Path, written: Digests, wanted: Digests, editable: Collection[str]
) -> tuple[list[str], list[str]]:
    """The files to write or remove, and the edited ones to keep."""
    outdated, kept = [], []
    for name in wanted | written:
        path = folder / name
        found = _digest_of(path)
        if found == wanted.get(name):
            continue
        for inner in (folder / parent for parent in PurePosixPath(name).parents[:-1]):
            if inner.is_symlink() or inner.is_file():
                raise InputError(f"{inner}: is in the way of the export's own folder. Move it elsewhere.")
        if found is None or (found == written.get(name) and not path.is_symlink()):
            if is_read_only(path):
                raise InputError(f"{path}: is read-only. Make it writable, or give another folder.")
            outdated.append(name)
        elif name not in written:
            raise InputError(
                f"{path}: would be overwritten, and no export wrote it. Move it, or give another folder."
            )
        elif name in editable:
            kept.append(name)
        else:
            raise InputError(
                f"{path}: has been changed since it was exported, and a new export cannot work with it. "
                "Move it out of the folder, or give another folder. Nothing was written."
            )
    return outdated, kept


def _digest_of(path: Path) -> str | None:
    """None if nothing has that name, and a digest of no file if something else than a file has."""
    if path.is_file():
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return "" if path.is_symlink() or path.exists() else None


def _read_manifest(folder: Path) -> Digests | None:
    path = folder / MANIFEST
    if _digest_of(path) is None:
        return None
    try:
        record = json.loads(path.read_bytes() if path.is_file() else b"")
        newer, written = record["version"] > VERSION, dict(record["files"])
        if not newer and not all(_is_inside(name) and len(own) == 64 for name, own in written.items()):
            raise ValueError(written)
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(
            f"{path}: is damaged, so it is not known which files an export wrote. Give another folder."
        ) from error
    if newer:
        raise InputError(f"{path}: is from a newer release. Upgrade edge-asr, or give another folder.")
    return written


def _is_inside(name: str) -> bool:
    return all(part not in ("", ".", "..") for part in name.split("/")) and not set(name) & set("\\:\0")
