"""The files that are made from the descriptions of the formats, the constants and the arena.

After changing `format`, `constants`, `profile.FIELDS` or `native.memory`, run this module to write them again.
"""

import re
import textwrap
from collections.abc import Iterable
from pathlib import Path

from firmware_sim import constants, converter, profile
from firmware_sim import format as fmt
from firmware_sim.native import memory
from firmware_sim.native.sources import C_FOLDER, RUNTIME

_NOTE = "Made by `python -m firmware_sim.native.generate`"
_TYPES = {"u1": "uint8_t", "i1": "int8_t", "u2": "uint16_t", "i2": "int16_t", "i4": "int32_t"}


def generated_files() -> dict[Path, str]:
    return {
        RUNTIME / "private/easr_format.h": _header(
            "format", "format.py, constants.py and profile.py", _format()
        ),
        RUNTIME / "private/easr_layout.h": _header("layout", "native/memory.py", _layout()),
        RUNTIME / "private/easr_sinc.h": _header("sinc", "converter.py", _sinc()),
        C_FOLDER.parents[1] / "edge_asr/constants.py": _floats(),
    }


def _header(name: str, source: str, lines: list[str]) -> str:
    guard = f"#ifndef EASR_{name.upper()}_H\n#define EASR_{name.upper()}_H\n\n#include <stdint.h>\n"
    return "\n".join([f"/* {_NOTE} from {source}. */", guard, *lines, "\n#endif\n"])


def _format() -> list[str]:
    numbers = vars(fmt) | vars(constants) | {"PROFILE_VERSION": profile.VERSION}
    numbers["IMAGE_VERSION"] = numbers.pop("VERSION")
    numbers |= {f"CUE_{cue.name}": cue.value for cue in constants.Cue}
    for trait in constants.NormalizerMode._fields[1:]:  # a bit for each mode
        modes = enumerate(constants.NORMALIZER_MODES)
        numbers[f"MODES_{trait.upper()}"] = sum(getattr(mode, trait) << n for n, mode in modes)
    ranges = [(p.name, "INT32_MIN" if p.least == -(2**31) else p.least, p.most) for p in fmt.PARAMETERS]
    tables = [(t.name, 0 if t.type == fmt.INDEX else t.type[1], len(t.columns) or 1) for t in fmt.TABLES]
    fields = [(f"{f.stage}.{f.name}", f.type[1], f.shape.upper(), f.least, f.most) for f in profile.FIELDS]
    lines = [
        f'#define EASR_MAGIC "{fmt.MAGIC.decode()}"\n#define EASR_PROFILE_MAGIC "{profile.MAGIC.decode()}"',
        *(f"#define EASR_{k} {v}" for k, v in numbers.items() if k[0].isupper() and isinstance(v, int)),
        "#define EASR_MODE_HAS(mode, TRAIT) (((EASR_MODES_##TRAIT >> (mode)) & 1) != 0)",
        _list("PARAMETERS", "name, least, most", ranges),
        _list("TABLES", "name, bytes of an element or 0 for an index, columns", tables),
        _list("PROFILE_FIELDS", "member of the handle, bytes of a value, shape, least, most", fields),
        _struct("parameters", [f"int32_t {p.name};" for p in fmt.PARAMETERS]),
        _struct("extent", ["uint32_t offset, rows;"]),
        _struct("directory", [f"easr_extent {table.name};" for table in fmt.TABLES]),
        _struct("tables", [f"const {_TYPES.get(table.type, 'void')} *{table.name};" for table in fmt.TABLES]),
    ]
    for table in fmt.TABLES:
        if table.columns:
            names = (f"    EASR_{table.name}_{column}".upper() for column in (*table.columns, "columns"))
            lines.append("\nenum {\n" + ",\n".join(names) + "\n};")
        if table.columns and table.type != fmt.INDEX:
            lines.append(_struct(f"{table.name}_row", [f"{_TYPES[table.type]} {', '.join(table.columns)};"]))
    return lines


def _layout() -> list[str]:
    lines = [f"#define EASR_HANDLE_BYTES ({memory.HANDLE_BYTES} + {memory.HANDLE_POINTERS} * sizeof(void *))"]
    lines += ["\n/* These need `image` in scope, and the last two also the size of each list of blocks. */"]
    lines += [f"#define EASR_{name.upper()} ({_in_c(formula)})" for name, formula in memory.SIZES.items()]
    state = {member: size for blocks in memory.STATE.values() for member, size in blocks.items()}
    for name, blocks in ({"state": state} | memory.OVERLAYS).items():
        lines += [
            _list(f"{name.upper()}_BLOCKS", "pointer, bytes", [(k, _in_c(v)) for k, v in blocks.items()])
        ]
    return lines


def _in_c(formula: str) -> str:
    words = {"//": "/", "image.": "image->", "p.": "image->p->", "min": "min32", "max": "max32"}
    words |= {name: f"EASR_{name.upper()}" for name in memory.SIZES}
    formula = re.sub(r"//|\w+\.?", lambda word: words.get(word[0], word[0]), formula)
    return re.sub(r"rows\.(\w+)", r"(int32_t)ROWS(image, \1)", formula)


def _sinc() -> list[str]:
    values = textwrap.indent(textwrap.fill(", ".join(map(str, converter.sinc_q15())), 116), "    ")
    sizes = [f"#define EASR_{name} {getattr(converter, name)}" for name in ("SINC_STEPS", "SINC_REACH")]
    return [*sizes, "\nstatic const int16_t easr_sinc_q15[] = {", values, "};"]


def _floats() -> str:
    c, modes = vars(constants), {mode.name: mode[1:] for mode in constants.NORMALIZER_MODES}
    lines = [f'"""{_NOTE} from firmware_sim/constants.py."""\n\nfrom typing import Literal\n']
    lines += [f"{n} = {2.0 ** -c[n + '_SHIFT']}" for n in ("SMOOTHING", "FALL", "RISE")]
    lines += [
        f"{n} = {c[n + '_Q16'] / 65536}" for n in ("RISE_CEILING", "NEAR", "START_VARIANCE", "FIXED_MEAN")
    ]
    lines += [f"{n} = {c[n]}" for n in ("STALE_FRAMES", "START_FRAMES", "SHORT_RUN", "LONG_RUN")]
    lines += [
        f"Mode = Literal{list(modes)}\nMODE_TRAITS = {{",
        *(f"    {k!r}: {v}," for k, v in modes.items()),
    ]
    lines += ["}\nCUES = (", *(f"    {cue.name.lower()!r}," for cue in constants.Cue), ")\n"]
    return "\n".join(lines).replace("'", '"')


def _list(name: str, columns: str, entries: Iterable[tuple[object, ...]]) -> str:
    lines = (f"    X({', '.join(map(str, entry))})" for entry in entries)
    return f"\n/* X({columns}) */\n" + " \\\n".join([f"#define EASR_{name}(X)", *lines])


def _struct(name: str, fields: list[str]) -> str:
    return "\ntypedef struct {\n" + "".join(f"    {field}\n" for field in fields) + f"}} easr_{name};"


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.write_text(text)
