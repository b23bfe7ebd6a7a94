"""One pass over a corpus: aligning it, and gathering statistics."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from edge_asr.adaptation.mllr_map import mllr_shifts
from edge_asr.arrays import Floats
from edge_asr.errors import InputError
from edge_asr.graph.graph import SILENCE
from edge_asr.graph.spelling import Speller
from edge_asr.graph.states import Positions, write_out
from edge_asr.model.gaussians import Gaussians
from edge_asr.model.model import Model
from edge_asr.search.alignment import align, align_evenly, graph_of
from edge_asr.training.data.shards import Clip
from edge_asr.training.gmm.observations import UNALIGNED, Alignment, Observed
from edge_asr.training.gmm.statistics import Statistics
from edge_asr.training.jobs.checkpoints import fingerprint, remembered
from edge_asr.training.jobs.workers import Workers

ALIGNMENT_SCALE, ALIGNMENT_BEAM = 0.2, 30.0  # whatever acoustic scale the recipe decodes with
FEWEST_STEPS_TO_ADAPT = 500
SPEAKER_PRIOR_STEPS = 200.0


@dataclass(frozen=True)
class Part:
    """A shard, as far as training has got with it."""

    observed: Observed
    path: Path  # of its alignment

    def alignment(self) -> Alignment:
        return Alignment.load(self.path)

    def labelled(self) -> tuple[Floats, np.ndarray]:
        """The observations of all copies, and their states."""
        rows, origins = self.observed.load()
        return rows, self.alignment().labels(origins)

    def unaligned(self) -> list[Clip]:
        observed, states = self.observed, self.alignment().states
        clips = enumerate(observed.shard.clips)
        return [clip for n, clip in clips if states[observed.rows_of(n)].max(initial=UNALIGNED) == UNALIGNED]


def stored(observed: Observed, alignment: Alignment) -> Path:
    path = observed.shard.derived("alignment", fingerprint(alignment))
    if not path.exists():
        alignment.save(path)
    return path


def align_flat(speller: Speller, observed: Observed) -> Path:
    """Each clip's states share its steps evenly."""
    quiet = observed.quiet()
    alignment = _unaligned(len(quiet))
    for number, clip in enumerate(observed.shard.clips):
        own = observed.rows_of(number)
        if (states := align_evenly(speller.spell(clip.words), quiet[own])) is not None:
            alignment.states[own] = states
    return stored(observed, alignment)


def transcripts(model: Model, speller: Speller) -> Callable[[tuple[str, ...]], Positions]:
    """From words to their graph. Most corpora of commands say the same few again and again."""
    return cache(lambda words: write_out(graph_of(model, speller.spell(words))))


def accumulate(gaussians: Gaussians, part: Part) -> Statistics:
    statistics = Statistics.empty(gaussians)
    statistics.add(gaussians, *part.labelled())
    return statistics


def _realign(model: Model, speller: Speller, adapted: bool, part: Part) -> Statistics:
    """Write `part`'s alignment.

    If `adapted`, each speaker is aligned again, with the Gaussians moved to suit (Pellom & Hacioglu).
    """
    observed = part.observed
    (rows, origins), quiet = observed.load(), observed.quiet()
    alignment, graphs = _unaligned(len(quiet)), transcripts(model, speller)
    search = replace(model.search, acoustic_scale=ALIGNMENT_SCALE)

    def align_with(gaussians: Gaussians, session: list[int]) -> None:
        aligner = replace(model, gaussians=gaussians, search=search)
        for number in session:
            own, graph = observed.rows_of(number), graphs(observed.shard.clips[number].words)
            if path := align(aligner, rows[own], graph, quiet[own], ALIGNMENT_BEAM):
                alignment.states[own] = path.states
                alignment.begins[own] = np.bincount(path.arc_starts, minlength=len(path.states))

    for session in observed.shard.sessions():
        align_with(model.gaussians, session)
        own = slice(observed.first[session[0]], observed.first[session[-1] + 1])
        if adapted and np.sum(alignment.states[own] != UNALIGNED) >= FEWEST_STEPS_TO_ADAPT:
            align_with(for_speaker(model.gaussians, rows[own], alignment.states[own]), session)
    statistics = Statistics.empty(model.gaussians)
    statistics.add(model.gaussians, rows, alignment.labels(origins))
    alignment.save(part.path)
    return statistics


def for_speaker(gaussians: Gaussians, observations: Floats, states: np.ndarray) -> Gaussians:
    """One MLLR transform of the means, and one factor for the variances of each dimension."""
    own = Statistics.empty(gaussians)
    own.add(gaussians, observations, states)
    counts = own.counts[:, None]
    evidence = own.evidence(gaussians.means)
    means = gaussians.means + mllr_shifts(gaussians.means, evidence, SPEAKER_PRIOR_STEPS)
    scatter = (own.squares - 2 * means * own.sums + counts * means**2) * gaussians.precisions
    factors = (scatter.sum(0) + SPEAKER_PRIOR_STEPS) / (counts.sum() + SPEAKER_PRIOR_STEPS)
    variances = gaussians.variances * factors
    return replace(gaussians, means=means.astype(np.float32), variances=variances.astype(np.float32))


def realign_all(
    model: Model,
    speller: Speller,
    observed: Sequence[Observed],
    workers: Workers,
    description: str,
    adapted: bool = False,
) -> tuple[Statistics, list[Part]]:
    key = fingerprint(model, speller.units, speller.lexicon.own, adapted, [item.path for item in observed])
    parts = [Part(item, item.shard.derived("alignment", key)) for item in observed]
    work, empty = partial(_realign, model, speller, adapted), Statistics.empty(model.gaussians)
    statistics = remembered(
        checkpoint_of(parts, key), empty, lambda: sum(workers.map(work, parts, description), empty)
    )
    require_alignments(statistics)
    return statistics, parts


def checkpoint_of(parts: Sequence[Part], *inputs: object) -> Path:
    """Where the sums of a pass over `parts` are kept."""
    key = fingerprint(inputs, [(part.observed.path, part.path) for part in parts])
    return parts[0].observed.shard.scratch / f"sums-{key}.safetensors"


def require_alignments(statistics: Statistics) -> None:
    if not statistics.entries[SILENCE + 1 :].any():
        raise InputError(
            "No utterance is long enough for its transcript. Check that audio and text belong together."
        )


def _unaligned(steps: int) -> Alignment:
    return Alignment(np.full(steps, UNALIGNED, np.int32), np.zeros(steps, bool))
