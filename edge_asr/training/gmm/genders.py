"""Gender-dependent models: each state of speech gets a twin, and each of the two fits one group's voices."""

from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from edge_asr.config import require
from edge_asr.model.gaussians import Gaussians
from edge_asr.model.model import Model
from edge_asr.training.data.shards import Clip
from edge_asr.training.gmm.observations import Alignment
from edge_asr.training.gmm.passes import Part
from edge_asr.training.gmm.statistics import Statistics

SHARED_STEPS = 20.0  # each Gaussian starts with so many steps of what both groups say


def is_female(clip: Clip, patterns: Sequence[str]) -> bool:
    return any(fnmatchcase(clip.utterance.speaker, pattern) for pattern in patterns)


def check_genders(clips: Sequence[Clip], patterns: Sequence[str]) -> None:
    matches = {is_female(clip, patterns) for clip in clips}
    require(
        len(matches) == 2,
        f"gmm.female_speakers matches {'every' if True in matches else 'no'} speaker. "
        f"Give names or patterns for some; the names look like {clips[0].utterance.speaker!r}.",
    )


def with_twins(model: Model) -> Model:
    own, offset = model.gaussians, model.gaussians.states - 1

    def doubled(table: np.ndarray, silent_rows: int) -> np.ndarray:
        return np.concatenate([table, table[silent_rows:]])

    first = np.cumsum([0, *doubled(np.diff(own.first), 1)], dtype=np.int32)
    gaussians = Gaussians(first, *(doubled(t, own.first[1]) for t in (own.means, own.variances, own.biases)))
    return replace(model, gaussians=gaussians, stay=doubled(model.stay, 1), second_voice=offset)


def by_gender(offset: int, patterns: Sequence[str], part: Part) -> Alignment:
    """With the women's speech aligned to the twins."""
    alignment = part.alignment()
    clips, states = part.observed.shard.clips, alignment.states
    lengths = np.diff(part.observed.first[: len(clips) + 1])
    female = np.repeat([is_female(clip, patterns) for clip in clips], lengths)
    states = np.where(female & (states > 0), states + offset, states)
    return Alignment(states, alignment.begins)


def shared(statistics: Statistics, gaussians: Gaussians) -> Statistics:
    """MAP: the twins' statistics, each with a little of the Gaussian that both began as."""
    counts = np.full(len(gaussians.means), SHARED_STEPS)
    means = gaussians.means.astype(np.float64)
    sums, squares = SHARED_STEPS * means, SHARED_STEPS * (gaussians.variances + means**2)
    return statistics + replace(Statistics.empty(gaussians), counts=counts, sums=sums, squares=squares)
