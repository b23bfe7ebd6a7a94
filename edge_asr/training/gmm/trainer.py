"""Training Gaussian mixtures from a flat start."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from edge_asr.arrays import Doubles, Floats
from edge_asr.graph.graph import SILENCE
from edge_asr.graph.spelling import Speller
from edge_asr.model.model import OTHER, Model
from edge_asr.model.projection import Projection
from edge_asr.training.augment.mixing import Mixer
from edge_asr.training.data.shards import Shard, warn_of_unaligned
from edge_asr.training.gmm.observations import Alignment, Observed, observe_all, transform
from edge_asr.training.gmm.passes import (
    Part,
    accumulate,
    align_flat,
    checkpoint_of,
    realign_all,
    require_alignments,
    stored,
)
from edge_asr.training.gmm.statistics import Statistics, flat_gaussians, reestimate, split, stay_probabilities
from edge_asr.training.jobs.checkpoints import remembered
from edge_asr.training.jobs.workers import Workers
from edge_asr.training.recipe import GmmOptions

Summand = TypeVar("Summand")

log = logging.getLogger(__name__)

ROUGH_PASS_SHARDS = 16
BROAD_STATE_FACTOR = 4  # silence and "any other word" cover more sounds, so they get more Gaussians


@dataclass
class Trainer:
    """A model in training, and the corpus as it was last aligned. Each method is one stage."""

    model: Model
    shards: Sequence[Shard]
    speller: Speller
    mixer: Mixer
    options: GmmOptions
    seed: int
    workers: Workers
    parts: list[Part] = field(init=False, default_factory=list)
    statistics: Statistics = field(init=False)  # of the last pass

    def start_flat(self) -> None:
        """One Gaussian a state, from nothing but the transcripts."""
        observed = self._observe()
        paths = list(self.workers.map(partial(align_flat, self.speller), observed, "Starting flat"))
        self.parts = list(map(Part, observed, paths))
        self.refit("Pass 1")
        for number in range(2, self.options.first_passes):
            # Single Gaussians need little data, so their passes take turns at the shards of a large corpus.
            turns = -(-len(observed) // ROUGH_PASS_SHARDS)
            own = observed[number % turns :: turns]
            self._update(realign_all(self.model, self.speller, own, self.workers, f"Pass {number}")[0])
        self.realign(f"Pass {self.options.first_passes}")

    def restart(self, states: int) -> None:
        """One Gaussian a state again, from the alignment, after the states or the projection have changed."""
        self.model = replace(self.model, gaussians=flat_gaussians(states, self.model.projection.dimension))
        self.refit("Starting again")

    def grow(self, mixtures: int) -> None:
        """Double the Gaussians, round by round, until a state has up to `mixtures`."""
        size = 1
        while size < mixtures:
            size = min(2 * size, mixtures)
            self.split(size)

    def split(self, size: int, realign: bool = True) -> None:
        """One round, towards `size` Gaussians a state. Its last pass may align the corpus anew."""
        limits = np.full(self.model.gaussians.states, size, np.int32)
        limits[[SILENCE, *self.model.units.get(OTHER, ())]] *= BROAD_STATE_FACTOR
        rng, passes = np.random.default_rng([self.seed, size]), self.options.passes_per_split
        for number in range(1, passes + 1):
            if number < passes or passes == 1:  # broad states need more splits than there are rounds
                gaussians = split(self.model.gaussians, self.statistics.counts, limits, rng)
                self.model = replace(self.model, gaussians=gaussians)
            (self.realign if realign and number == passes else self.refit)(f"Up to {size} Gaussians a state")

    def realign(self, description: str) -> None:
        """Align the corpus anew, and re-estimate the Gaussians."""
        observed, adapted = [part.observed for part in self.parts], self.options.adapted_alignment
        statistics, self.parts = realign_all(
            self.model, self.speller, observed, self.workers, description, adapted
        )
        self._update(statistics)

    def refit(self, description: str) -> None:
        """Re-estimate the Gaussians from the alignment as it is."""
        gaussians = self.model.gaussians
        work = partial(accumulate, gaussians)
        statistics = self.kept_total(work, description, Statistics.empty(gaussians), gaussians)
        require_alignments(statistics)
        self._update(statistics)

    def relabel(self, change: Callable[[Part], Alignment], description: str) -> None:
        paths = list(self.workers.map(partial(_relabel, change), self.parts, description))
        self.parts = [Part(part.observed, path) for part, path in zip(self.parts, paths, strict=True)]

    def rewrite(self, write: Callable[[Part], Path], description: str) -> None:
        """Go on with the observations that `write` makes of each part's. The alignment stays."""
        paths = list(self.workers.map(write, self.parts, description))
        self._keep_alignments(list(map(Observed.at, self.shards, paths)))

    def project(self, projection: Projection) -> None:
        """Change to a projection of the same stride. The alignment stays, and the Gaussians are void."""
        self.model = replace(self.model, projection=projection)
        self._keep_alignments(self._observe())

    def transform(self, matrix: Doubles) -> None:
        """Follow the projection with `matrix`."""
        single = matrix.astype(np.float32)
        self.model = replace(self.model, projection=self.model.projection.followed_by(single))
        self.rewrite(partial(_transform, single), "Transforming features")
        self._note_ranges([part.observed for part in self.parts])

    def total(self, work: Callable[[Part], Summand], description: str) -> Summand:
        """The sum of statistics that add up, taken in the shards' order."""
        outcomes: Iterator[Any] = self.workers.map(work, self.parts, description)
        return sum(outcomes, next(outcomes))

    def kept_total(
        self, work: Callable[[Part], Summand], description: str, like: Summand, *inputs: object
    ) -> Summand:
        """`total` with a checkpoint. `inputs` are all that `work` depends on besides the corpus."""
        return remembered(checkpoint_of(self.parts, *inputs), like, lambda: self.total(work, description))

    def warn_of_gaps(self) -> None:
        warn_of_unaligned([clip for part in self.parts for clip in part.unaligned()])
        entries = self.statistics.entries
        if unheard := [name for name, states in self.model.units.items() if not entries[states[0]]]:
            log.warning(
                f"The corpus never says {', '.join(unheard)}, so words that need them will not be heard well."
            )

    def _keep_alignments(self, observed: Sequence[Observed]) -> None:
        self.parts = [Part(item, part.path) for item, part in zip(observed, self.parts, strict=True)]

    def _observe(self) -> list[Observed]:
        observed = observe_all(self.model, self.mixer, self.options, self.seed, self.shards, self.workers)
        self._note_ranges(observed)
        return observed

    def _note_ranges(self, observed: Sequence[Observed]) -> None:
        projection, peaks = self.model.projection, np.max([item.peaks for item in observed], axis=0)
        layers = tuple(
            replace(layer, peak=max(layer.peak, float(peak)))
            for layer, peak in zip(projection.layers, peaks, strict=True)
        )
        self.model = replace(self.model, projection=replace(projection, layers=layers))

    def _update(self, statistics: Statistics) -> None:
        log.debug(f"{statistics.log_likelihoods.sum() / statistics.counts.sum():.3f} nats a step")
        gaussians = reestimate(self.model.gaussians, statistics)
        self.model = replace(self.model, gaussians=gaussians, stay=stay_probabilities(gaussians, statistics))
        self.statistics = statistics


def _relabel(change: Callable[[Part], Alignment], part: Part) -> Path:
    return stored(part.observed, change(part))


def _transform(matrix: Floats, part: Part) -> Path:
    return transform(matrix, part.observed)
