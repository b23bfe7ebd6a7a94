"""The one description of the C runtime's arena. `easr_layout.h` is made from it, and it gives sizes with no compiler.

Sizes are formulas that Python and C read alike. In them `p` is the parameters, `rows` is each table's length, and
`image` has the dimensions of an `Image`. A block is padded to 8 bytes, and is named after the pointer to it.
"""

from types import SimpleNamespace
from typing import Any

from firmware_sim.image import Image

HANDLE_BYTES, HANDLE_POINTERS = 448, 64

SIZES = {
    "index_bytes": "2 + 2 * p.wide",
    "moves_bytes": "(p.memory_steps + 2) // 3 * ((p.longest_alignment + 3) // 4)",  # enough for three passes
    "most_candidates": "p.tokens * 3 // 2",
    "candidate_bytes": "padded(max(8 * most_candidates, 2 * p.links))",
    "buckets": "256",
    "pruning_bytes": "candidate_bytes + 2 * buckets + 4 * min(p.tokens, rows.nodes)",
    "layer_bytes": "(4 + 2 * image.kept_layers) * image.widest_layer + 2 * image.longest_row",
    "second_pass_bytes": "max(2 * max(p.memory_steps, rows.state_first), index_bytes * (p.links + 1))",
    "stage_bytes": "max(max(8 * rows.fft_order, layer_bytes), max(pruning_bytes, second_pass_bytes))",
    "work_bytes": "max(search_bytes, max(alignment_bytes, mllr_bytes))",
    # Feedback during a search runs MLLR from the end of the search's blocks on, into the scratch.
    "scratch_bytes": "padded(max(stage_bytes, mllr_scratch_bytes + max(search_bytes + mllr_bytes - work_bytes, 0)))",
}
# What lasts, by the part of the budget that it counts in.
STATE = {
    "front end": {
        "spectrum.samples": "2 * rows.window_q15",
        "subtraction.smoothed_q16": "4 * image.bands",
        "subtraction.noise_q16": "4 * image.bands",
        "subtraction.unconfirmed": "image.bands",
        "normalization.mean_q16": "4 * image.channels",
        "normalization.variance_q16": "4 * image.channels",
    },
    "projection": {
        "projection.oldest": "2 * rows.layers",
        "projection.histories": "2 * image.remembered_inputs",
    },
    "Gaussians": {"gaussians.means_q4": "2 * rows.means_q4", "gaussians.costs": "4 * rows.gaussian_costs"},
    "utterance": {
        "history.observations": "p.memory_steps * image.dimension",
        "history.summaries": "4 * p.memory_steps",
        "history.times": "4 * p.memory_steps",
        "hypothesis_arcs": "index_bytes * p.memory_steps",
    },
    "adaptation": {
        "adaptation.settled_counts_q4": "2 * p.adaptable",
        "adaptation.settled_q7": "2 * p.adaptable * image.dimension",
        "adaptation.last_counts": "2 * p.adaptable",
        "adaptation.last_q7": "2 * p.adaptable * image.dimension",
    },
}
# The first three take turns in the work area, and the last lies at the end of the scratch.
OVERLAYS = {
    "search": {
        "search.tokens": "8 * (p.tokens + 1)",
        "search.links": "6 * p.links",
        "search.link_tops": "p.wide * p.links",
    },
    "alignment": {
        "alignment.held": "4 * p.longest_alignment",
        "alignment.chain": "2 * p.longest_alignment",
        "alignment.positions": "2 * p.memory_steps",
        "alignment.moves": "moves_bytes",
    },
    "mllr": {"centre_q4": "4 * image.dimension", "factor_q22": "2 * image.dimension * (image.dimension + 1)"}
    | {
        "own_q20": "4 * p.adaptable",
        "shares_q20": "4 * p.adaptable",
        "blends": "4 * p.adaptable",
        "doubts_q15": "2 * p.adaptable",
    },
    "mllr_scratch": {
        "sums": "8 * image.dimension",
        "row_q20": "4 * image.dimension",
        "residuals_q7": "2 * p.adaptable",
    },
}


def arena_parts(image: Image, pointer_bytes: int = 4) -> dict[str, int]:
    """Bytes by component. They add up to what `easr_arena_size` gives on a core with such pointers."""
    rows = SimpleNamespace(**{name: len(table) for name, table in vars(image.tables).items()})
    sizes = _Sizes(p=image.parameters, rows=rows, image=image, min=min, max=max, padded=lambda n: n + -n % 8)
    parts = {"handle": HANDLE_BYTES + HANDLE_POINTERS * pointer_bytes}
    parts |= {part: sizes.total(blocks) for part, blocks in STATE.items()}
    return parts | {"search": sizes["work_bytes"], "scratch": sizes["scratch_bytes"]}


class _Sizes(dict[str, Any]):
    def __missing__(self, name: str) -> int:
        return (
            eval(SIZES[name], {}, self)
            if name in SIZES
            else self.total(OVERLAYS[name.removesuffix("_bytes")])
        )

    def total(self, blocks: dict[str, str]) -> int:
        return sum(eval(f"padded({formula})", {}, self) for formula in blocks.values())
