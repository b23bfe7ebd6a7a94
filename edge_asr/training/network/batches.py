"""Packing utterances end to end into batches."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edge_asr.arrays import Floats, Indices
from edge_asr.training.augment.augmenter import Example
from edge_asr.training.recipe import NetworkOptions

POOL = 4000  # utterances that wait to be drawn, so that a batch mixes many drives
USES = 3  # of each: making one takes nearly as long as learning from it


@dataclass(frozen=True)
class Batch:
    spliced: Floats  # the first layer's input at each step, the zeros that run out the delay included
    ages: Indices  # steps since the utterance began
    labels: Indices  # for the steps past the delay only
    ends: Indices  # of each utterance among the labels


def batches(
    examples: Iterator[Example], stride: int, options: NetworkOptions, rng: np.random.Generator
) -> Iterator[Batch]:
    pool = [next(examples) for _ in range(POOL)]
    uses = np.zeros(POOL, int)
    while True:
        chosen, steps = [], 0
        while steps < options.batch_steps:
            place = rng.integers(POOL)
            chosen.append(pool[place])
            steps += len(pool[place].states) + options.delay
            uses[place] += 1
            if uses[place] % USES == 0:
                pool[place] = next(examples)
        yield pack(chosen, stride, options)


def pack(examples: list[Example], stride: int, options: NetworkOptions) -> Batch:
    channels = examples[0].features.shape[1]
    before = np.zeros((options.input_taps - 1, channels), np.float32)
    after = np.zeros((options.delay * stride, channels), np.float32)
    frames = np.concatenate([part for example in examples for part in (before, example.features, after)])
    steps = np.array([len(example.states) + options.delay for example in examples])
    ages = np.concatenate([np.arange(count, dtype=np.int32) for count in steps])
    lengths = steps * stride + len(before)
    oldest = np.repeat(np.cumsum(lengths) - lengths, steps) + ages * stride + stride - 1
    return Batch(
        spliced=frames[oldest[:, None] + np.arange(options.input_taps)].reshape(len(ages), -1),
        ages=ages,
        labels=np.concatenate([example.states for example in examples]),
        ends=np.cumsum(steps - options.delay, dtype=np.int32),
    )
