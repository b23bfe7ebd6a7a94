"""Training the compact network on augmented phrases, from another model's alignments and then from its own."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from edge_asr.arrays import Floats
from edge_asr.graph.graph import SILENCE
from edge_asr.model.gaussians import Gaussians
from edge_asr.model.model import Model
from edge_asr.model.options import SearchOptions
from edge_asr.model.storage import load_model, save_model
from edge_asr.training.augment.augmenter import Augmenter, Example
from edge_asr.training.jobs.workers import Workers
from edge_asr.training.network.batches import batches
from edge_asr.training.network.learner import Learner
from edge_asr.training.network.module import Network
from edge_asr.training.network.sequence import state_bigram
from edge_asr.training.recipe import NetworkOptions

log = logging.getLogger(__name__)

LEG = 2000  # updates between checkpoints; each leg has a seed of its own, so a resumed run is the same run
CHECKPOINT = "network.safetensors"
SAMPLE_UTTERANCES = 4000  # for the bigram, the anchors and the layers' ranges


def train_network(
    template: Model,
    aligner: Model,
    augmenter_for: Callable[[Model], Augmenter],
    options: NetworkOptions,
    seed: int,
    folder: Path,
    workers: Workers,
    earlier: Path | None = None,
) -> Model:
    """A model with `template`'s front end and units. A run goes on from the checkpoint in `folder`.

    `augmenter_for` aligns the corpus with a model: with `aligner` first, and later with the network itself.
    With the folder of an `earlier` run, this one starts from its weights.
    """
    torch.set_num_threads(workers.count)
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    stride, states = template.projection.stride, template.gaussians.states
    learner = Learner(Network(template.front_end.channels, stride, states, options))
    checkpoint, before = folder / CHECKPOINT, 0
    if earlier:
        learner.restore(earlier / CHECKPOINT)
        before, learner.updates = learner.updates, 0
    if checkpoint.exists():
        learner.restore(checkpoint)
        log.info(f"Going on from update {learner.updates} of {options.updates}.")

    turns = {round(share * options.updates / LEG) * LEG for share in options.realign_at}
    rounds = sorted({0, options.updates} | {turn for turn in turns if 0 < turn < options.updates})
    for begin, end in pairwise(rounds):
        trained = folder / f"after-{end}.safetensors"
        if not trained.exists():
            augmenter = augmenter_for(aligner)
            sample = list(
                islice(augmenter.examples(np.random.default_rng([seed, before + begin])), SAMPLE_UTTERANCES)
            )
            bigram, priors = state_bigram((example.states for example in sample), states)
            legs = range(learner.updates, end, LEG)
            for first in workers.progress(legs, len(legs), f"Updates {learner.updates} to {end}"):
                rng = np.random.default_rng([seed, before + begin, first + 1])
                stream = islice(batches(augmenter.examples(rng), stride, options, rng), min(LEG, end - first))
                with threadpool_limits(1, "blas"):  # the augmenter's products are too small to share out
                    loss = np.mean([learner.learn(batch, bigram, priors) for batch in stream])
                log.debug(f"update {learner.updates}: cross-entropy {loss:.3f}")
                learner.save(checkpoint)
            save_model(_as_model(template, learner.network, priors, sample), trained)
        aligner = load_model(trained)
    return aligner


def _as_model(template: Model, network: Network, priors: Floats, sample: Sequence[Example]) -> Model:
    projection = network.projection()
    means, biases = network.gaussians()
    biases[SILENCE] += network.options.silence_bias
    peaks = np.zeros(len(projection.layers))
    sums, counts = means.astype(np.float64), np.ones(len(means))
    for example in sample:
        activations = projection.activations(example.features)
        peaks = np.maximum(peaks, [np.abs(values).max() for values in activations])
        np.add.at(sums, example.states, activations[-1][projection.delay :])
        np.add.at(counts, example.states, 1)
    layers = tuple(
        replace(layer, peak=float(peak)) for layer, peak in zip(projection.layers, peaks, strict=True)
    )
    gaussians = Gaussians(
        first=np.arange(len(means) + 1, dtype=np.int32),
        means=means,
        variances=np.ones_like(means),
        biases=(biases - np.float32(network.options.prior_scale) * np.log(priors)).astype(np.float32),
        anchors=(sums / counts[:, None]).astype(np.float32),
    )
    return replace(
        template, projection=replace(projection, layers=layers), gaussians=gaussians, search=SearchOptions()
    )
