"""A shard's observations on disk, and its alignment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from edge_asr.arrays import Floats, Indices
from edge_asr.graph.graph import SILENCE
from edge_asr.model.model import Model
from edge_asr.model.projection import Projection
from edge_asr.search.alignment import plainly_quiet
from edge_asr.training.augment.copies import MARGIN, copies_of
from edge_asr.training.augment.mixing import Mixer
from edge_asr.training.data.shards import Shard, digest
from edge_asr.training.jobs.checkpoints import fingerprint, load_arrays, save_arrays
from edge_asr.training.jobs.workers import Workers
from edge_asr.training.recipe import GmmOptions

UNALIGNED = -1
_UTTERANCES_AT_ONCE = 32


@dataclass(frozen=True)
class Alignment:
    """For each clean step of a shard."""

    states: Indices  # UNALIGNED throughout a clip that is too short for its words
    begins: np.ndarray  # whether a word or a pause begins at it

    def labels(self, origins: Indices) -> Indices:
        """The state at each step of a copy."""
        return np.where(origins == MARGIN, np.int32(SILENCE), self.states[origins])

    def save(self, path: Path) -> None:
        narrow = self.states.astype(np.int16) if self.states.max(initial=0) < 1 << 15 else self.states
        save_arrays(path, states=narrow, begins=np.packbits(self.begins))

    @classmethod
    def load(cls, path: Path) -> "Alignment":
        states, begins = load_arrays(path, "states", "begins")
        return cls(states.astype(np.int32), np.unpackbits(begins, count=len(states)).astype(bool))


@dataclass(frozen=True)
class Observed:
    """All copies end to end. The first are the clean ones, so that copy n is clip n.

    What grows with the length of the audio stays in the file, which is never changed.
    """

    shard: Shard
    path: Path
    first: Indices  # copy c has rows first[c] : first[c + 1]
    clips: Indices  # of each copy
    peaks: Floats  # each layer's largest output

    @classmethod
    def at(cls, shard: Shard, path: Path) -> "Observed":
        return cls(shard, path, *load_arrays(path, "first", "clips", "peaks"))

    def load(self) -> tuple[Floats, Indices]:
        """The observations and their origins."""
        rows, origins = load_arrays(self.path, "rows", "origins")
        return rows.astype(np.float32), origins

    def quiet(self) -> np.ndarray:
        """For each clean step."""
        return load_arrays(self.path, "quiet")[0]

    def save(self, rows: Floats, origins: Indices, quiet: np.ndarray) -> None:
        index = {"first": self.first, "clips": self.clips, "peaks": self.peaks}
        save_arrays(self.path, rows=rows.astype(np.float16), origins=origins, quiet=quiet, **index)

    def rows_of(self, copy: int) -> slice:
        return slice(self.first[copy], self.first[copy + 1])


def observe_all(
    model: Model, mixer: Mixer, options: GmmOptions, seed: int, shards: Sequence[Shard], workers: Workers
) -> list[Observed]:
    key = fingerprint(
        model.front_end, model.projection, mixer.noises, mixer.music, mixer.rooms, options, seed
    )
    work = partial(_observe, model, mixer, options, seed, key)
    return list(map(Observed.at, shards, list(workers.map(work, shards, "Computing features"))))


def _observe(model: Model, mixer: Mixer, options: GmmOptions, seed: int, key: str, shard: Shard) -> Path:
    said = [(clip.speaker, clip.words) for clip in shard.clips]
    path = shard.derived("observations", digest(key, shard.path.name, said))
    if not path.exists():
        copies = list(copies_of(model, mixer, options, seed, shard))
        rows, peaks = project(model.projection, [copy.features for copy in copies])
        first = np.cumsum([0, *(len(copy.origins) for copy in copies)], dtype=np.int32)
        quiet = np.concatenate([plainly_quiet(levels, model.projection.stride) for levels in shard.levels()])
        observed = Observed(shard, path, first, np.array([copy.clip for copy in copies], np.int32), peaks)
        observed.save(rows, np.concatenate([copy.origins for copy in copies]), quiet)
    return path


def transform(matrix: Floats, observed: Observed) -> Path:
    """Write the observations as if the projection had been followed by `matrix`."""
    path = observed.shard.derived("observations", fingerprint(matrix, observed.path))
    if not path.exists():
        rows, origins = observed.load()
        rows = rows @ matrix.T
        peaks = np.append(observed.peaks[:-1], np.abs(rows).max(initial=0))
        replace(observed, path=path, peaks=peaks).save(rows, origins, observed.quiet())
    return path


def project(projection: Projection, utterances: list[Floats]) -> tuple[Floats, Floats]:
    """The observations of whole numbers of steps, end to end, and each layer's largest output.

    If only the first layer looks back, utterances go through together, with zeros between them.
    """
    entry, stride = projection.layers[0], projection.stride
    joinable = projection.plp is None and all(layer.taps == 1 for layer in projection.layers[1:])
    at_once = _UTTERANCES_AT_ONCE if joinable else 1
    gap = max(-(-entry.taps * entry.dilation // stride), projection.delay)
    zeros = np.zeros((gap * stride, utterances[0].shape[1]), np.float32)
    rows, peaks = [], np.zeros(len(projection.layers), np.float32)
    for start in range(0, len(utterances), at_once):
        group = utterances[start : start + at_once]
        joined = np.concatenate([part for features in group for part in (features, zeros)][:-1])
        activations = projection.activations(joined)
        peaks = np.maximum(peaks, [np.abs(values).max(initial=0) for values in activations])
        begin = projection.delay
        for features in group:
            rows.append(activations[-1][begin : begin + len(features) // stride])
            begin += len(features) // stride + gap
    return np.concatenate(rows), peaks
