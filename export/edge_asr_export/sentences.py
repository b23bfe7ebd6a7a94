"""The sentences that one grammar of an image allows."""

from functools import cache

from edge_asr.scoring.trials import Words
from firmware_sim.arguments import start_node
from firmware_sim.image import Image
from firmware_sim.search import ENDING, FIRST_ARC, LABEL, TARGET, Graph


class Sentences:
    def __init__(self, image: Image, grammar: str) -> None:
        self.image, self.graph, self.start = image, Graph.of(image), start_node(image, grammar)
        self.leaving = cache(self._leaving)

    def __contains__(self, words: Words) -> bool:
        reached = [(self.start, 0)]
        seen = set(reached)
        for node, done in reached:
            if done == len(words) and self.graph.nodes[node, ENDING]:
                return True
            for _, target, more in self.leaving(node):
                place = (target, done + len(more))
                if words[done : done + len(more)] == more and place not in seen:
                    seen.add(place)
                    reached.append(place)
        return False

    def _leaving(self, node: int) -> list[tuple[int, int, Words]]:
        """Each arc from `node`, with its target and the words that it adds."""
        arcs, labels = self.graph.arcs, self.graph.labels
        return [
            (arc, int(arcs[arc, TARGET]), tuple(self.image.string(int(labels[arcs[arc, LABEL], 0])).split()))
            for arc in range(*self.graph.nodes[node : node + 2, FIRST_ARC])
        ]
