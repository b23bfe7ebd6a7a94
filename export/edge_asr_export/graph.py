"""The graph's and the words' tables."""

import numpy as np

from edge_asr.graph.graph import Graph
from edge_asr_export.parts import Parts, fixed
from firmware_sim import format as fmt

_KINDS = {"name": fmt.NAME_SLOT, "number": fmt.NUMBER_SLOT, "digits": fmt.DIGITS_SLOT}
_DEAREST = 0x7FFF  # beyond every beam


class _Strings:
    def __init__(self) -> None:
        self.text, self._offsets = bytearray(1), {"": 0}

    def offset(self, string: str | None) -> int:
        string = (string or "").replace("\0", "")
        if string not in self._offsets:
            self._offsets[string] = len(self.text)
            self.text += string.encode(errors="replace") + b"\0"
        return self._offsets[string]


def _costs(nats: np.ndarray) -> np.ndarray:
    return fixed(np.minimum(nats, _DEAREST / 2**fmt.COST_BITS), fmt.COST_BITS)


def quantize_graph(graph: Graph) -> Parts:
    strings = _Strings()
    endings: dict[tuple[int, int, int], int] = {}
    node_endings = np.zeros(len(graph.node_first), np.int64)
    final_costs = _costs(graph.final_cost)
    for node in np.flatnonzero(np.isfinite(graph.final_cost)):
        ending = (int(final_costs[node]), strings.offset(graph.final_intent[node]), int(graph.complete[node]))
        node_endings[node] = endings.setdefault(ending, len(endings) + 1)
    rows = [(each, each is not label) for label in graph.labels for each in (label, *label.extra)]
    first_rows = np.cumsum([0, 1, *(1 + len(label.extra) for label in graph.labels)])
    labels = [
        (
            *map(strings.offset, (label.word, label.intent, label.slot)),
            _KINDS[label.kind] + is_extra * fmt.EXTRA_LABEL,
            strings.offset(label.written),
        )
        for label, is_extra in rows
    ]
    tables = {
        "chain_first": graph.chain_first,
        "chain_states": graph.chain_states,
        "nodes": np.stack([graph.node_first, node_endings], axis=1),
        "arcs": np.stack(
            [graph.arc_chain, graph.arc_target, _costs(graph.arc_cost), first_rows[graph.arc_label + 1]],
            axis=1,
        ),
        "endings": np.array([(0, 0, 0), *endings]),
        "grammars": np.array([(strings.offset(name), node) for name, node in graph.starts.items()]),
        "labels": np.array([(0, 0, 0, 0, 0), *labels]),
        "label_numbers": np.array([(1, 0), *((label.times, label.plus_milli) for label, _ in rows)]),
    }
    return Parts({}, tables | {"strings": np.frombuffer(strings.text, np.uint8)})
