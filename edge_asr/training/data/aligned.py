"""A corpus with its alignments, for making drives. Levels and states stay on disk until they are drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
import safetensors

from edge_asr.arrays import Indices
from edge_asr.features.front_end import FrontEnd
from edge_asr.graph.spelling import Speller
from edge_asr.graph.states import write_out
from edge_asr.model.model import Model
from edge_asr.search.alignment import align, graph_of, plainly_quiet, word_spans
from edge_asr.training.data.shards import Shard, save_ragged
from edge_asr.training.jobs.checkpoints import fingerprint
from edge_asr.training.jobs.workers import Workers

Rows = tuple[Path, int, int]
"""A file that `save_ragged` wrote, and the first row and the end of one recording."""


@dataclass(frozen=True, slots=True)
class Aligned:
    """A recording with the state of each step."""

    speaker: tuple[str, str]
    words: tuple[str, ...]
    spans: Indices  # each word's first step and end
    stored_levels: Rows
    stored_states: Rows

    @property
    def steps(self) -> int:
        return self.stored_states[2] - self.stored_states[1]

    @property
    def levels(self) -> np.ndarray:
        return _read(self.stored_levels)

    @property
    def states(self) -> Indices:
        return _read(self.stored_states)


@lru_cache(maxsize=64)
def _read(rows: Rows) -> np.ndarray:
    """The file is memory-mapped for this long only: a large corpus has more shards than may be open."""
    path, first, end = rows
    with safetensors.safe_open(path, "numpy") as file:
        array = file.get_slice("rows")[first:end]
    array.flags.writeable = False
    return array


def align_corpus(model: Model, shards: Sequence[Shard], speller: Speller, workers: Workers) -> list[Aligned]:
    parts = workers.map(partial(_align_shard, model, speller), shards, "Aligning")
    return [recording for part in parts for recording in part]


def _align_shard(model: Model, speller: Speller, shard: Shard) -> list[Aligned]:
    levels, found = shard.levels(), {}
    for drive in shard.drives():
        front_end = FrontEnd(model.front_end)
        for number in drive:
            words = speller.spell(shard.clips[number].words)
            observations = model.projection(front_end.feed_levels(levels[number]))
            quiet = plainly_quiet(levels[number], model.projection.stride)
            graph = graph_of(model, words)
            if best := align(model, observations, write_out(graph), quiet):
                found[number] = (best.states, word_spans(graph, best), tuple(word for word, _ in words))
    if not found:
        return []
    all_states = [states for states, _, _ in found.values()]
    path = shard.derived("states", fingerprint(all_states))
    save_ragged(path, all_states, np.int32)
    frames, aligned, step = np.cumsum([0, *map(len, levels)]).tolist(), [], 0
    for number, (states, spans, names) in found.items():
        stored = (shard.path, frames[number], frames[number + 1]), (path, step, step + len(states))
        aligned.append(Aligned(shard.clips[number].speaker, names, spans, *stored))
        step += len(states)
    return aligned
