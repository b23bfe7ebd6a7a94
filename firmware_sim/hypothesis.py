"""From the search's best paths to an utterance: its place in time, and why it might be rejected."""

from collections.abc import Callable
from typing import NamedTuple

from firmware_sim.backtrace import Path
from firmware_sim.history import History
from firmware_sim.result import LOW_CONFIDENCE, NO_SPEECH, TOO_LONG, UNFINISHED
from firmware_sim.search import Search

Span = tuple[int, int]  # a first step, and the one after the last
SecondPass = Callable[[Span], int | None]  # gives a window's confidence in Q15, if the path fits in it


class Hypothesis(NamedTuple):
    """An utterance, before it is accepted or rejected. Spans count kept steps, unless they say otherwise."""

    path: Path
    confidence_q15: int
    reason: str  # to give if it is rejected
    usable: bool  # whether it is a whole command, and was aligned
    steps: Span  # of the speech, in steps of the stream
    speech_begin: int
    window: Span  # the speech and its margins
    searched: Span  # all that the search saw


def hypothesize(history: History, search: Search, path: Path, leader: Path, judge: SecondPass) -> Hypothesis:
    """`path` is the search's best whole command, and `leader` is its best path of all."""
    origin, margin = history.kept - int(search.state.steps), int(search.p.margin_steps)
    begin, end = origin + path.begin, origin + path.end
    searched = (max(origin - margin, int(history.state.floor), history.oldest), history.kept)
    window = (max(begin - margin, searched[0]), min(end + margin, history.kept))
    if not path.arcs:
        return Hypothesis(path, 0, NO_SPEECH, False, (0, 0), searched[0], window, searched)
    confidence = judge(window) if path.ending and begin >= history.oldest else None
    if confidence is None:
        reason = TOO_LONG if path.ending else UNFINISHED
    else:
        reason = NO_SPEECH if not leader.arcs else LOW_CONFIDENCE if leader.ending else UNFINISHED
    times = (history.time(begin), history.time(end - 1) + 1)
    return Hypothesis(path, confidence or 0, reason, confidence is not None, times, begin, window, searched)
