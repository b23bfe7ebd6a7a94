"""The recognition pipeline, from PCM to a path with its confidence."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

from firmware_sim.alignment import aligned_states
from firmware_sim.backtrace import Path, best_finished, best_path
from firmware_sim.confidence import confidence_q15, measure_cues
from firmware_sim.constants import MOST_STEPS
from firmware_sim.endpoint import END, RESTART, decide, new_endpointer, progress_on
from firmware_sim.fixed import Integers, Record, kernel
from firmware_sim.gaussians import Gaussians
from firmware_sim.history import History, is_pause, keep
from firmware_sim.hypothesis import Hypothesis, Span, hypothesize
from firmware_sim.image import Image
from firmware_sim.normalization import Normalization
from firmware_sim.projection import Projection
from firmware_sim.search import ANY_TEXT, NO_LINK, Search, advance, restart
from firmware_sim.spectrum import Spectrum
from firmware_sim.subtraction import Subtraction

BLOCK_FRAMES = 256  # audio is worked on in blocks, so that memory stays flat; no result depends on their size


class Pipeline:
    """Every stage is an attribute. Set `trace` to `defaultdict(list)`, and each stage's output collects there."""

    def __init__(self, image: Image, means_q4: Integers) -> None:
        self.image = image
        self.means_q4 = means_q4  # adaptation changes them in place
        self.spectrum = Spectrum(image)
        self.subtraction = Subtraction(image)
        self.normalization = Normalization(image)
        self.projection = Projection(image)
        self.gaussians = Gaussians(image)
        self.history = History.of(image)
        self.search = Search.of(image)
        self.endpointer = new_endpointer()
        self.trace: defaultdict[str, list[Integers]] | None = None

    def channel(self) -> dict[str, Integers]:
        """The state that outlasts an utterance, which a profile saves."""
        return vars(self.subtraction.state) | vars(self.normalization.state)

    def start_stream(self, node: int) -> None:
        self.spectrum.restart()
        self.projection.restart()
        self.restart_search(node)
        clock = self.history.state
        clock.now, clock.calm, clock.rest, clock.floor = 0, 0, 0, clock.kept

    def restart_search(self, node: int, after_command: bool = False) -> None:
        """Drop all paths and go on with the same stream."""
        restart(self.search.state, node)
        self.endpointer.silent = self.endpointer.onset = 0
        if after_command:
            self.history.state.rest, self.history.state.floor = (
                self.image.parameters.rest_steps,
                self.history.kept,
            )

    def feed(self, pcm: Integers, listening: bool) -> Iterator[Hypothesis]:
        """If `listening`, pause at the end of each utterance; the caller must then `restart_search`."""
        block = BLOCK_FRAMES * self.image.parameters.hop
        for begin in range(0, len(pcm), block):
            levels_q8 = self.spectrum.feed(pcm[begin : begin + block])
            noise_q8, left_q8 = self.subtraction.feed(levels_q8)
            features_q10 = self.normalization.feed(left_q8)
            self._note(levels=levels_q8, noise=noise_q8, subtracted=left_q8, features=features_q10)
            yield from self.decode(self._project(features_q10), listening)

    def finish(self) -> Hypothesis:
        """The stream has ended: run the look-ahead out, and answer."""
        list(self.decode(self._project(self.projection.padding()), listening=False))
        return self.conclude()

    def partial(self) -> Path:
        return best_path(self.search)

    def decode(self, observations: Integers, listening: bool) -> Iterator[Hypothesis]:
        while len(observations):
            costs = self.gaussians.costs(observations, self.means_q4)
            taken, over = _decode(
                self.history, self.search, self.endpointer, observations, costs, listening, ANY_TEXT
            )
            self._note(costs=costs[:taken])
            observations = observations[taken:]
            if over:
                yield self.conclude()

    def conclude(self) -> Hypothesis:
        path = best_finished(self.search)
        return hypothesize(self.history, self.search, path, self.partial(), partial(self._second_pass, path))

    def _second_pass(self, path: Path, window: Span) -> int | None:
        """The confidence in Q15, unless the path cannot be aligned."""
        tables = self.image.tables
        costs = self.gaussians.costs(self.history.recall(*window), self.means_q4)
        states, positions = aligned_states(self.image, self.search.graph, path.arcs, costs)
        if not len(states):
            return None
        cues_q8 = measure_cues(costs, states, positions, path.gap, tables.log2_q8, tables.exp2_q15)
        self._note(states=states, cues=cues_q8)
        return confidence_q15(cues_q8, tables.cue_weights_q12, tables.exp2_q15)

    def _project(self, features_q10: Integers) -> Integers:
        outputs, observations = self.projection.feed(features_q10)
        self._note(**{f"layer {n}": values for n, values in enumerate(outputs)}, observations=observations)
        return observations

    def _note(self, **stages: Integers) -> None:
        if self.trace is not None:
            for stage, values in stages.items():
                self.trace[stage].append(np.array(values))


@kernel
def _decode(
    history: History,
    search: Search,
    endpointer: Record,
    observations: Integers,
    costs: Integers,
    listening: bool,
    no_text: Integers,
) -> tuple[int, bool]:
    """Take steps until they run out or, if `listening`, an utterance ends. Returns how many, and whether one did."""
    clock, state = history.state, search.state
    for step in range(len(costs)):
        clock.now += 1
        if clock.rest:
            clock.rest -= 1
            continue
        paused = is_pause(clock, search.p, costs[step])
        if not paused and state.steps < MOST_STEPS:
            keep(history, observations[step])
            advance(search, costs[step], no_text)
        if listening and state.token_count:
            best = search.tokens[state.best]
            progress = progress_on(
                search.graph, best.arc, best.link != NO_LINK, state.steps, clock.calm, paused
            )
            decision = decide(endpointer, search.p, progress)
            if decision == END:
                return step + 1, True
            if decision == RESTART:
                restart(state, state.start)
    return len(costs), False
