"""Where each word and sound of a path lies, and how well it fits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from firmware_sim.alignment import align, chain_of
from firmware_sim.format import COST_BITS
from firmware_sim.image import Image
from firmware_sim.search import LABEL, SILENCE, Graph

FILLER, WAKE = "(filler)", "(wake phrase)"


@dataclass(frozen=True)
class AlignedUnit:
    name: str
    start: float  # seconds
    end: float
    surprise: float  # the mean over its steps of minus the state's log posterior, in nats
    sounds: tuple["AlignedUnit", ...] = ()  # of a word: its phones, or its states if they have no names


def aligned_words(
    image: Image, arcs: Sequence[int], costs: np.ndarray, steps: np.ndarray, phones: Mapping[int, str]
) -> list[AlignedUnit]:
    """The device's second pass. `costs` has a row for each of `steps`, and `phones` names states."""
    if not arcs:
        return []
    graph, seconds = Graph.of(image), image.stride * image.parameters.hop / image.rate
    chain = chain_of(graph, arcs)
    if chain[-1] != SILENCE:  # a path that stops inside a word; `align` may skip the last position
        chain = np.append(chain, np.int32(SILENCE))
    positions = align(costs, chain, graph.transitions, image.parameters.silence_ceiling)
    if not len(positions):
        return []
    nats = costs / 2**COST_BITS
    surprises = nats[np.arange(len(nats)), chain[positions]] + np.log(np.exp(-nats).sum(1))

    def unit(name: str, places: Sequence[int], sounds: tuple[AlignedUnit, ...] = ()) -> AlignedUnit:
        own = np.flatnonzero(np.isin(positions, places))
        start, end = steps[own[0]] * seconds, (steps[own[-1]] + 1) * seconds
        return AlignedUnit(name, float(start), float(end), float(surprises[own].mean()), sounds)

    spoken = np.flatnonzero(chain != SILENCE)
    arc_at = dict(
        zip(spoken.tolist(), np.repeat(arcs, [len(graph.states(arc)) for arc in arcs]), strict=True)
    )
    words = []
    for own in np.split(spoken, np.flatnonzero(np.diff(spoken) > 1) + 1):  # a silence may follow each word
        places = own.tolist()
        labels = [
            label for arc in dict.fromkeys(arc_at[p] for p in places) if (label := graph.arcs[arc, LABEL])
        ]
        text = " ".join(image.string(int(graph.labels[label, 0])) for label in labels).strip()
        runs = groupby(places, lambda place: phones.get(int(chain[place]), place))
        sounds = tuple(unit(name if isinstance(name, str) else "", list(run)) for name, run in runs)
        words.append(unit(text or (WAKE if labels else FILLER), places, sounds))
    return words
