"""Writing files so that a crash or a full disk leaves the old content or the new, never a mixture."""

import contextlib
import errno
import os
import secrets
import stat
import sys
from pathlib import Path

from edge_asr.errors import InputError
from edge_asr.io.protection import check_not_an_input, plan_output

_NAME_IN_DRAFT = 40  # characters; the whole of a long name would leave no room for the rest


def write_atomically(path: Path, content: bytes | str) -> None:
    """Replace `path` with `content` (text as UTF-8), creating its folder if need be.

    A symbolic link is followed, and a pipe or a device is written to. A file keeps its owner and its
    permissions, and a read-only one is refused.
    """
    data = content.encode() if isinstance(content, str) else content
    check_not_an_input(path)
    try:
        old = _status(path)
        if old and _is_stream(old):
            sys.stdout.flush()
            with path.open("ab") as stream:
                stream.write(data)
        else:
            _refuse_to_replace(path, old)
            _replace(Path(os.path.realpath(path)), data, old)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise _cannot_write(path, error) from error


def check_writable(path: Path) -> None:
    """Refuse now, and not after an hour of work, a place where `write_atomically` would fail."""
    try:
        old = _status(path)
    except OSError as error:
        raise _cannot_write(path, error) from error
    plan_output(path)
    if old and _is_stream(old):
        return
    _refuse_to_replace(path, old)
    nearest = next(folder for folder in Path(os.path.realpath(path)).parents if folder.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{path}: cannot write into {nearest}. Choose a folder that you can write to.")


def is_read_only(path: Path) -> bool:
    """The mode is asked too, because the superuser has access to everything."""
    return path.is_file() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK))


def _status(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None


def _is_stream(status: os.stat_result) -> bool:
    """A pipe, a terminal, or /dev/stdout where the shell has sent it to a file."""
    if stat.S_ISFIFO(status.st_mode) or stat.S_ISCHR(status.st_mode):
        return True
    with contextlib.suppress(OSError):
        return any(os.path.samestat(status, os.fstat(descriptor)) for descriptor in (1, 2))
    return False


def _refuse_to_replace(path: Path, old: os.stat_result | None) -> None:
    if old is None:
        return
    if not stat.S_ISREG(old.st_mode):
        kind = "a folder" if stat.S_ISDIR(old.st_mode) else "a disk or a socket"
        raise InputError(f"{path}: is {kind}. Give the name of a file to write.")
    if is_read_only(path):
        raise InputError(f"{path}: is read-only. Make it writable, or choose another file.")


def _replace(path: Path, data: bytes, old: os.stat_result | None) -> None:
    draft = path.parent / f".{path.name[:_NAME_IN_DRAFT]}.{secrets.token_hex(4)}.part"
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        # A private file's new content is private from its first byte.
        with open(
            draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o600 if old else 0o666)
        ) as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if old:
            _copy_permissions(path, old, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _copy_permissions(path: Path, old: os.stat_result, draft: Path) -> None:
    """As far as this user and this file system allow: a memory stick has no owners."""
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with contextlib.suppress(OSError):
                os.chown(draft, owner, group)
    if hasattr(os, "listxattr"):  # access control lists are among these
        with contextlib.suppress(OSError):
            for name in os.listxattr(path):
                os.setxattr(draft, name, os.getxattr(path, name))
    with contextlib.suppress(OSError):
        draft.chmod(stat.S_IMODE(old.st_mode))


def _cannot_write(path: Path, error: OSError) -> InputError:
    remedy = "Remove the link." if error.errno == errno.ELOOP else "Choose a writable file with free space."
    return InputError(f"{path}: cannot write it ({error.strerror}). {remedy}")
