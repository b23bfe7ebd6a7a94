"""Counting the instructions that the emulated core runs, by stage."""

import ctypes
import functools

import numpy as np

from firmware_sim.errors import DeviceError
from firmware_sim.native.board import Board, unicorn
from firmware_sim.native.toolchain import meter_library

# A stage lasts from the call of one of its functions until that of another stage's.
ENTRIES = {
    "spectrum": ("easr_listen", "easr_feed", "easr_levels"),
    "subtraction": ("easr_subtract",),
    "normalization": ("easr_normalize",),
    "projection": ("easr_project",),
    "Gaussians": ("easr_score",),
    "search": ("easr_is_pause", "easr_advance"),
    "confidence": ("easr_hypothesize",),
    "adaptation": ("easr_begin_learning", "easr_rest", "easr_work"),
}
_MOST_STAGES = 16
_SITE = np.dtype([("instructions", "u8"), ("code", "u2"), ("block", "u2", 2), ("enters", "u2")])


@functools.cache
def _count_block() -> ctypes.c_void_p:
    return ctypes.cast(ctypes.CDLL(str(meter_library())).count_block, ctypes.c_void_p)


class Meter:
    """Counts from now on. The hook is in C (`c/board/meter.c`): one in Python would take most of the time."""

    def __init__(self, board: Board) -> None:
        self._firmware = firmware = board.firmware
        code = np.frombuffer(firmware.code, "<u2", len(firmware.code) // 2)
        layout = [
            ("by_stage", "u8", _MOST_STAGES),
            ("base", "u8"),
            ("stage", "u8"),
            ("is_riscv", "u8"),
            ("sites", _SITE, len(code)),
        ]
        self._state = np.zeros((), layout)
        self._state["base"], self._state["sites"]["code"] = firmware.base, code
        self._state["is_riscv"] = board.core == "rv32"
        for stage, functions in enumerate(ENTRIES.values(), 1):
            for function in functions:
                self._state["sites"]["enters"][(firmware.functions[function] - firmware.base) // 2] = stage
        board.attached.append(self._state)
        # Unicorn's Python binding takes only Python hooks, so this goes to the library beneath it.
        status = unicorn.unicorn_py3.unicorn.uclib.uc_hook_add(
            board.emulator._uch,
            ctypes.byref(ctypes.c_size_t()),
            unicorn.UC_HOOK_BLOCK,
            _count_block(),
            ctypes.c_void_p(self._state.ctypes.data),
            ctypes.c_uint64(1),
            ctypes.c_uint64(0),
        )
        if status:
            raise DeviceError(f"The emulator refused the meter (error {status}). Install unicorn 2.1.")
        board.emulator.ctl_flush_tb()  # type: ignore[attr-defined]

    def by_stage(self) -> dict[str, int]:
        return dict(zip(ENTRIES, self._state["by_stage"].tolist(), strict=False))

    def by_function(self) -> dict[str, int]:
        """A profile, dearest first."""
        starts = {
            (address - self._firmware.base) // 2: name for name, address in self._firmware.functions.items()
        }
        order = sorted(starts)
        counts = np.add.reduceat(self._state["sites"]["instructions"], order).tolist()
        return {
            starts[at]: count for count, at in sorted(zip(counts, order, strict=True), reverse=True) if count
        }
