"""Training on speakers that VTLN and CMVN have made alike, as `transcribe` does in its passes."""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from edge_asr.adaptation.frames import Frames
from edge_asr.adaptation.matching import Marginals, match_moments
from edge_asr.adaptation.vtln import best_warp
from edge_asr.features.mel import log_power, mel_power
from edge_asr.graph.graph import SILENCE
from edge_asr.model.gaussians import Gaussians
from edge_asr.model.model import Model
from edge_asr.training.data.shards import save_ragged
from edge_asr.training.gmm.observations import UNALIGNED
from edge_asr.training.gmm.passes import Part
from edge_asr.training.gmm.trainer import Trainer
from edge_asr.training.jobs.checkpoints import fingerprint

SEARCHED_SECONDS = 20.0  # of each speaker in a shard, for the warp
FEWEST_STEPS = 200  # a speaker with fewer is left as recorded


def normalize_speakers(trainer: Trainer) -> None:
    """The stage of `gmm.vtln` and `gmm.cmvn`. The projection must be final, and the corpus aligned."""
    if trainer.options.vtln:
        paths = trainer.workers.map(partial(_warp_shard, trainer.model), trainer.parts, "Warping speakers")
        trainer.shards = [replace(own, path=path) for own, path in zip(trainer.shards, paths, strict=True)]
        trainer.project(trainer.model.projection)
        trainer.refit("Fitting the warped speakers")
    if trainer.options.cmvn:
        trainer.rewrite(partial(_match_shard, trainer.model.gaussians), "Normalizing speakers")
        trainer.refit("Fitting the normalized speakers")


def _warp_shard(model: Model, part: Part) -> Path:
    shard, aligned, levels = part.observed.shard, part.alignment().states, []
    path = shard.derived("warped", fingerprint(model, part.observed.path, part.path))
    if path.exists():
        return path
    for session in shard.sessions():
        pcms = [shard.clips[number].utterance.read(model.rate) for number in session]
        states = [np.maximum(aligned[part.observed.rows_of(n)], SILENCE) for n in session]
        ends = np.cumsum([len(own) for own in states])
        count = int(np.searchsorted(ends, SEARCHED_SECONDS / model.step_seconds)) + 1
        mel = model.front_end.mel
        if ends[-1] >= FEWEST_STEPS:
            mel = replace(mel, warp=best_warp(model, list(zip(pcms, states, strict=True))[:count]))
        levels += [log_power(mel_power(pcm, mel)) for pcm in pcms]
    save_ragged(path, levels)
    return path


def _match_shard(gaussians: Gaussians, part: Part) -> Path:
    """Write the observations with each speaker normalized in each condition."""
    observed = part.observed
    rows, origins = observed.load()
    states = part.alignment().labels(origins)
    speakers = [observed.shard.clips[number].speaker for number in observed.clips]
    begins = np.diff(observed.clips, prepend=len(speakers)) <= 0
    begins[1:] |= np.array([one != other for one, other in pairwise(speakers)], bool)
    for first, end in pairwise([*observed.first[:-1][begins], len(rows)]):
        own = first + np.flatnonzero(states[first:end] != UNALIGNED)
        if len(own) >= FEWEST_STEPS:
            frames = Frames(rows[own], gaussians.first[states[own]], np.ones(len(own), np.float32))
            match = match_moments(Marginals.of(frames.observations), Marginals.expected(gaussians, frames))
            rows[first:end] = match(rows[first:end])
    path = observed.shard.derived("observations", fingerprint(gaussians, observed.path, part.path))
    replace(observed, path=path).save(rows, origins, observed.quiet())
    return path
