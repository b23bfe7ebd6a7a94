"""Recognizing the files that release 0.1 exported, which kept no record of them.

Its fixed files are known by their digests. The others follow from the image, so they are made again.
"""

import json
import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import onnx
from google.protobuf.message import DecodeError

from edge_asr_export.c_sources import model_source
from edge_asr_export.golden import golden_files
from edge_asr_export.manifest import Digests, digest
from edge_asr_export.onnx.recognizer import IMAGE_KEY, fingerprint
from firmware_sim.errors import DeviceError
from firmware_sim.image import FILE_NAME, LARGEST_IMAGE, Image

_HEADER = """/* Written by `edge-asr export`. */
#ifndef EASR_MODEL_H
#define EASR_MODEL_H

#include <stdint.h>

#define EASR_MODEL_BYTES {size}
#define EASR_MODEL_RATE {rate}
#define EASR_MODEL_ARENA_BYTES ({arena} + 64 * sizeof(void *)) /* a multiple of 8 */

#ifdef __cplusplus
extern "C" const uint32_t easr_model[];
#else
extern const uint32_t easr_model[];
#endif

#endif
"""


def written_files(folder: Path) -> Digests:
    """Nothing, unless the folder holds that release's runtime or an image."""
    written: Digests = json.loads(Path(__file__).with_suffix(".json").read_text())
    if not any(digest(_read(folder / name)) == written[name] for name in written if "/" in name):
        written = {}
    for image in _images(folder):
        header = _HEADER.format(size=len(bytes(image)), rate=image.rate, arena=_arena_bytes(image))
        made = {FILE_NAME: bytes(image), "model.c": model_source(image).encode(), "model.h": header.encode()}
        for name, content in (made | golden_files(image)).items():
            if name not in written or content == _read(folder / name):
                written[name] = digest(content)
        for name in ("recognizer.onnx", "acoustic.onnx"):
            if _is_graph_of(image, content := _read(folder / name)):
                written[name] = digest(content)
    return written


def _read(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() and path.stat().st_size < LARGEST_IMAGE else b""


def _images(folder: Path) -> list[Image]:
    """There are two if that release was stopped in the middle of an export."""
    words = [int(word, 16) for word in re.findall(rb"0x([0-9a-f]{8}),", _read(folder / "model.c"))]
    images = []
    for blob in dict.fromkeys((_read(folder / FILE_NAME), np.array(words, "<u4").tobytes())):
        with suppress(DeviceError):
            images.append(Image(blob))
    return images


def _is_graph_of(image: Image, content: bytes) -> bool:
    """The builder numbers all that it makes in a row, so a tool that adds or drops a node leaves a trace."""
    try:
        model = onnx.load_from_string(content)
    except DecodeError:
        return False
    graphs, names = [model.graph], set()
    for graph in graphs:
        graphs += [own.g for node in graph.node for own in node.attribute if own.HasField("g")]
        names |= {graph.name, *(own.name for own in (*graph.input, *graph.initializer))}
        names |= {name for node in graph.node for name in node.output}
    names -= {model.graph.name, *(own.name for own in (*model.graph.input, *model.graph.output))}
    numbered = sorted(name.rpartition("_")[2] for name in names) == sorted(map(str, range(len(names))))
    own_image = (IMAGE_KEY, fingerprint(image)) in [
        (entry.key, entry.value) for entry in model.metadata_props
    ]
    return numbered and own_image and model.producer_name == "edge-asr"


def _arena_bytes(image: Image) -> int:
    """As that release laid it out, less the handle's pointers."""
    p, t, dimension = image.parameters, image.tables, image.dimension
    steps, index, gaussians = p.memory_steps, 2 + 2 * p.wide, len(t.gaussian_costs)

    def padded(*sizes: int) -> int:
        return sum(size + -size % 8 for size in sizes)

    outputs, taps, _, dilation, groups, _, skip = t.layers.astype(np.int64).T
    inputs = np.array([image.channels, *outputs[:-1]])
    layers = (6 + 2 * max(skip.max(), 1)) * padded(outputs.max()) + 2 * (taps * inputs // groups).max()
    search = padded(8 * p.tokens + 8, 6 * p.links, p.links * p.wide)
    alignment = 6 * p.longest_alignment + 2 * steps + -(-steps // 3) * -(-p.longest_alignment // 4)
    mllr = 2 * dimension * (dimension + 9) + 20 * p.adaptable
    pruning = padded(max(p.tokens * 3 // 2 * 8, 2 * p.links)) + 512 + 4 * min(p.tokens, len(t.nodes))
    scratch = (
        layers,
        8 * len(t.fft_order),
        pruning,
        index * (p.links + 1),
        2 * steps,
        2 * len(t.transitions) + 2,
    )
    return 448 + padded(
        *(2 * len(t.window_q15), image.bands, *[4 * image.bands, 4 * image.channels] * 2),
        *(2 * len(t.layers), 2 * ((taps - 1) * dilation) @ inputs, 2 * gaussians * dimension, 4 * gaussians),
        *(
            steps * dimension,
            4 * steps,
            4 * steps,
            index * steps,
            *[2 * p.adaptable, 2 * p.adaptable * dimension] * 2,
        ),
        *(max(search, alignment, mllr), max(*scratch, mllr)),
    )
