"""Checks that make an image safe to run: after them no index leaves its table, and no sum its bits."""

from types import SimpleNamespace

import numpy as np

from firmware_sim import format as fmt
from firmware_sim.errors import DeviceError


def check_image(parameters: SimpleNamespace, tables: SimpleNamespace) -> None:
    for name, least, most, _ in fmt.PARAMETERS:
        value = getattr(parameters, name)
        _require(least <= value <= most, f"{name} is {value}, outside {least} to {most}")
    channels = _check_front_end(parameters, tables)
    dimension = _check_layers(tables, channels)
    _check_gaussians(parameters, tables, dimension)
    _check_graph(tables)
    _check_words(tables)


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise DeviceError(
            f"not a valid image: {fault}. Export it again, from a model within the documented limits."
        )


def _within(values: np.ndarray, least: int, most: int) -> bool:
    return not values.size or (least <= int(values.min()) and int(values.max()) <= most)


def _divides(first: np.ndarray, total: int, least: int, most: int) -> bool:
    """Whether `first` cuts `total` things into runs of an allowed length."""
    sizes = np.diff(first.astype(np.int64))
    return len(first) >= 2 and first[0] == 0 and first[-1] == total and _within(sizes, least, most)


def _check_front_end(parameters: SimpleNamespace, t: SimpleNamespace) -> int:
    bins, bands = len(t.fft_order), len(t.mel_edges) - 2
    _require(
        len(t.log2_q8) == len(t.exp2_q15) == 256 and _within(t.exp2_q15, 1 << 14, 1 << 15), "its log tables"
    )
    _require(bins in (128, 256, 512) and sorted(t.fft_order.tolist()) == list(range(bins)), "its FFT order")
    lengths_q30 = (t.twiddles_q15.astype(np.int64) ** 2).sum(1)
    _require(
        len(lengths_q30) == bins * 3 // 2 and _within(lengths_q30, 0, fmt.TWIDDLE_LIMIT_Q30), "its twiddles"
    )
    _require(
        parameters.hop <= len(t.window_q15) <= 2 * bins and _within(t.window_q15, 0, 32767), "its window"
    )
    _require(4 <= bands <= 64 and len(t.mel_rise_q8) == bins, "its mel filters")
    _require(
        _within(t.mel_edges, 1, bins) and _within(np.diff(t.mel_edges.astype(int)), 0, bins), "its mel edges"
    )
    entries = (2 * fmt.REMAINDER_SPAN_Q8 >> fmt.REMAINDER_STEP_BITS) + 1
    _require(
        len(t.remainder_q8) in (0, entries) and _within(t.remainder_q8, -4096, 4096), "its subtraction table"
    )
    _require(len(t.cosines_q15) % bands == 0 and len(t.cosines_q15) <= bands * bands, "its cosines")
    return len(t.cosines_q15) // bands or bands


def _check_layers(t: SimpleNamespace, channels: int) -> int:
    _require(1 <= len(t.layers) <= 64, "its number of layers")
    widths, weights = [channels], 0
    for number, (outputs, taps, stride, dilation, groups, relu, skip) in enumerate(t.layers.tolist()):
        fits = 1 <= outputs <= 1024 and 1 <= taps <= 64 and 1 <= dilation <= 64 and relu <= 1
        fits &= 1 <= stride <= (1 if number else 8)
        fits &= groups >= 1 and outputs % groups == 0 and widths[-1] % groups == 0
        fits &= skip == 0 or (skip <= number and widths[-skip] == outputs)
        _require(fits, f"the shape of layer {number}")
        row = taps * widths[-1] // groups
        _require(row <= (fmt.MOST_INPUTS if number else fmt.MOST_FIRST_INPUTS), f"layer {number} is too wide")
        weights += outputs * row
        widths.append(outputs)
    _require(len(t.weights) == weights and len(t.outputs) == sum(widths[1:]), "its number of weights")
    _require(widths[-1] <= 64, "its observations have more than 64 dimensions")
    return widths[-1]


def _check_gaussians(parameters: SimpleNamespace, t: SimpleNamespace, dimension: int) -> None:
    count = len(t.gaussian_costs)
    _require(
        _divides(t.state_first, count, 1, count) and len(t.transitions) == len(t.state_first) - 1,
        "its states",
    )
    _require(len(t.transitions) >= 2 and parameters.adaptable <= count, "its number of Gaussians")
    size = count * dimension
    _require(
        len(t.means_q4) == size and {len(t.anchors_q4), len(t.inverse_deviations)} <= {0, size},
        "its Gaussians",
    )
    _require(
        all(_within(table, -fmt.MEAN_LIMIT, fmt.MEAN_LIMIT) for table in (t.means_q4, t.anchors_q4)),
        "its means",
    )
    _require(_within(t.gaussian_costs, 0, 1 << 24), "its Gaussians' costs")
    _require(
        _within(t.transitions, 0, parameters.beam - parameters.cost_ceiling - 1), "its beam is too narrow"
    )
    _require(t.transitions[0, 0] == 0, "staying in silence has a cost")
    _require(
        len(t.cue_weights_q12) == fmt.CUES + 1 and _within(t.cue_weights_q12, -1 << 24, 1 << 24),
        "its confidence",
    )
    _require(parameters.links >= 2 * parameters.tokens, "it has too few links")


def _check_graph(t: SimpleNamespace) -> None:
    _require(_divides(t.chain_first, len(t.chain_states), 1, fmt.LONGEST_CHAIN), "a word has too many states")
    _require(t.chain_first[1] == 1 and t.chain_states[0] == 0, "its silence chain")
    _require(_within(t.chain_states[1:], 1, len(t.transitions) - 1), "its chains' states")
    nodes = len(t.nodes) - 1
    _require(len(t.arcs) < 1 << 24 and _divides(t.nodes[:, 0], len(t.arcs), 1, len(t.arcs)), "its nodes")
    _require(_within(t.nodes[:, 1], 0, len(t.endings) - 1), "its nodes' endings")
    limits = (len(t.chain_first) - 2, nodes - 1, 0x7FFF, len(t.labels) - 1)
    _require(all(_within(column, 0, most) for column, most in zip(t.arcs.T, limits, strict=True)), "its arcs")
    _require(_within(t.endings[:, 0], 0, 0x7FFF), "its endings")
    _require(len(t.grammars) and _within(t.grammars[:, 1], 0, nodes - 1), "its grammars")
    first_arcs = t.arcs[t.nodes[t.grammars[:, 1], 0]]
    _require(not first_arcs[:, 0].any(), "a grammar starts with no silence")


def _check_words(t: SimpleNamespace) -> None:
    _require(len(t.strings) and t.strings[0] == 0 and t.strings[-1] == 0, "its strings")
    offsets = (t.labels[:, [0, 1, 2, 4]], t.endings[:, 1], t.grammars[:, 0])
    _require(all(_within(column, 0, len(t.strings) - 1) for column in offsets), "a string lies outside it")
    _require(
        len(t.label_numbers) == len(t.labels)
        and _within(t.labels[:, 3], 0, fmt.EXTRA_LABEL + fmt.DIGITS_SLOT),
        "its labels",
    )
    _require(_within(t.label_numbers[:, 0], -1 << 20, 1 << 20), "a number is too large")
