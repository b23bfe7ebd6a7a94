"""The C header of the image's layout. After changing `firmware_sim.format`, run this module to rewrite it."""

from firmware_sim import format as fmt
from firmware_sim.native.memory import HANDLE_BYTES, HANDLE_POINTERS
from firmware_sim.native.sources import RUNTIME

PATH = RUNTIME / "format.h"
_TYPES = {"u1": "uint8_t", "i1": "int8_t", "u2": "uint16_t", "i2": "int16_t", "i4": "int32_t"}


def format_header() -> str:
    constants = {name: value for name, value in vars(fmt).items() if name.isupper() and name[0] != "_"}
    lines = [
        "/* The layout of a device image. Made from firmware_sim/format.py by firmware_sim.native.header. */",
        "#ifndef EASR_FORMAT_H\n#define EASR_FORMAT_H\n\n#include <stdint.h>\n",
        f'#define EASR_MAGIC "{fmt.MAGIC.decode()}"',
        *(f"#define EASR_{name} {value}" for name, value in constants.items() if isinstance(value, int)),
        *(f"#define EASR_{name} {n}" for n, name in enumerate(("OFF", "MEAN", "MEAN_AND_VARIANCE", "LEVEL"))),
        "\n/* The start of the arena, which holds the state that no image changes the size of. */",
        f"#define EASR_HANDLE_BYTES ({HANDLE_BYTES} + {HANDLE_POINTERS} * sizeof(void *))",
        "\n/* X(name, least, most) */",
        _list("PARAMETERS", [f"{p.name}, {_integer(p.least)}, {p.most}" for p in fmt.PARAMETERS]),
        "\n/* X(name, type, bytes of an element or 0 for an index, columns) */",
        _list("TABLES", [_table(table) for table in fmt.TABLES]),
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
    return "\n".join([*lines, "\n#endif\n"])


def _integer(value: int) -> str:
    return "INT32_MIN" if value == -(2**31) else str(value)


def _table(table: fmt.Table) -> str:
    width = 0 if table.type == fmt.INDEX else table.type[1]
    return f"{table.name}, {_TYPES.get(table.type, 'void')}, {width}, {len(table.columns) or 1}"


def _list(name: str, entries: list[str]) -> str:
    return " \\\n".join([f"#define EASR_{name}(X)", *(f"    X({entry})" for entry in entries)])


def _struct(name: str, fields: list[str]) -> str:
    return "\ntypedef struct {\n" + "".join(f"    {field}\n" for field in fields) + f"}} easr_{name};"


if __name__ == "__main__":
    PATH.write_text(format_header())
