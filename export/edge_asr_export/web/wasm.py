"""The C runtime as a WebAssembly module.

Installing the package builds one (tools/build_hook.py), so that its users need no compiler. The hook runs this file
with NumPy alone.
"""

import hashlib
from pathlib import Path

from firmware_sim.errors import DeviceError
from firmware_sim.native import toolchain
from firmware_sim.native.sources import BOARD, RUNTIME

GLUE = Path(__file__).with_name("easr_web.c")
PREBUILT = Path(__file__).with_name("prebuilt")
FLAGS = (
    *("-target", "wasm32-freestanding", "-mcpu=mvp+bulk_memory+sign_ext", "-std=c99", "-O2", "-g0"),
    *("-ffreestanding", "-fno-stack-protector"),
)


def wasm_module() -> bytes:
    """The installed module, unless the sources have changed since it was built."""
    installed = prebuilt_path()
    return (installed if installed.is_file() else build_wasm()).read_bytes()


def prebuilt_path() -> Path:
    digest = hashlib.sha256(repr(FLAGS).encode() + b"".join(path.read_bytes() for path in _inputs()))
    return PREBUILT / f"{digest.hexdigest()[:20]}.wasm"


def build_wasm() -> Path:
    zig = toolchain.find_zig()
    if zig is None:
        raise DeviceError(f"The WebAssembly must be built from the C sources. {toolchain.INSTALL}")
    exports = [f"--export={name}" for name in (*toolchain.public_functions(), "__heap_base")]

    def build(output: Path) -> None:
        sources = [path for path in _inputs() if path.suffix == ".c"]
        objects = [output.with_name(f"{source.stem}.o") for source in sources]
        for source, own in zip(sources, objects, strict=True):
            command: list[str | Path] = [
                zig,
                "cc",
                *FLAGS,
                "-I",
                BOARD,
                "-I",
                RUNTIME,
                "-c",
                source,
                "-o",
                own,
            ]
            toolchain.run_compiler(command, output.parent)
        options = ["--no-entry", "--stack-first", "--strip-all", *exports]
        toolchain.run_compiler([zig, "wasm-ld", *options, *objects, "-o", output], output.parent)

    return toolchain.cached_build("web", ".wasm", zig, FLAGS, _inputs(), build)


def _inputs() -> list[Path]:
    return [*sorted(RUNTIME.rglob("*.[ch]")), BOARD / "string.h", GLUE]
