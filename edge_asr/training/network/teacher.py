"""Distillation: a teacher's posteriors on clean speech, which the student then learns to give in noise.

The teacher is a large pretrained recognizer or an edge-asr model, with any units. A small classifier learns
the student's states from one of its hidden layers, on transcribed speech. It then labels all the audio.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

from edge_asr.arrays import Floats, Indices
from edge_asr.features.front_end import FrontEnd
from edge_asr.graph.graph import SILENCE
from edge_asr.model.model import Model
from edge_asr.training.data.aligned import TEACHER_COST_STEPS, Aligned, Rows, read_rows
from edge_asr.training.data.shards import Clip, Shard
from edge_asr.training.jobs.checkpoints import fingerprint, load_arrays, save_arrays
from edge_asr.training.jobs.workers import Workers
from edge_asr.training.network.sequence import free_posteriors, state_bigram

Teacher = Model | str
"""A model, or the name or folder of a pretrained recognizer."""

CLASSIFIER_STEPS = 200_000  # of transcribed speech that it learns from, at most
CLASSIFIER_WIDTH, CLASSIFIER_DROPOUT = 512, 0.1
EPOCHS, FEWEST_UPDATES, BATCH_STEPS, LEARNING_RATE = 4, 200, 512, 0.002
LONGEST_SECONDS = 20  # that a pretrained recognizer is given at once


class Lessons:
    """The teacher's cost of every state at every step, on disk."""

    def __init__(
        self,
        teacher: Teacher,
        student: Model,
        shards: Sequence[Shard],
        aligned: Sequence[Aligned],
        folder: Path,
        workers: Workers,
    ) -> None:
        self._bigram, self._priors = state_bigram((r.states for r in aligned), student.gaussians.states)
        self._clips = {
            rows: clip
            for shard in shards
            for rows, clip in zip(shard.stored_levels(), shard.clips, strict=True)
        }
        classifier = folder / "classifier.safetensors"
        if not classifier.exists():
            order = np.random.default_rng(0).permutation(len(aligned))
            enough = np.searchsorted(np.cumsum([aligned[n].steps for n in order]), CLASSIFIER_STEPS) + 1
            sample = [aligned[n] for n in order[:enough]]
            clips = [self._clips[recording.stored_levels] for recording in sample]
            work = partial(_hidden, teacher, student.step_seconds)
            pairs = [(clip, recording.steps) for clip, recording in zip(clips, sample, strict=True)]
            hidden = np.concatenate(list(workers.map(work, pairs, "Listening to the teacher")))
            states = np.concatenate([recording.states for recording in sample])
            save_arrays(classifier, **_fit_classifier(hidden, states, student.gaussians.states))
        label = partial(_label_shard, teacher, student.step_seconds, student.projection.stride, classifier)
        self._costs = {k: rows for part in workers.map(label, shards, "Teaching") for k, rows in part.items()}
        self._untranscribed = list(self._align_untranscribed(folder))

    def given_to(self, aligned: Sequence[Aligned]) -> list[Aligned]:
        """These recordings with the teacher's costs, and after them those that have no text."""
        taught = [replace(r, stored_teacher_costs=self._costs[r.stored_levels]) for r in aligned]
        return taught + self._untranscribed

    def _align_untranscribed(self, folder: Path) -> Iterator[Aligned]:
        """The likeliest state of each step, and a "word" for each stretch between silences."""
        bare = (levels for levels, clip in self._clips.items() if not clip.words)
        for _, group in groupby(bare, lambda levels: levels[0]):
            own = [levels for levels in group if self._costs[levels][1] < self._costs[levels][2]]
            if not own:
                continue
            found = [self._likeliest_states(read_rows(self._costs[levels])) for levels in own]
            path, end = folder / f"states-{fingerprint(found)}.safetensors", 0
            save_arrays(path, rows=np.concatenate(found))
            for levels, states in zip(own, found, strict=True):
                spans = (
                    np.flatnonzero(np.diff(states != SILENCE, prepend=0, append=0))
                    .astype(np.int32)
                    .reshape(-1, 2)
                )
                words = tuple(fingerprint(states[begin:stop]) for begin, stop in spans)
                stored = (path, end, end := end + len(states))
                yield Aligned(self._clips[levels].speaker, words, spans, levels, stored, self._costs[levels])

    def _likeliest_states(self, costs: np.ndarray) -> Indices:
        likelihoods = np.exp(costs / np.float32(-TEACHER_COST_STEPS)) / self._priors
        return (
            free_posteriors(likelihoods, self._bigram, np.array([len(costs)], np.int32))
            .argmax(1)
            .astype(np.int32)
        )


