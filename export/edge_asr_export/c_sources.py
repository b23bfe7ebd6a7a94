"""The image as C source, and the sources that go with it. Users' text appears only as the image's bytes."""

from collections.abc import Sequence

import numpy as np

from firmware_sim.image import Image
from firmware_sim.native.memory import HANDLE_POINTERS, arena_parts
from firmware_sim.native.sources import C_FOLDER, PROJECT, RUNTIME

GENERATED = "/* Written by `edge-asr export`. */\n"


def c_files(image: Image) -> dict[str, bytes]:
    """Each file by its path in an export folder."""
    files = {
        path.relative_to(C_FOLDER).as_posix(): path.read_bytes() for path in sorted(RUNTIME.rglob("*.[ch]"))
    }
    files |= {path.name: path.read_bytes() for path in sorted(PROJECT.iterdir()) if path.is_file()}
    return files | {"model.h": _header(image).encode(), "model.c": model_source(image).encode()}


def c_array(declaration: str, values: Sequence[str], per_line: int) -> str:
    lines = (", ".join(values[at : at + per_line]) for at in range(0, len(values), per_line))
    return f"\n{declaration}[] = {{\n" + "".join(f"    {line},\n" for line in lines) + "};\n"


def _header(image: Image) -> str:
    fixed_bytes = sum(arena_parts(image, pointer_bytes=0).values())
    return f"""{GENERATED}#ifndef EASR_MODEL_H
#define EASR_MODEL_H

#include <stdint.h>

#define EASR_MODEL_BYTES {len(bytes(image))}
#define EASR_MODEL_RATE {image.rate}
#define EASR_MODEL_ARENA_BYTES ({fixed_bytes} + {HANDLE_POINTERS} * sizeof(void *)) /* a multiple of 8 */

#ifdef __cplusplus
extern "C" const uint32_t easr_model[];
#else
extern const uint32_t easr_model[];
#endif

#endif
"""


def model_source(image: Image) -> str:
    blob = bytes(image)
    words = np.frombuffer(blob + bytes(-len(blob) % 4), "<u4").tolist()  # words, so that it is aligned
    array = c_array("const uint32_t easr_model", [f"0x{word:08x}" for word in words], 8)
    return f'{GENERATED}#include "model.h"\n{array}'
