"""Keeping a command from writing over one of its own inputs, by whatever name or link it reaches it.

Readers and writers report each file here. Outside `inputs_protected` that does nothing, so a program
that loads a model and saves it under the same name is free to.
"""

import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from edge_asr.errors import InputError

_Identity = tuple[int, int]  # the device and the inode, which all names of a file share


@dataclass
class _Files:
    inputs: dict[_Identity, Path] = field(default_factory=dict)
    outputs: dict[_Identity, Path] = field(default_factory=dict)
    listed: list[Path] = field(default_factory=list)  # inputs that have not been looked at yet
    planned: set[Path] = field(default_factory=set)  # the real paths of the outputs


_active: list[_Files] = []


@contextmanager
def inputs_protected() -> Iterator[None]:
    """Inside, a file that is both an input and an output raises `InputError`, before it is written."""
    _active.append(_Files())
    try:
        yield
    finally:
        _active.pop()


def note_inputs(paths: Iterable[Path]) -> None:
    """These are read now or later, perhaps by another process."""
    for files in _active[-1:]:
        files.listed += paths
        if files.outputs:
            _compare(files)


def release_input(path: Path) -> None:
    """This input is meant to be updated in place."""
    for files in _active[-1:]:
        _compare(files)
        if identity := _identity(path):
            files.inputs.pop(identity, None)


def plan_output(path: Path) -> None:
    """This will be written once the work is done. No input, and no other output, may be the same file."""
    for files in _active[-1:]:
        real = Path(os.path.realpath(path))
        identity = _identity(path)
        if real in files.planned and (identity or not path.exists()):
            raise InputError(f"{path}: is named as two outputs. They must be different files; rename one.")
        files.planned.add(real)
        if identity:
            files.outputs[identity] = path
            check_not_an_input(path)


def check_not_an_input(path: Path) -> None:
    for files in _active[-1:]:
        if identity := _identity(path):
            _compare(files)
            # An inode is used again once its file is gone, so look at the input once more.
            if (source := files.inputs.get(identity)) and _identity(source) == identity:
                raise _clash(path, source)


def _compare(files: _Files) -> None:
    """A corpus lists very many files, so they are looked at only when there is something to lose."""
    listed, files.listed = files.listed, []
    for path in dict.fromkeys(listed):
        if identity := _identity(path):
            if (output := files.outputs.get(identity)) and _identity(output) == identity:
                raise _clash(output, path)
            files.inputs[identity] = path


def _identity(path: Path) -> _Identity | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def _clash(output: Path, source: Path) -> InputError:
    what = "also an input" if output == source else f"the same file as the input {source}"
    return InputError(f"{output}: is {what}, which would be written over. Give the output another name.")
