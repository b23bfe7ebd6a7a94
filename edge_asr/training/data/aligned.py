"""A corpus with its alignments, for the augmenter. Levels and states stay on disk until they are drawn."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import safetensors

from edge_asr.arrays import Floats, Indices
from edge_asr.features.front_end import FrontEnd
from edge_asr.graph.graph import SILENCE
from edge_asr.graph.spelling import Speller
from edge_asr.graph.states import write_out
from edge_asr.graph.transcript import Spelling
from edge_asr.model.model import Model
from edge_asr.search.alignment import align, graph_of, plainly_quiet, word_spans
from edge_asr.training.data.shards import Shard
from edge_asr.training.jobs.checkpoints import fingerprint, load_arrays, save_arrays
from edge_asr.training.jobs.workers import Workers

Rows = tuple[Path, int, int]
"""A file with an array named `rows`, and the first row and the end of one recording."""

TEACHER_COST_STEPS = 16  # in a nat: a teacher's costs are stored in bytes
OPEN_FILES = 200  # well under the usual limit of a process


@dataclass(frozen=True, slots=True)
class Aligned:
    """A recording with the state of each step, and perhaps a teacher's cost of every state."""

    speaker: tuple[str, str]
    words: tuple[str, ...]
    spans: Indices  # each word's first step and end
    stored_levels: Rows
    stored_states: Rows
    stored_teacher_costs: Rows | None = None

    @property
    def steps(self) -> int:
        return self.stored_states[2] - self.stored_states[1]

    @property
    def levels(self) -> np.ndarray:
        return read_rows(self.stored_levels)

    @property
    def states(self) -> Indices:
        return read_rows(self.stored_states)

    def teacher_costs_at(self, steps: np.ndarray) -> np.ndarray:
        """Step −1 is plain silence."""
        if self.stored_teacher_costs is None:
            return np.zeros((len(steps), 0), np.uint8)
        costs = read_rows(self.stored_teacher_costs)[steps]
        costs[steps < 0] = np.iinfo(np.uint8).max
        costs[steps < 0, SILENCE] = 0
        return costs


@lru_cache(maxsize=64)
def read_rows(rows: Rows) -> np.ndarray:
    path, first, end = rows
    array = _mapped(path).get_slice("rows")[first:end]
    array.flags.writeable = False
    return array


@lru_cache(maxsize=OPEN_FILES)
def _mapped(path: Path) -> Any:
    return safetensors.safe_open(path, "numpy")


def _observations(model: Model, shard: Shard) -> Iterator[tuple[Floats, Floats]]:
    """Each clip's levels and observations. A speaker's clips go through one running front end."""
    levels = shard.levels()
    for session in shard.sessions():
        front_end = FrontEnd(model.front_end)
        for number in session:
            yield levels[number], model.projection(front_end.feed_levels(levels[number]))


def align_words(
    model: Model, observations: Floats, words: Sequence[Spelling], quiet: np.ndarray | None = None
) -> tuple[Indices, Indices]:
    """The state at each step, and each word's first step and end. Both are empty if the words do not fit."""
    graph = graph_of(model, words)
    if words and (best := align(model, observations, write_out(graph), quiet)):
        return best.states, word_spans(graph, best)
    return np.zeros(0, np.int32), np.zeros((0, 2), np.int32)


def align_corpus(model: Model, shards: Sequence[Shard], speller: Speller, workers: Workers) -> list[Aligned]:
    """Clips that have no text, or are too short for it, are left out."""
    work = partial(_align_shard, model, fingerprint(model), speller)
    return [recording for part in workers.map(work, shards, "Aligning") for recording in part]


def _align_shard(model: Model, model_key: str, speller: Speller, shard: Shard) -> list[Aligned]:
    spellings = [speller.spell(clip.words) for clip in shard.clips]
    path = shard.derived("states", fingerprint(model_key, shard.path, repr(spellings)))
    if not path.exists():
        found = [
            align_words(model, observations, words, plainly_quiet(levels, model.projection.stride))
            for words, (levels, observations) in zip(spellings, _observations(model, shard), strict=True)
        ]
        sizes = np.array([(len(states), len(spans)) for states, spans in found])
        states, spans = (np.concatenate(column) for column in zip(*found, strict=True))
        save_arrays(path, rows=states.astype(np.int32), spans=spans, ends=sizes.cumsum(0))
    spans, ends = load_arrays(path, "spans", "ends")
    steps, words = np.vstack([[0, 0], ends]).T.tolist()
    return [
        Aligned(
            clip.speaker,
            tuple(word for word, _ in spellings[n]),
            spans[words[n] : words[n + 1]],
            levels,
            (path, steps[n], steps[n + 1]),
        )
        for n, (clip, levels) in enumerate(zip(shard.clips, shard.stored_levels(), strict=True))
        if steps[n] < steps[n + 1]
    ]
