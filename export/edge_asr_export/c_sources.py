"""The image as C source, and the sources that go with it. Users' text appears only as the image's bytes."""

from collections.abc import Sequence

import numpy as np

from firmware_sim.image import Image
from firmware_sim.native import trimming
from firmware_sim.native.memory import HANDLE_POINTERS, arena_parts
from firmware_sim.native.sources import C_FOLDER, PROJECT, RUNTIME

GENERATED = "/* Written by `edge-asr export`. */\n"


def c_files(image: Image) -> dict[str, bytes]:
    """Each file by its path in an export folder."""
    files = {
        path.relative_to(C_FOLDER).as_posix(): path.read_bytes() for path in sorted(RUNTIME.rglob("*.[ch]"))
    }
    files |= {
        path.relative_to(PROJECT).as_posix(): path.read_bytes()
        for path in sorted(PROJECT.rglob("*"))
        if path.is_file()
    }
    files["runtime/private/easr_trimmed.h"] = _trimmed_header(image).encode()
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


def _trimmed_header(image: Image) -> str:
    macros = trimming.features(image) | {"EASR_TRIMMED_CHECKSUM": f"0x{trimming.checksum(image):08x}u"}
    lines = [f"#define {name} {value}\n" for name, value in macros.items()]
    terms = c_array("static const uint8_t easr_row_terms", list(map(str, trimming.row_terms(image))), 24)
    wanted = f"\n#ifdef EASR_WANTS_ROW_TERMS{terms}#define EASR_TRIMMED_ROW_TERMS easr_row_terms\n#endif\n"
    return "".join(
        [GENERATED, "/* What a build with EASR_TRIMMED knows of this export's image. */\n", *lines, wanted]
    )


def model_source(image: Image) -> str:
    blob = bytes(image)
    words = np.frombuffer(blob + bytes(-len(blob) % 4), "<u4").tolist()  # words, so that it is aligned
    array = c_array("const uint32_t easr_model", [f"0x{word:08x}" for word in words], 8)
    return f'{GENERATED}#include "model.h"\n{array}'
