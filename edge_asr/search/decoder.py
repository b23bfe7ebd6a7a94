"""The float decoder: one utterance's observations to its command and the evidence for it."""

from dataclasses import dataclass, field

import numpy as np

from edge_asr.arrays import Doubles, Floats, Indices
from edge_asr.grammar import Meaning, interpret
from edge_asr.graph.graph import SILENCE, Graph
from edge_asr.graph.states import write_out
from edge_asr.model.model import Model
from edge_asr.search.confidence import confidence, measure_cues
from edge_asr.search.pauses import searched_steps
from edge_asr.search.viterbi import Path, viterbi


@dataclass(frozen=True)
class Hypothesis:
    meaning: Meaning
    cost: float
    cues: Doubles
    confidence: float
    finished: bool  # whether no unfinished path is better
    has_speech: bool  # whether silence alone is no better
    start: float  # seconds
    end: float
    steps: np.ndarray = field(repr=False)  # the speech and its margins, less long pauses
    states: Indices = field(repr=False)  # at those steps
    chains: tuple[tuple[int, ...], ...] = field(repr=False)  # the states of each run between possible pauses


class Decoder:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._positions = write_out(graph)
        self._start = next(iter(graph.starts.values()))

    def decode(self, model: Model, observations: Floats) -> Hypothesis | None:
        """The best command, or None if the utterance is too short for any."""
        graph, costs = self.graph, model.costs(observations)
        steps = searched_steps(costs, model.steps(model.search.pause_ms))
        costs = costs[steps]
        path = viterbi(searchable(costs, model), self._positions, *model.transition_costs(), self._start)
        if path is None or not path.states.any():
            return None
        spoken, margin = np.flatnonzero(path.states != SILENCE), model.steps(model.search.margin_ms)
        window = slice(max(spoken[0] - margin, 0), spoken[-1] + 1 + margin)
        cues = measure_cues(
            costs[window], path.states[window], path.entered[window], path.cost - path.least_cost
        )
        labels = [graph.labels[label] for label in graph.arc_label[path.arcs] if label >= 0]
        return Hypothesis(
            meaning=interpret(labels, graph.final_intent[graph.arc_target[path.arcs[-1]]]),
            cost=path.cost,
            cues=cues,
            confidence=confidence(cues, model.confidence),
            finished=bool(np.isfinite(graph.final_cost[graph.arc_target[path.leading_arc]])),
            has_speech=bool(path.leading_arc != graph.node_first[self._start]),
            start=float(steps[spoken[0]] * model.step_seconds),
            end=float((steps[spoken[-1]] + 1) * model.step_seconds),
            steps=steps[window],
            states=path.states[window],
            chains=self._chains(path),
        )

    def _chains(self, path: Path) -> tuple[tuple[int, ...], ...]:
        graph, first = self.graph, self._positions.first
        chains: list[tuple[int, ...]] = [()]
        for arc in path.arcs[graph.arc_chain[path.arcs] != SILENCE]:
            chains[-1] += tuple(self._positions.states[first[arc] : first[arc + 1]].tolist())
            if graph.arc_chain[graph.node_first[graph.arc_target[arc]]] == SILENCE:
                chains.append(())
        return tuple(filter(None, chains))


def searchable(costs: Floats, model: Model) -> Floats:
    """The costs as the search counts them: silence has a ceiling of its own."""
    costs = costs.copy()
    costs[:, SILENCE] = np.minimum(costs[:, SILENCE], model.search.silence_ceiling)
    return costs
