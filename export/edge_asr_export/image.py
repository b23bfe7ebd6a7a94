"""A float model and its grammars to a device image."""

import logging
import math
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from edge_asr.errors import InputError
from edge_asr.graph.graph import Graph
from edge_asr.graph.prepare import GrammarSource, graph_for
from edge_asr.lexicon import Lexicon
from edge_asr.model.model import Model
from edge_asr.search.pauses import PAUSE_MARGIN
from edge_asr_export.acoustic import quantize_gaussians, quantize_projection
from edge_asr_export.front_end import quantize_front_end
from edge_asr_export.graph import quantize_graph
from edge_asr_export.longest import with_longest
from edge_asr_export.parts import Parts, fixed
from firmware_sim import format as fmt
from firmware_sim.errors import DeviceError
from firmware_sim.image import Image, pack

log = logging.getLogger(__name__)

REST_MS = 120
LINKS_A_TOKEN = 2


def build_image(
    model: Model,
    grammar: GrammarSource | Sequence[GrammarSource] | None = None,
    *,
    lexicon: Lexicon | None = None,
    wake: str | None = None,
    strict: bool = False,
    longest_seconds: float | None = None,
) -> Image:
    """Quantize `model` and compile `grammar` for it. Equal arguments give equal bytes.

    A grammar is a shipped name, a file or a `Grammar`; the device can switch between several. `wake` is a
    phrase that must come before each command. `strict` refuses words that no lexicon has. The longest
    utterance, which takes RAM, is fitted to the grammar unless `longest_seconds` gives it.

    Example:
        >>> from edge_asr import grammar_from_commands, load_model
        >>> image = build_image(load_model("phones-en-v2"), grammar_from_commands(["lights on", "lights off"]))
        >>> image.rate
        16000
    """
    graph = graph_for(model, grammar, lexicon=lexicon, wake=wake, strict=strict)
    return pack_image(quantize(model, graph, longest_seconds))


def quantize(model: Model, graph: Graph, longest_seconds: float | None = None) -> Parts:
    if model.projection.host_only:
        raise InputError(
            "PLP and hybrid scoring run only on the host. Use --engine float, or train the device form: "
            "--recipe multiband."
        )
    acoustic = quantize_front_end(model.front_end) | quantize_projection(model) | quantize_gaussians(model)
    parts = acoustic | quantize_graph(graph) | _decoding(model, graph) | _adaptation(model)
    with _refusing():
        return with_longest(parts | Parts({"model_id": _model_id(acoustic)}, {}), longest_seconds)


def pack_image(parts: Parts) -> Image:
    for name, share in parts.saturated.items():
        if share:
            log.warning(
                f"Quantizing clipped {share:.2%} of {name}. Compare --engine sim with --engine float."
            )
    with _refusing():
        return pack(parts.parameters, parts.tables)


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except DeviceError as error:
        raise InputError(f"This model and grammar do not fit the device: {error}") from error


def _decoding(model: Model, graph: Graph) -> Parts:
    search, endpoint = model.search, model.endpoint
    positions = int(np.diff(graph.chain_first)[graph.arc_chain].sum())
    tokens = max(min(search.tokens, positions), 16)
    costs = ("cost_ceiling", "silence_ceiling", "beam")
    parameters = {name: int(fixed(getattr(search, name), fmt.COST_BITS)) for name in costs} | {
        "tokens": tokens,
        "links": LINKS_A_TOKEN * tokens + 64,
        "pause_steps": model.steps(search.pause_ms),
        "pause_margin": int(fixed(PAUSE_MARGIN, fmt.COST_BITS)),
        "margin_steps": model.steps(search.margin_ms),
        "complete_steps": model.steps(endpoint.complete_ms),
        "extendable_steps": model.steps(endpoint.extendable_ms),
        "unfinished_steps": model.steps(endpoint.unfinished_ms),
        "rest_steps": model.steps(REST_MS),
        "threshold_q15": int(fixed(model.confidence.threshold, 15)),
    }
    weights = [*(model.confidence.weights or [0] * fmt.CUES), model.confidence.bias]
    return Parts(parameters, {"cue_weights_q12": fixed(np.array(weights) / math.log(2), 12)})


def _adaptation(model: Model) -> Parts:
    options = model.adaptation.in_effect()
    values = {
        "guarded": fixed(options.guarded),
        "alpha_q12": fixed(options.alpha, 12),
        "offset_prior_q4": fixed(options.offset_prior, 4),
        "first_mllr_q4": fixed(options.first_mllr, 4),
        "prior_q8": fixed(options.prior / (len(model.gaussians.means) - model.enrolled), 8),
        "most_count_q4": fixed(options.most_count, 4),
        "mllr_count_q4": fixed(options.mllr_count, 4),
        "memory_q15": fixed(options.memory, 15),
        "doubt_q15": fixed(options.doubt, 15),
        "least_confidence_q15": fixed(options.least_confidence, 15),
        "trust_q8": fixed(options.trust, 8),
    }
    return Parts({name: int(value) for name, value in values.items()}, {})


def _model_id(acoustic: Parts) -> int:
    """A checksum of what gives a profile's numbers their meaning: not the grammar, nor enrolled words."""
    tables, checksum = acoustic.tables, 0
    own = slice(acoustic.parameters["adaptable"])
    decisive: Sequence[np.ndarray] = [
        *(
            tables[name]
            for name in ("window_q15", "mel_edges", "cosines_q15", "layers", "weights", "outputs")
        ),
        *(tables[name][own] for name in ("means_q4", "anchors_q4")),
    ]
    for table in decisive:
        checksum = zlib.crc32(np.asarray(table, "<i4").tobytes(), checksum)
    return int(np.uint32(checksum).view(np.int32))
