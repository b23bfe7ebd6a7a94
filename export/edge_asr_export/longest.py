"""Fitting the longest utterance, which takes RAM, to the grammar."""

import logging
import math
from dataclasses import replace

import numpy as np

from edge_asr.config import require
from edge_asr_export.parts import Parts
from firmware_sim.image import Image, pack
from firmware_sim.native.budget import estimate_budget
from firmware_sim.search import CHAIN, FIRST_ARC, LABEL, SILENCE, TARGET

log = logging.getLogger(__name__)

MOST_STEPS, MOST_STATES = 4096, 2048  # that an image can hold
USUAL_SECONDS, USUAL_STATES = 8.0, 320  # for a grammar that repeats without end
SMALL_PARTS_KIB = (64, 80)
BRISK_SHARE = 0.6  # of the time that slow speech takes


def with_longest(parts: Parts, seconds: float | None) -> Parts:
    """`parts`, with room for so many seconds or, by default, for the longest command said slowly.

    The default stops short of that only to keep an image within 64 or 80 KiB of RAM, and only if brisk speech fits.
    """
    draft = pack(parts.parameters | {"memory_steps": 32, "longest_alignment": 3}, parts.tables)
    step = _step_seconds(draft)
    limit = USUAL_STATES * (2 if step < 0.015 else 1)
    usual = most_states(draft, repeat_up_to=limit)
    once = usual if usual < limit else most_states(draft)

    def holding(steps: int) -> Parts:
        sizes = {
            "memory_steps": min(max(steps, 32), MOST_STEPS),
            "longest_alignment": min(max(once, usual), MOST_STATES),
        }
        return replace(parts, parameters=parts.parameters | sizes)

    def parts_that_fit(steps: int) -> int:
        ram_bytes = estimate_budget(pack(holding(steps).parameters, parts.tables)).ram_bytes
        return sum(ram_bytes <= kib * 1024 for kib in SMALL_PARTS_KIB)

    if seconds is not None:
        fits = 0 < seconds <= MOST_STEPS * step
        require(
            fits, f"The longest utterance is {seconds} s. Give up to {MOST_STEPS * step:g} s for this model."
        )
        return holding(round(seconds / step))
    least, slow = round(min(1.5 + usual * 0.1, USUAL_SECONDS) / step), round(_slow_seconds(once) / step)
    frugal = slow <= least or (BRISK_SHARE * slow <= least and parts_that_fit(least) > parts_that_fit(slow))
    return holding(least if frugal else slow)


def warn_if_too_short(image: Image) -> None:
    p, step, states = image.parameters, _step_seconds(image), most_states(image)
    seconds = _slow_seconds(states)
    if states > p.longest_alignment or seconds > MOST_STEPS * step:
        log.warning(
            'The longest command is more than a device can hold, and would be "too long". Split it up.'
        )
    elif round(seconds / step) > p.memory_steps:
        log.warning(
            f"Said slowly, the longest command takes about {seconds:.0f} s, and the device remembers "
            f'{p.memory_steps * step:g} s, so it would be "too long". If you have the RAM, export with '
            f"--longest {min(math.ceil(seconds), MOST_STEPS * step):g}."
        )


def most_states(image: Image, repeat_up_to: int = 0) -> int:
    """The states of the longest command, with every silence and one hesitation.

    What may repeat is said once; or, with `repeat_up_to`, as often as fits in so many states.
    """
    t = image.tables
    firsts, arcs = t.nodes[:, FIRST_ARC].astype(int), t.arcs.astype(int)
    source, target = np.repeat(np.arange(len(firsts) - 1), np.diff(firsts)), arcs[:, TARGET]
    sizes = np.diff(t.chain_first.astype(int))[arcs[:, CHAIN]] + (arcs[firsts[target], CHAIN] == SILENCE)
    fillers = (source == target) & (arcs[:, LABEL] == 0)
    onward, starts, limit = ~fillers, t.grammars[:, 1], repeat_up_to or 2 * MOST_STATES
    if not repeat_up_to:
        onward &= _leads_on(source, target, starts)
    longest, before = np.zeros((2, len(firsts) - 1), int)
    longest[starts] = 1
    while longest.max() < limit and not np.array_equal(before, longest):
        before = longest.copy()
        taken = onward & (before[source] > 0)
        np.maximum.at(longest, target[taken], before[source[taken]] + sizes[taken])
    return min(int(longest.max() + 2 * sizes[fillers].max(initial=0)), limit)


def _leads_on(source: np.ndarray, target: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Whether each arc is left once the loops are cut. Inside a loop, those that lead away from the start are."""
    from scipy.sparse import csgraph, csr_matrix  # slow to import, and most grammars are short

    links = csr_matrix((np.ones(len(source)), (source, target)), shape=(source[-1] + 1,) * 2)
    loop = csgraph.connected_components(links, connection="strong")[1]
    depth = csgraph.dijkstra(links, indices=starts, unweighted=True, min_only=True)
    return (loop[source] != loop[target]) | (depth[source] < depth[target])


def _slow_seconds(states: int) -> float:
    """About a second a digit, with the part of each pause that is remembered."""
    return 1.5 + 0.07 * states


def _step_seconds(image: Image) -> float:
    return image.stride * image.parameters.hop / image.rate
