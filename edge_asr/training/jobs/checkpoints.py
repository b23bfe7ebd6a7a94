"""Keeping what a pass over the corpus found, under a name made of all that it depended on.

Training is deterministic. So an interrupted run resumes by starting over, and finding each finished pass
on disk; and work that is done twice, as after a worker's death, writes the same file twice.
"""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import safetensors.numpy

from edge_asr.io.atomic import write_atomically

Sums = TypeVar("Sums")


def fingerprint(*things: object) -> str:
    """A short name for dataclasses, arrays and plain values. A path counts by its name alone."""
    summary = hashlib.sha256()
    for piece in _pieces(things):
        summary.update(piece)
    return summary.hexdigest()[:16]


def _pieces(thing: Any) -> Iterator[bytes]:
    if is_dataclass(thing):
        thing = [getattr(thing, field.name) for field in fields(thing)]
    elif isinstance(thing, Mapping):
        thing = list(thing.items())
    if isinstance(thing, list | tuple):
        yield f"[{len(thing)}".encode()
        for member in thing:
            yield from _pieces(member)
    elif isinstance(thing, np.ndarray):
        yield f"{thing.dtype.str}{thing.shape}".encode() + thing.tobytes()
    else:
        yield f"{thing.name if isinstance(thing, Path) else thing!r},".encode()


def save_arrays(path: Path, **arrays: np.ndarray) -> None:
    contiguous = {name: np.require(array, requirements="C") for name, array in arrays.items()}
    write_atomically(path, safetensors.numpy.save(contiguous))


def load_arrays(path: Path, *names: str) -> list[np.ndarray]:
    """Only these are read."""
    with safetensors.safe_open(path, "numpy") as file:
        return [file.get_tensor(name) for name in names]


def remembered(path: Path, like: Sums, gather: Callable[[], Sums]) -> Sums:
    """What `gather` gives, from `path` if it has been gathered before. `like` is a dataclass of that kind."""
    if path.exists():
        return _unflattened(like, safetensors.numpy.load_file(path), "")
    sums = gather()
    save_arrays(path, **dict(_flattened(sums, "")))
    return sums


def _flattened(record: Any, name: str) -> Iterator[tuple[str, np.ndarray]]:
    if not is_dataclass(record):
        yield name, np.asarray(record)
        return
    for field in fields(record):
        yield from _flattened(getattr(record, field.name), f"{name}.{field.name}")


def _unflattened(like: Any, arrays: dict[str, np.ndarray], name: str) -> Any:
    if not is_dataclass(like) or isinstance(like, type):
        return arrays[name][()]
    values = {f.name: _unflattened(getattr(like, f.name), arrays, f"{name}.{f.name}") for f in fields(like)}
    return replace(like, **values)
