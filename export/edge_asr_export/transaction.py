"""Changing many files of a folder at once, so that a full disk or a kill leaves all the old ones or all the new.

The new files are first written to a draft beside the folder. Then a stand-in, made of hard links to them and to
all that stays, is exchanged with the folder in one step. The folder itself is brought up to date out of sight and
exchanged back, so it keeps its identity: a shell or an editor that is in it notices only the new files.

Where folders cannot be exchanged, the update happens in sight. All old files then leave before any new one comes,
so a kill in that moment leaves an export that lacks files, and never one that mixes two.
"""

import ctypes
import os
import shutil
import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from pathlib import Path

MOST_LINKS = 20_000  # a stand-in for a larger folder would take too long to make
_DRAFT = "edge-asr-draft"
_AT_FDCWD, _EXCHANGE = -100, 2  # Linux's values; macOS has the same flag

Changes = Mapping[str, bytes | None]  # None removes the file


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make other exports to the same place wait, where the system has locks."""
    parent = folder.resolve().parent
    parent.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            descriptor = os.open(parent, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


def change_folder(folder: Path, changes: Changes) -> None:
    """The first of the `changes` is the first new file to arrive, so it can be the record of the others."""
    folder = folder.resolve()
    beside = not folder.exists() or (os.access(folder.parent, os.W_OK) and not os.path.ismount(folder))
    draft = folder.parent / f".{folder.name[:200]}.{_DRAFT}" if beside else folder / f".{_DRAFT}"
    with _signals_deferred():
        _discard(draft)  # what a killed export left
        try:
            for name, content in changes.items():
                if content is not None:
                    _write(draft / "new" / name, content, like=folder / name)
            if not folder.exists():
                (draft / "new").rename(folder)
            elif beside and _make_stand_in(folder, draft, changes) and _exchange(folder, draft / "stand-in"):
                try:
                    _update(draft / "stand-in", draft, changes)
                finally:
                    _exchange(folder, draft / "stand-in")
            else:
                _update(folder, draft, changes)
        finally:
            _discard(draft)


def _write(path: Path, content: bytes, like: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:
        if like.exists():
            with suppress(OSError):  # a memory stick has no permissions
                shutil.copymode(like, path)
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _make_stand_in(folder: Path, draft: Path, changes: Changes) -> bool:
    stand_in = draft / "stand-in"
    if any(islice(folder.rglob("*"), MOST_LINKS, None)):
        return False
    try:
        shutil.copytree(folder, stand_in, symlinks=True, copy_function=os.link)
        (draft / "outdated").mkdir()
        for number, name in enumerate(changes):
            if (stand_in / name).exists():
                (stand_in / name).rename(draft / "outdated" / str(number))
        shutil.copytree(draft / "new", stand_in, copy_function=os.link, dirs_exist_ok=True)
        shutil.copymode(folder, stand_in)
    except OSError:
        return False
    return True


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders' names in one step, if the system and the file system can."""
    if sys.platform == "win32":
        return False
    system, a, b = ctypes.CDLL(None), os.fsencode(first), os.fsencode(second)
    if hasattr(system, "renameat2"):
        return not system.renameat2(_AT_FDCWD, a, _AT_FDCWD, b, _EXCHANGE)
    return hasattr(system, "renamex_np") and not system.renamex_np(a, b, _EXCHANGE)


def _update(folder: Path, draft: Path, changes: Changes) -> None:
    """Move the old files out and then the new ones in. If that fails, move them all back."""
    moves = [
        (folder / name, draft / "old" / name) for name in reversed(list(changes)) if (folder / name).exists()
    ]
    moves += [(draft / "new" / name, folder / name) for name in changes if changes[name] is not None]
    with ExitStack() as undo:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.rename(target)
            undo.callback(target.rename, source)
        undo.pop_all()
    for name in changes:
        for parent in Path(name).parents[:-1]:
            with suppress(OSError):  # it goes only if it is empty
                (folder / parent).rmdir()


def _discard(draft: Path) -> None:
    """After a kill, `stand-in` may be the folder itself. So a file in it goes only if it has another name."""
    for parent, folders, files in os.walk(draft / "stand-in", topdown=False):
        for path in (Path(parent, name) for name in (*files, *folders)):
            with suppress(OSError):
                if path.is_dir() and not path.is_symlink():
                    path.rmdir()
                elif path.is_symlink() or path.stat().st_nlink > 1:
                    path.unlink()
    for part in ("new", "old", "outdated"):
        shutil.rmtree(draft / part, ignore_errors=True)
    for empty in (draft / "stand-in", draft):
        with suppress(OSError):
            empty.rmdir()


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """A request to stop takes effect once the folder is whole and the draft is gone."""
    received: list[int] = []
    names = ("SIGINT", "SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    handlers = {
        n: signal.signal(n, lambda own, _: received.append(own))
        for n in numbers
        if signal.getsignal(n) is not None
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number in received:
            signal.raise_signal(number)
