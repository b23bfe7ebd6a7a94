"""Training a multi-band projection on a GMM's alignment (Tibrewala & Hermansky, section 3)."""

from collections.abc import Callable, Iterator

import numpy as np
import torch
from torch import nn

from edge_asr.arrays import Floats, Indices
from edge_asr.features.plp import PlpOptions, plp_cepstra
from edge_asr.model.gaussians import Gaussians
from edge_asr.model.projection import Projection
from edge_asr.training.augment.copies import copies_of
from edge_asr.training.gmm.trainer import Trainer
from edge_asr.training.multiband.module import Multiband
from edge_asr.training.recipe import MultibandOptions

BATCH_STEPS = 256
SAMPLE_STEPS = 8192
LEARNING_RATE, WEIGHT_DECAY = 0.01, 0.05


class _Examples:
    """All frames end to end with zeros between utterances, and the window and the state of each step."""

    def __init__(
        self, trainer: Trainer, plp: PlpOptions | None, delay: int, options: MultibandOptions
    ) -> None:
        context, stride = options.context, trainer.model.projection.stride
        frames, begins, labels, at = [], [], [], 0
        for features, states in _copies(trainer, plp):
            zeros = np.zeros((context, features.shape[1]), np.float16)
            frames += [zeros, features.astype(np.float16)]
            begins.append(at + (np.flatnonzero(states >= 0) + delay + 1) * stride)
            labels.append(states[states >= 0])
            at += context + len(features)
        self.frames = torch.from_numpy(np.concatenate([*frames, zeros]))
        self.begins, self.labels = (
            torch.from_numpy(np.hstack(begins)),
            torch.from_numpy(np.hstack(labels)).long(),
        )
        self._window, self._bands = torch.arange(context), options.bands

    def draw(self, count: int) -> tuple[torch.Tensor, torch.Tensor]:
        """(bands, count, context × channels of a band), and the states."""
        chosen = torch.randint(len(self.labels), (count,))
        windows = self.frames.index_select(0, (self.begins[chosen, None] + self._window).flatten()).float()
        by_band = windows.reshape(count, len(self._window), self._bands, -1).permute(2, 0, 1, 3)
        return by_band.flatten(2), self.labels[chosen]


def _copies(trainer: Trainer, plp: PlpOptions | None) -> Iterator[tuple[Floats, Indices]]:
    for part in trainer.workers.progress(trainer.parts, len(trainer.parts), "Splicing"):
        alignment = part.alignment()
        for copy in copies_of(
            trainer.model, trainer.mixer, trainer.options, trainer.seed, part.observed.shard
        ):
            features = plp_cepstra(copy.features, plp) if plp else copy.features
            yield features, alignment.labels(copy.origins)


def train_multiband(trainer: Trainer, options: MultibandOptions) -> tuple[Projection, Gaussians | None]:
    """The bands learn the states each on its own, and then the merger learns them from the bands.

    A hybrid's Gaussians come with it; the device form's are yet to be trained.
    """
    torch.manual_seed(trainer.seed)
    torch.set_num_threads(1)  # the layers are too small to gain from more, and the sums stay the same
    model, bands = trainer.model, options.bands
    plp = PlpOptions(model.front_end.mel, bands, options.plp_order) if options.plp_order else None
    stride, states = model.projection.stride, model.gaussians.states
    delay = options.context // 2 // stride
    examples = _Examples(trainer, plp, delay, options)
    network = Multiband(examples.frames.shape[1], states, options)
    sample, sample_labels = examples.draw(SAMPLE_STEPS)

    def band_logits(spliced: torch.Tensor) -> torch.Tensor:
        return network.bands.head(network.bands(spliced))

    def merged_logits(spliced: torch.Tensor) -> torch.Tensor:
        with torch.no_grad():
            inputs = network.to_merge(spliced, torch.rand(bands, spliced.shape[1], 1) >= options.band_dropout)
        return network.merger.head(network.merger(inputs))

    def learn(module: nn.Module, logits_of: Callable[[torch.Tensor], torch.Tensor], description: str) -> None:
        optimizer = torch.optim.AdamW(module.parameters(), weight_decay=WEIGHT_DECAY, fused=True)
        for update in trainer.workers.progress(range(options.updates), options.updates, description):
            optimizer.param_groups[0]["lr"] = LEARNING_RATE * min(
                (update + 1) / 50, 1 - update / options.updates
            )
            spliced, labels = examples.draw(BATCH_STEPS)
            logits = logits_of(spliced)
            nn.functional.cross_entropy(logits.flatten(0, 1), labels.repeat(len(logits))).backward()
            optimizer.step()
            optimizer.zero_grad()

    network.bands.entry.standardize(sample)
    learn(network.bands, band_logits, "Training the bands")
    if bands > 1:
        network.merger.entry.standardize(network.to_merge(sample, torch.ones(1)).detach())
        learn(network.merger, merged_logits, "Training the merger")
    projection = Projection(network.layers(stride), delay, plp)
    if not options.hybrid:
        return projection, None
    with torch.no_grad():
        logits = network.merger(network.to_merge(sample, torch.ones(1))) if bands > 1 else band_logits(sample)
    counts = np.bincount(examples.labels.numpy(), minlength=states) + 1
    return projection, hybrid_gaussians(
        counts / counts.sum(), logits[0].log_softmax(1).numpy(), sample_labels.numpy()
    )


def hybrid_gaussians(priors: np.ndarray, sample: Floats, labels: np.ndarray) -> Gaussians:
    """Hybrid scoring in the one kind of model.

    A unit Gaussian one step along axis s scores x[s], plus what all states share. So on log posteriors,
    these score the posterior over the prior.
    """
    axes = np.eye(len(priors), dtype=np.float32)
    anchors = (axes[labels].T @ sample + sample.mean(0)) / (axes[labels].sum(0) + 1)[:, None]
    first = np.arange(len(priors) + 1, dtype=np.int32)
    return Gaussians(first, axes, np.ones_like(axes), -np.log(priors).astype(np.float32), anchors)
