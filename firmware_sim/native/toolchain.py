"""Building the C runtime, once for each version of its sources, into the user's cache."""

import functools
import hashlib
import importlib.util
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from firmware_sim.errors import DeviceError
from firmware_sim.native.sources import BOARD, RUNTIME


class Core(NamedTuple):
    title: str
    target: str
    cpu: str


_PIP = shlex.join([sys.executable, "-m", "pip", "install", "pyelftools", "unicorn", "ziglang"])
INSTALL = f"To install the `firmware` extra, run: {_PIP}"
CORES = {
    "m4": Core("Cortex-M4", "thumb-freestanding-eabi", "cortex_m4"),
    "m0": Core("Cortex-M0+", "thumb-freestanding-eabi", "cortex_m0plus"),
    "rv32": Core("RV32IMC", "riscv32-freestanding-none", "generic_rv32+m+c"),
}
BOARD_FLAGS = (
    *("-std=c99", "-Os", "-g0", "-ffreestanding", "-fomit-frame-pointer", "-ffunction-sections"),
    *("-fdata-sections", "-fno-unwind-tables", "-fno-stack-protector"),
)
TRIMMED_DATA = (
    0x0880_0000  # the board keeps an image's checksum and row terms here, so that images share a build
)


def public_functions() -> list[str]:
    return re.findall(r"^(?!typedef)\w[\w ]* \*?(easr_\w+)\(", (RUNTIME / "edge_asr.h").read_text(), re.M)


@functools.cache
def host_library(portable: bool = False) -> Path:
    """The runtime for this machine; `portable` leaves the tuned paths out."""
    flags = ["-O2", "-DEASR_PORTABLE"] if portable else ["-O3", *vector_flags()]
    return _shared_library("runtime", sorted(RUNTIME.glob("*.c")), flags)


@functools.cache
def meter_library() -> Path:
    return _shared_library("meter", [BOARD / "meter.c"], ["-O2"])


@functools.cache
def board_binary(core: str = "m4", trimmed_to: tuple[tuple[str, int], ...] = ()) -> Path:
    """The runtime as a linked ELF file with all of edge_asr.h in it. `trimmed_to` is an image's features."""
    zig = find_zig()
    if zig is None:
        raise DeviceError(f"The emulated cores need the ziglang cross-compiler. {INSTALL}")
    sources = [*sorted(RUNTIME.glob("*.c")), *sorted(BOARD.glob("board*.c"))]
    flags = ["-target", CORES[core].target, f"-mcpu={CORES[core].cpu}", *BOARD_FLAGS]
    if trimmed_to:
        flags += ["-DEASR_TRIMMED", *(f"-D{name}={value}" for name, value in trimmed_to)]
        flags += [f"-DEASR_TRIMMED_CHECKSUM=(*(const uint32_t *){TRIMMED_DATA})"]
        flags += [f"-DEASR_TRIMMED_ROW_TERMS=((const uint8_t *){TRIMMED_DATA + 4})"]
    kept = [f"--undefined={name}" for name in (*public_functions(), "board_tap")]

    def build(output: Path) -> None:
        objects = [output.with_name(f"{source.stem}.o") for source in sources]
        for source, own in zip(sources, objects, strict=True):
            run_compiler([zig, "cc", *flags, "-I", BOARD, "-c", source, "-o", own], output.parent)
        options = ["-T", str(BOARD / "board.ld"), "--gc-sections", *kept]
        run_compiler([zig, "ld.lld", *options, *objects, "-o", output], output.parent)

    inputs = [*sources, *sorted(RUNTIME.rglob("*.h")), BOARD / "string.h", BOARD / "board.ld"]
    return cached_build(core, ".elf", zig, flags, inputs, build)


def cache_folder() -> Path:
    """`EDGE_ASR_CACHE`, or the platform's usual place."""
    if chosen := os.environ.get("EDGE_ASR_CACHE"):
        return Path(chosen).absolute()
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    base = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME") or usual
    return Path(base, "edge-asr").expanduser().absolute()


def find_zig() -> Path | None:
    spec = importlib.util.find_spec("ziglang")
    found = spec and spec.origin and shutil.which("zig", path=Path(spec.origin).parent)
    return Path(found) if found else None


def vector_flags() -> list[str]:
    from numpy._core._multiarray_umath import __cpu_features__

    return ["-mavx2"] if __cpu_features__.get("AVX2") else []


def _shared_library(name: str, sources: list[Path], flags: list[str]) -> Path:
    command: list[str | Path]
    if zig := find_zig():
        # Baseline, so that the flags say all that the library needs of a processor.
        cpu = "baseline+avx2" if "-mavx2" in flags else "baseline"
        command = [zig, "cc", f"-mcpu={cpu}", "-g0"]
    elif compiler := next(filter(None, map(shutil.which, ("cc", "gcc", "clang"))), None):
        command = [compiler]
    else:
        raise DeviceError(f"The c engine needs a C compiler, and there is none. {INSTALL}")
    flags = ["-std=c99", "-shared", "-fPIC", "-fno-stack-protector", *flags]
    if sys.platform == "linux":  # the process has a C library already, and zig would build its own
        flags += ["-nostdlib", "-Wl,-Bsymbolic", "-I", str(BOARD), "-D__MM_MALLOC_H"]

    def build(output: Path) -> None:
        run_compiler([*command, *flags, *sources, "-o", output], output.parent)

    suffix = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
    return cached_build(
        name, suffix, Path(command[0]), flags, [*sources, *sorted(RUNTIME.rglob("*.h"))], build
    )


def cached_build(
    name: str,
    suffix: str,
    compiler: Path,
    flags: Sequence[str],
    inputs: list[Path],
    build: Callable[[Path], None],
) -> Path:
    recipe = (platform.machine(), compiler.name, compiler.stat().st_size, flags)
    digest = hashlib.sha256(repr(recipe).encode() + b"".join(path.read_bytes() for path in inputs))
    product = cache_folder() / f"{name}-{digest.hexdigest()[:20]}{suffix}"
    try:
        if not product.exists():
            product.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=product.parent) as folder:
                build(Path(folder, product.name))
                Path(folder, product.name).replace(product)
    except OSError as error:
        raise DeviceError(
            f"{product.parent}: cannot build the firmware here ({error.strerror}). "
            "Set EDGE_ASR_CACHE to a writable folder."
        ) from error
    return product


def run_compiler(command: Sequence[str | Path], folder: Path) -> None:
    caches = dict.fromkeys(("ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"), str(cache_folder() / "zig"))
    done = subprocess.run(command, cwd=folder, env=caches | dict(os.environ), capture_output=True, text=True)
    if done.returncode:
        raise DeviceError(f"The firmware did not compile:\n{done.stderr[-2000:]}\n{INSTALL}")