@cache
def pretrained(name: str) -> Any:
    from edge_asr.training.data.pretrained import load_pretrained  # nothing else here needs transformers

    return load_pretrained(name)


def _hidden(teacher: Teacher, step_seconds: float, clip_and_steps: tuple[Clip, int]) -> np.ndarray:
    """The teacher's view of each of the student's steps."""
    clip, steps = clip_and_steps
    if isinstance(teacher, Model):
        projection, own_seconds = teacher.projection, teacher.step_seconds
        features = FrontEnd(teacher.front_end).feed(clip.utterance.read(teacher.rate))
        hidden = projection.activations(features)[-2:][0][projection.delay :]
    else:
        from edge_asr.training.data.pretrained import RATE, STEP_SAMPLES

        pcm, own_seconds, piece = clip.utterance.read(RATE), STEP_SAMPLES / RATE, LONGEST_SECONDS * RATE
        padded = np.pad(pcm, (0, 2 * STEP_SAMPLES))  # a window reaches a little beyond its step
        pieces = (padded[at : at + piece + 2 * STEP_SAMPLES] for at in range(0, len(pcm), piece))
        hidden = np.concatenate([pretrained(teacher).hidden(own)[: piece // STEP_SAMPLES] for own in pieces])
    nearest = ((np.arange(steps) + 0.5) * step_seconds / own_seconds).astype(int)
    return hidden.take(nearest, axis=0, mode="clip").astype(np.float16)


def _fit_classifier(hidden: np.ndarray, states: Indices, state_count: int) -> dict[str, Floats]:
    torch.manual_seed(0)
    inputs, labels = torch.from_numpy(hidden), torch.from_numpy(states).long()
    sample = inputs[:: -(-len(inputs) // 20_000)].float()
    centre, spread = sample.mean(0), sample.std(0) + 1e-3
    entry, exit_ = nn.Linear(len(centre), CLASSIFIER_WIDTH), nn.Linear(CLASSIFIER_WIDTH, state_count)
    network = nn.Sequential(entry, nn.ReLU(), nn.Dropout(CLASSIFIER_DROPOUT), exit_)
    updates = max(EPOCHS * len(labels) // BATCH_STEPS, FEWEST_UPDATES)
    optimizer = torch.optim.AdamW(network.parameters())
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimizer, LEARNING_RATE, total_steps=updates, pct_start=0.1
    )
    for _ in range(updates):
        chosen = torch.randint(len(labels), (BATCH_STEPS,))
        nn.functional.cross_entropy(network((inputs[chosen] - centre) / spread), labels[chosen]).backward()
        optimizer.step()
        optimizer.zero_grad()
        schedule.step()
    weights = entry.weight / spread
    arrays = {"entry": weights.T, "entry_bias": entry.bias - weights @ centre}
    return {
        k: v.detach().numpy() for k, v in (arrays | {"exit": exit_.weight.T, "exit_bias": exit_.bias}).items()
    }


def _label_shard(
    teacher: Teacher, step_seconds: float, stride: int, classifier: Path, shard: Shard
) -> dict[Rows, Rows]:
    """Where the costs of each clip are, by where its levels are."""
    levels, path = shard.stored_levels(), classifier.with_name(f"costs-{shard.path.name}")
    steps = [(end - first) // stride for _, first, end in levels]
    if not path.exists():
        entry, entry_bias, exit_, exit_bias = load_arrays(
            classifier, "entry", "entry_bias", "exit", "exit_bias"
        )
        costs = [np.zeros((0, len(exit_bias)), np.uint8)]
        for pair in (pair for pair in zip(shard.clips, steps, strict=True) if pair[1]):
            hidden = _hidden(teacher, step_seconds, pair).astype(np.float32)
            logits = np.maximum(hidden @ entry + entry_bias, 0) @ exit_ + exit_bias
            behind = (logits.max(1, keepdims=True) - logits) * TEACHER_COST_STEPS
            costs.append(np.minimum(np.rint(behind), np.iinfo(np.uint8).max).astype(np.uint8))
        save_arrays(path, rows=np.concatenate(costs))
    ends = np.cumsum(steps).tolist()
    return {rows: (path, end - count, end) for rows, count, end in zip(levels, steps, ends, strict=True)}
