"""Speaking rate from gamma phone durations, and cepstrum length normalization (Richardson et al.)."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from edge_asr.arrays import Floats, Indices
from edge_asr.model.model import Model

Visit = tuple[str, int]
"""A unit, which is a phone or a whole word, and the steps that it lasted."""

Places = dict[int, tuple[str, int]]
"""The unit of each state of speech, and where in it the state comes."""

LOBES = 3
LONGEST_STAY = 100  # steps in one state
FEWEST_VISITS = 10  # of a unit, to fit its duration


@dataclass(frozen=True)
class Gamma:
    shape: float  # the paper's α
    rate: float  # β

    @classmethod
    def of_moments(cls, mean: float, variance: float) -> "Gamma":
        variance = max(variance, 1e-3)
        return cls(mean**2 / variance, mean / variance)

    @property
    def peak(self) -> float:
        """The likeliest duration, in steps; nothing lasts less than one."""
        return max((self.shape - 1) / self.rate, 1.0)


def state_places(model: Model) -> Places:
    return {
        state: (name, place)
        for name, chains in _variants(model).items()
        for place, column in enumerate(chains.T)
        for state in set(column.tolist())
    }


def unit_visits(places: Places, states: Indices) -> list[Visit]:
    """The units along an alignment, without its pauses."""
    begins = np.flatnonzero(np.diff(states, prepend=-1))
    visits: list[Visit] = []
    before = ("", 0)
    for state, steps in zip(
        states[begins].tolist(), np.diff(begins, append=len(states)).tolist(), strict=True
    ):
        name, place = places.get(state, ("", 0))
        if name and name == before[0] and place > before[1]:
            visits[-1] = (name, visits[-1][1] + steps)
        elif name:
            visits.append((name, steps))
        before = (name, place)
    return visits


def fit_durations(visits: Iterable[Visit]) -> dict[str, Gamma]:
    """By their moments, as the paper does."""
    lengths = defaultdict(list)
    for name, steps in visits:
        lengths[name].append(steps)
    return {
        name: Gamma.of_moments(float(np.mean(own)), float(np.var(own)))
        for name, own in lengths.items()
        if len(own) >= FEWEST_VISITS
    }


def implied_durations(model: Model) -> dict[str, Gamma]:
    """From what the model knows of its states' durations, taken to be independent."""
    steps = np.arange(1, LONGEST_STAY + 1)
    logs = (steps - 1) * np.log(model.stay)[:, None]
    if model.durations is not None:
        shape, scale = model.durations.T[:, :, None]
        logs[: len(shape)] = (shape - 1) * np.log(steps) - steps / scale
    chances = np.exp(logs - logs.max(1, keepdims=True))
    chances /= chances.sum(1, keepdims=True)
    durations = {}
    for name, chains in _variants(model).items():
        total = reduce(np.convolve, (chances[states].mean(0) for states in chains.T))
        lengths = chains.shape[1] + np.arange(len(total))
        # A gamma's peak is its harmonic mean. Keeping that, and not the variance, gives usual speech a rate of 1.
        mean, peak = float(total @ lengths), 1 / float(total @ (1 / lengths))
        durations[name] = Gamma.of_moments(mean, mean * (mean - peak))
    return durations


def _variants(model: Model) -> dict[str, np.ndarray]:
    """Each unit's chains of states, one a row: in every context, and in either voice."""
    variants = {name: np.array([chain]) for name, chain in model.units.items()}
    if tree := model.tree:
        variants |= {
            name: tree.table[:, n].reshape(-1, tree.roots.shape[1]) for n, name in enumerate(tree.names)
        }
    twins = model.second_voice
    return {name: np.vstack([own, own + twins * (own <= twins)]) for name, own in variants.items()}


def average_peak(visits: Sequence[Visit], durations: dict[str, Gamma]) -> float:
    """The paper's equation 2: over 1 for fast speech, and 1 where nothing was said."""
    return float(np.mean([durations[name].peak / steps for name, steps in visits])) if visits else 1.0


def stretch(frames: Floats, factor: float) -> Floats:
    """`factor` times as many frames, by Lanczos interpolation."""
    if not len(frames):
        return frames
    places = (np.arange(max(round(len(frames) * factor), 1)) + 0.5) / factor - 0.5
    neighbours = np.floor(places).astype(int)[:, None] + np.arange(1 - LOBES, LOBES + 1)
    distances = places[:, None] - neighbours
    weights = np.sinc(distances) * np.sinc(distances / LOBES)
    weights /= weights.sum(1, keepdims=True)
    return np.einsum("fn,fnc->fc", weights.astype(np.float32), frames[neighbours.clip(0, len(frames) - 1)])
