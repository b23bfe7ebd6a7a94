"""Packing utterances end to end into batches."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edge_asr.arrays import Floats, Indices
from edge_asr.training.augment.augmenter import Example
from edge_asr.training.recipe import NetworkOptions

POOL = 4000  # utterances that wait to be drawn, so that a batch mixes many sessions


@dataclass(frozen=True)
class Batch:
    spliced: Floats  # the first layer's input at each step, the zeros that run out the delay included
    ages: Indices  # steps since the utterance began
    labels: Indices  # for the steps past the delay only
    ends: Indices  # of each utterance among the labels
    teacher_costs: np.ndarray  # beside the labels


def batches(
    examples: Iterator[Example], stride: int, options: NetworkOptions, rng: np.random.Generator
) -> Iterator[Batch]:
    """All have the same number of steps, for PyTorch builds its kernels anew for every shape."""
    pool = [next(examples) for _ in range(POOL)]
    uses = np.zeros(POOL, int)
    while True:
        chosen, steps = [], 0
        while steps < options.batch_steps:
            place = rng.integers(POOL)
            chosen.append(pool[place])
            steps += len(pool[place].states) + options.delay
            uses[place] += 1
            if uses[place] % options.uses == 0:
                pool[place] = next(examples)
        yield _cut(pack(chosen, stride, options), options)


def pack(examples: list[Example], stride: int, options: NetworkOptions) -> Batch:
    channels = examples[0].features.shape[1]
    before = np.zeros((options.input_taps - 1, channels), np.float32)
    after = np.zeros((options.delay * stride, channels), np.float32)
    frames = np.concatenate([part for example in examples for part in (before, example.features, after)])
    steps = np.array([len(example.states) + options.delay for example in examples])
    firsts = np.cumsum(steps) - steps
    ages = (np.arange(steps.sum()) - np.repeat(firsts, steps)).astype(np.int32)
    oldest = np.repeat(firsts * stride + np.arange(len(steps)) * len(before), steps) + (ages + 1) * stride - 1
    windows = np.lib.stride_tricks.sliding_window_view(frames.ravel(), options.input_taps * channels)
    return Batch(
        spliced=windows[oldest * channels],
        ages=ages,
        labels=np.concatenate([example.states for example in examples]),
        ends=np.cumsum(steps - options.delay, dtype=np.int32),
        teacher_costs=np.concatenate([example.teacher_costs for example in examples]),
    )


def _cut(batch: Batch, options: NetworkOptions) -> Batch:
    ages = batch.ages[: options.batch_steps]
    count = np.count_nonzero(ages >= options.delay)
    ends = np.unique(np.minimum(batch.ends, count)).astype(np.int32)
    return Batch(batch.spliced[: len(ages)], ages, batch.labels[:count], ends, batch.teacher_costs[:count])
