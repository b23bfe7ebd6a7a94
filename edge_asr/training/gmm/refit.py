"""Fitting a trained model to more recordings, with its front end and projection left as they are."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edge_asr.adaptation.corpus_shifts import corpus_shifts
from edge_asr.adaptation.linear_regression import shifted
from edge_asr.graph.spelling import Speller
from edge_asr.model.gaussians import Gaussians
from edge_asr.model.model import OTHER, Model
from edge_asr.training.augment.mixing import Mixer
from edge_asr.training.data.shards import Shard, warn_of_unaligned
from edge_asr.training.gmm.observations import observe_all
from edge_asr.training.gmm.passes import realign_all
from edge_asr.training.jobs.workers import Workers
from edge_asr.training.recipe import Recipe

PASSES = 2  # the second aligns with the means of the first


def shift_means(
    model: Model,
    shards: Sequence[Shard],
    speller: Speller,
    mixer: Mixer,
    recipe: Recipe,
    alpha: float,
    workers: Workers,
    caution: float = 0.0,
) -> Model:
    """Supervised MLLR and then MAP at speed `alpha`, over a whole corpus. `caution` is as in `corpus_shifts`."""
    observed = observe_all(model, mixer, recipe.gmm, recipe.seed, shards, workers)
    factory, adapted = model.gaussians, model
    for number in range(PASSES):
        statistics, parts = realign_all(adapted, speller, observed, workers, f"Pass {number + 1} of {PASSES}")
        shifts = corpus_shifts(factory.centres, statistics.evidence(factory.centres), alpha, caution)
        adapted = replace(model, gaussians=shifted(factory, shifts))
    warn_of_unaligned([clip for part in parts for clip in part.unaligned()])
    return adapted


def with_phones_of(base: Model, model: Model) -> Model:
    """A whole-word `model` with the base network's phones added, as the states of all other speech.

    No path goes through them, but a word can only be doubted if something else explains the sound better.
    """
    phones = [base.units[name] for name in base.phones]
    if model.spelled or OTHER in model.units or base.gaussians.anchors is None or not phones:
        return model
    own = model.gaussians
    means = base.gaussians.anchors[base.gaussians.first[np.concatenate(phones)]]
    variances = np.broadcast_to(own.variances[own.first[1] :].mean(0), means.shape)
    gaussians = Gaussians(
        first=np.append(own.first, own.first[-1] + 1 + np.arange(len(means))).astype(np.int32),
        means=np.vstack([own.means, means]),
        variances=np.vstack([own.variances, variances]),
        biases=np.append(own.biases, -0.5 * np.log(2 * np.pi * variances).sum(1)).astype(np.float32),
    )
    return replace(model, gaussians=gaussians, stay=np.pad(model.stay, (0, len(means)), constant_values=0.5))
