"""The endpointer: when an utterance is over. It sees one `Progress` a step, and nothing else of the search."""

from typing import NamedTuple

from firmware_sim.constants import MOST_STEPS
from firmware_sim.fixed import Record, kernel, records
from firmware_sim.search import CHAIN, COMPLETE, ENDING, SILENCE, TARGET, Graph

CONTINUE, END, RESTART = range(3)  # RESTART drops all paths, and gives no result


class Progress(NamedTuple):
    search_steps: int
    calm_steps: int  # in a row
    paused: bool  # whether this step was left out of the search
    started: bool  # whether the best path has left its first arc
    in_silence: bool  # whether it is in silence now
    finished: bool  # whether its arc ends a command
    complete: bool  # whether no longer command goes on from there


def new_endpointer() -> Record:
    """Its state: the best path's `silent` steps in a row, and the search step of its speech's `onset`."""
    return records(1, "silent onset")[0]


@kernel
def progress_on(graph: Graph, arc: int, started: bool, steps: int, calm_steps: int, paused: bool) -> Progress:
    """Of a search whose best path is on `arc`."""
    in_silence, ending = graph.arcs[arc, CHAIN] == SILENCE, graph.nodes[graph.arcs[arc, TARGET], ENDING]
    complete = graph.endings[ending, COMPLETE] > 0
    return Progress(steps, calm_steps, paused, started, in_silence, ending > 0, complete)


@kernel
def decide(state: Record, p: Record, now: Progress) -> int:
    full = now.search_steps == MOST_STEPS
    if now.in_silence and not now.started:
        # Half a command from long ago must not wait for its other half.
        stale = now.calm_steps == p.unfinished_steps or full
        state.silent, state.onset = 0, 0 if stale else now.search_steps
        return RESTART if stale else CONTINUE
    state.silent = state.silent + 1 if now.in_silence or now.paused else 0
    if full or state.silent >= p.unfinished_steps or now.search_steps - state.onset >= p.memory_steps:
        return END
    wait = p.complete_steps if now.complete else p.extendable_steps
    # Calm steps count here, not silent ones: a path that must pay to enter silence leads only later.
    return END if now.in_silence and now.finished and now.calm_steps >= wait else CONTINUE
