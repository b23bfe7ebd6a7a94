"""How large a graph is, and about how much flash it takes."""

from dataclasses import dataclass

from edge_asr.graph.graph import Graph

_ARC_BYTES, _NODE_BYTES, _CHAIN_BYTES, _STATE_BYTES, _LABEL_BYTES = 8, 4, 2, 2, 16


@dataclass(frozen=True)
class GraphSize:
    nodes: int
    arcs: int
    chains: int
    chain_states: int
    labels: int
    string_bytes: int

    @classmethod
    def of(cls, graph: Graph) -> "GraphSize":
        labels = [each for label in graph.labels for each in (label, *label.extra)]
        strings = {text for label in labels for text in (label.word, label.intent, label.slot, label.written)}
        return cls(
            nodes=len(graph.final_cost),
            arcs=len(graph.arc_chain),
            chains=len(graph.chain_first) - 1,
            chain_states=len(graph.chain_states),
            labels=len(labels),
            string_bytes=sum(len(text.encode()) + 1 for text in strings.union(graph.final_intent) if text),
        )

    @property
    def estimated_bytes(self) -> int:
        """With 16-bit indices. An exported image has the exact figure."""
        return (
            _ARC_BYTES * self.arcs
            + _NODE_BYTES * self.nodes
            + _CHAIN_BYTES * self.chains
            + _STATE_BYTES * self.chain_states
            + _LABEL_BYTES * self.labels
            + self.string_bytes
        )
