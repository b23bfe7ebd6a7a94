"""Finding speech with a two-state HMM made of the model's own Gaussians (Pellom & Hacioglu, section 4.4)."""

from dataclasses import dataclass

import numpy as np

from edge_asr.adaptation.frames import LEAST_VARIANCE, is_density, mixture_weights
from edge_asr.arrays import Floats
from edge_asr.config import require
from edge_asr.graph.graph import SILENCE
from edge_asr.graph.states import write_out
from edge_asr.graph.transcript import transcript_graph
from edge_asr.model.model import Model
from edge_asr.search.viterbi import viterbi

Region = tuple[int, int]
"""The first step, and the one after the last."""

SPEECH = 1
HEAVIEST = 4  # Gaussians of each state of speech
QUIET_SECONDS = 0.2  # over which the best place to cut is judged
LEAST_PAUSE_SECONDS = 1.0  # in a recording, to learn its noise from
PIECE_STEPS = 2000  # that are scored at once


@dataclass(frozen=True)
class SegmentOptions:
    """Times are in seconds."""

    merge: float = 0.25  # speech with a shorter gap is joined
    drop: float = 0.10  # and what is then shorter than this is dropped
    dilate: float = 0.25
    longest: float = 40.0  # anything longer is cut where it is quietest
    switch_cost: float = 16.0  # of entering speech, in nats after the acoustic scale
    noise_rounds: int = 3  # of learning the pauses; 0 is the paper's form, and many more swallow weak words

    def __post_init__(self) -> None:
        times = (self.merge, self.drop, self.dilate)
        require(all(0 <= time <= 10 for time in times), "merge, drop and dilate must be from 0 to 10 s.")
        require(1 <= self.longest <= 120, "longest must be from 1 to 120 s.")
        require(
            min(self.switch_cost, self.noise_rounds) >= 0,
            "switch_cost and noise_rounds must not be negative.",
        )


class SpeechDetector:
    def __init__(self, model: Model) -> None:
        self._model, gaussians = model, model.gaussians
        weights = mixture_weights(gaussians)
        order = np.lexsort((-weights, gaussians.owners))
        heaviest = order[np.arange(len(order)) - gaussians.first[gaussians.owners] < HEAVIEST]
        self._speech = heaviest[gaussians.owners[heaviest] != SILENCE]
        self._silence = np.flatnonzero(gaussians.owners == SILENCE)
        # A network's scores hold the states' priors already.
        self._normalizer = float(np.log(weights[self._speech].sum())) if is_density(gaussians) else 0.0

    def find(self, observations: Floats, options: SegmentOptions) -> list[Region]:
        """The regions of speech in one recording.

        A model trained in quiet takes noise for speech, and would then adapt its words to it. So the
        non-speech state gains a Gaussian of this recording's own pauses, and speech is found again.
        """
        pieces = np.split(observations, range(PIECE_STEPS, len(observations), PIECE_STEPS))
        speech, silence = np.concatenate([self._scores(piece) for piece in pieces], axis=1)
        seconds = self._model.step_seconds
        regions = find_speech(self._odds(speech, silence), seconds, options)
        for _ in range(options.noise_rounds if is_density(self._model.gaussians) else 0):
            pausing = np.ones(len(observations), bool)
            for first, end in regions:
                pausing[first:end] = False
            if pausing.sum() * seconds < LEAST_PAUSE_SECONDS:
                break
            noise = _under_own_gaussian(observations[pausing], pieces)
            regions = find_speech(self._odds(speech, np.logaddexp(silence, noise)), seconds, options)
        return regions

    def _scores(self, observations: Floats) -> Floats:
        """The log likelihoods of speech and of non-speech, as two rows."""
        scores = self._model.gaussians.scores(observations)
        return np.stack(
            [_log_sum(scores[:, self._speech]) - self._normalizer, _log_sum(scores[:, self._silence])]
        )

    def _odds(self, speech: Floats, silence: Floats) -> Floats:
        search = self._model.search
        return np.clip(
            (speech - silence) * search.acoustic_scale, -search.cost_ceiling, search.silence_ceiling
        )


def _under_own_gaussian(sample: Floats, pieces: list[Floats]) -> Floats:
    mean = sample.mean(0, dtype=np.float64).astype(np.float32)
    variance = ((sample - mean) ** 2).mean(0, dtype=np.float64) + LEAST_VARIANCE
    distances = np.concatenate([(piece - mean) ** 2 @ (1 / variance) for piece in pieces])
    return (-0.5 * (distances + np.log(2 * np.pi * variance).sum())).astype(np.float32)


def _log_sum(scores: Floats) -> Floats:
    best = scores.max(1)
    return best + np.log(np.exp(np.maximum(scores - best[:, None], -50)).sum(1))


def find_speech(odds: Floats, step_seconds: float, options: SegmentOptions) -> list[Region]:
    """The best path's regions of speech, merged, dropped and dilated. None overlaps another."""
    regions = _merged(_best_path(odds, options.switch_cost), options.merge / step_seconds)
    margin = round(options.dilate / step_seconds)
    dilated = [
        (max(first - margin, 0), min(end + margin, len(odds)))
        for first, end in regions
        if end - first >= options.drop / step_seconds
    ]
    return [piece for own in _merged(dilated, 0) for piece in cut(own, odds, step_seconds, options)]


def cut(region: Region, odds: Floats, step_seconds: float, options: SegmentOptions) -> list[Region]:
    """Pieces of at most the longest length."""
    (first, end), pieces = region, []
    longest, window = round(options.longest / step_seconds), np.ones(round(QUIET_SECONDS / step_seconds) | 1)
    while end - first > longest:
        earliest, latest = first + longest // 4, min(first + longest, end - longest // 4)
        place = (
            earliest + int(np.convolve(odds[earliest:latest], window, "valid").argmin()) + len(window) // 2
        )
        pieces.append((first, place))
        first = place
    return [*pieces, (first, end)]


def _best_path(odds: Floats, switch_cost: float) -> list[Region]:
    costs = np.column_stack([np.maximum(odds, 0), np.maximum(-odds, 0)]).astype(np.float32)
    # One node with two loops: the arcs of silence and of a one-state word.
    line = write_out(transcript_graph([("speech", [(SPEECH,)])]))
    loops = line._replace(
        target=np.zeros_like(line.target),
        cost=np.where(line.states == SPEECH, switch_cost, 0).astype(np.float32),
        final_cost=np.zeros_like(line.final_cost),
    )
    free = np.zeros(2, np.float32)
    path = viterbi(costs, loops, free, free)
    edges = np.flatnonzero(np.diff(path.states, prepend=SILENCE, append=SILENCE)).tolist() if path else []
    return list(zip(edges[::2], edges[1::2], strict=True))


def _merged(regions: list[Region], gap: float) -> list[Region]:
    merged: list[Region] = []
    for first, end in regions:
        if merged and first - merged[-1][1] < gap:
            first = merged.pop()[0]
        merged.append((first, end))
    return merged
