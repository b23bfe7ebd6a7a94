"""The files that are made from the descriptions of the formats, the constants and the arena.

After changing `format`, `constants`, `profile.FIELDS` or `native.memory`, run this module to write them again.
"""

import re
from collections.abc import Iterable
from pathlib import Path

from firmware_sim import constants, profile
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
        C_FOLDER.parents[1] / "edge_asr/constants.py": _floats(),
    }


def _header(name: str, source: str, lines: list[str]) -> str:
    guard = f"#ifndef EASR_{name.upper()}_H\n#define EASR_{name.upper()}_H\n\n#include <stdint.h>\n"
    return "\n".join([f"/* {_NOTE} from {source}. */", guard, *lines, "\n#endif\n"])


def _format() -> list[str]:
    numbers = vars(fmt) | vars(constants) | {"PROFILE_VERSION": profile.VERSION}
    numbers |= {f"CUE_{cue.name}": cue.value for cue in constants.Cue}
    for trait in constants.NormalizerMode._fields[1:]:  # a bit for each mode
        modes = enumerate(constants.NORMALIZER_MODES)
        numbers[f"MODES_{trait.upper()}"] = sum(getattr(mode, trait) << n for n, mode in modes)
    lines = [
        f'#define EASR_MAGIC "{fmt.MAGIC.decode()}"\n#define EASR_PROFILE_MAGIC "{profile.MAGIC.decode()}"',
        *(f"#define EASR_{k} {v}" for k, v in numbers.items() if k[0].isupper() and isinstance(v, int)),
        "#define EASR_MODE_HAS(mode, TRAIT) (((EASR_MODES_##TRAIT >> (mode)) & 1) != 0)",
        _list(
            "PARAMETERS", "name, least, most", [(p.name, _integer(p.least), p.most) for p in fmt.PARAMETERS]
        ),
        _list("TABLES", "name, bytes of an element or 0 for an index, columns", map(_table, fmt.TABLES)),
        _list(
            "PROFILE_FIELDS",
            "member of the handle, bytes of a value, shape, least, most",
            map(_field, profile.FIELDS),
        ),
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
    def in_c(formula: str) -> str:
        formula = re.sub(r"rows\.(\w+)", r"(int32_t)ROWS(image, \1)", formula.replace("//", "/"))
        formula = re.sub(
            r"\b(min|max)\b", r"\g<1>32", formula.replace("image.", "image->").replace("p.", "image->p->")
        )
        return re.sub(
            r"\w+", lambda name: f"EASR_{name[0].upper()}" if name[0] in memory.SIZES else name[0], formula
        )

    regions = {
        "state": {k: v for blocks in memory.STATE.values() for k, v in blocks.items()}
    } | memory.OVERLAYS
    return [
        f"#define EASR_HANDLE_BYTES ({memory.HANDLE_BYTES} + {memory.HANDLE_POINTERS} * sizeof(void *))",
        "\n/* These need `image` in scope, and the last two also the size of each list of blocks. */",
        *(f"#define EASR_{name.upper()} ({in_c(formula)})" for name, formula in memory.SIZES.items()),
        *(
            _list(f"{name.upper()}_BLOCKS", "pointer, bytes", zip(own, map(in_c, own.values()), strict=True))
            for name, own in regions.items()
        ),
    ]


def _floats() -> str:
    c, modes = constants, {mode.name: mode[1:] for mode in constants.NORMALIZER_MODES}
    values = {name: 2.0 ** -getattr(c, f"{name}_SHIFT") for name in ("SMOOTHING", "FALL", "RISE")}
    values |= {
        name: getattr(c, f"{name}_Q16") / 65536
        for name in ("RISE_CEILING", "NEAR", "START_VARIANCE", "FIXED_MEAN")
    }
    values |= {name: getattr(c, name) for name in ("STALE_FRAMES", "START_FRAMES", "SHORT_RUN", "LONG_RUN")}
    lines = [
        f'"""{_NOTE} from firmware_sim/constants.py, which explains them."""\n',
        "from typing import Literal\n",
    ]
    lines += [f"{name} = {value}" for name, value in values.items()]
    lines += [
        f"Mode = Literal{list(modes)}",
        "MODE_TRAITS = {",
        *(f"    {k!r}: {v}," for k, v in modes.items()),
        "}",
    ]
    return "\n".join([*lines, "CUES = (", *(f"    {cue.name.lower()!r}," for cue in c.Cue), ")\n"]).replace(
        "'", '"'
    )


def _integer(value: int) -> str:
    return "INT32_MIN" if value == -(2**31) else str(value)


def _table(table: fmt.Table) -> tuple[object, ...]:
    return table.name, 0 if table.type == fmt.INDEX else table.type[1], len(table.columns) or 1


def _field(field: profile.Field) -> tuple[object, ...]:
    return f"{field.stage}.{field.name}", field.type[1], field.shape.upper(), field.least, field.most


def _list(name: str, columns: str, entries: Iterable[tuple[object, ...]]) -> str:
    lines = (f"    X({', '.join(map(str, entry))})" for entry in entries)
    return f"\n/* X({columns}) */\n" + " \\\n".join([f"#define EASR_{name}(X)", *lines])


def _struct(name: str, fields: list[str]) -> str:
    return "\ntypedef struct {\n" + "".join(f"    {field}\n" for field in fields) + f"}} easr_{name};"


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.write_text(text)
