"""The emulated board: the real binary for its core, on the Unicorn emulator."""

import functools
import struct
from typing import Any, NamedTuple

from firmware_sim.errors import DeviceError
from firmware_sim.image import Image
from firmware_sim.native import trimming
from firmware_sim.native.machine import Tap
from firmware_sim.native.toolchain import INSTALL, TRIMMED_DATA, board_binary

try:
    import unicorn
    from elftools.elf.elffile import ELFFile
    from unicorn import arm_const as arm
    from unicorn import riscv_const as riscv
except ImportError as error:
    raise DeviceError(f"The emulated cores need {error.name}. {INSTALL}") from error

STACK, STACK_BYTES = 0x2000_0000, 0x4000  # nothing is mapped below it, so an overflow faults
RAM, IMAGE_FLASH = 0x6000_0000, 0x0900_0000
_PAGE = 0x1000
_PAINT = b"\xa5"


class _Convention(NamedTuple):
    arguments: tuple[int, ...]  # registers; the first also holds the result
    stack: int
    link: int
    mode: int  # the low bit of a function's address


_ARM = _Convention(tuple(arm.UC_ARM_REG_R0 + n for n in range(4)), arm.UC_ARM_REG_SP, arm.UC_ARM_REG_LR, 1)
_RISCV = _Convention(
    tuple(riscv.UC_RISCV_REG_A0 + n for n in range(5)), riscv.UC_RISCV_REG_SP, riscv.UC_RISCV_REG_RA, 0
)


class Firmware(NamedTuple):
    base: int
    code: bytes  # with its constants: all that the runtime puts in flash
    functions: dict[str, int]  # addresses, without the Thumb bit


@functools.cache
def firmware(core: str, trimmed_to: tuple[tuple[str, int], ...]) -> Firmware:
    with board_binary(core, trimmed_to).open("rb") as file:
        elf: Any = ELFFile(file)
        text = elf.get_section_by_name(".text")
        symbols = elf.get_section_by_name(".symtab").iter_symbols()
        functions = {s.name: s["st_value"] & ~1 for s in symbols if s["st_info"]["type"] == "STT_FUNC"}
        return Firmware(text["sh_addr"], text.data(), functions)


class Board:
    pointer_bytes = 4

    def __init__(self, core: str = "m4", trimmed_to: Image | None = None) -> None:
        """With `trimmed_to`, it runs the build that takes that image alone."""
        self.core, self._calls = core, _RISCV if core == "rv32" else _ARM
        self.firmware = firmware(core, tuple(trimming.features(trimmed_to).items()) if trimmed_to else ())
        self.code_bytes = len(self.firmware.code)  # with all constants
        if core == "rv32":
            self.emulator = unicorn.Uc(unicorn.UC_ARCH_RISCV, unicorn.UC_MODE_RISCV32)
        else:
            self.emulator = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
            self.emulator.ctl_set_cpu_model(
                arm.UC_CPU_ARM_CORTEX_M4 if core == "m4" else arm.UC_CPU_ARM_CORTEX_M0
            )
        if trimmed_to:
            terms = trimming.row_terms(trimmed_to) if core == "m4" else b""
            self.emulator.mem_map(TRIMMED_DATA, _whole_pages(4 + len(terms)), unicorn.UC_PROT_READ)
            self.write(TRIMMED_DATA, struct.pack("<I", trimming.checksum(trimmed_to)) + terms)
            self.code_bytes += len(terms)
        executable = unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC
        self.emulator.mem_map(self.firmware.base, _whole_pages(len(self.firmware.code)), executable)
        self.emulator.mem_map(STACK, STACK_BYTES, unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE)
        self.write(self.firmware.base, self.firmware.code)
        self.write(STACK, _PAINT * STACK_BYTES)
        self._free = {False: RAM, True: IMAGE_FLASH}
        self.attached: list[object] = []  # what hooks point into, which must last as long as the emulator

    def call(self, function: str, *arguments: int) -> int:
        halt, stack = self.firmware.functions["board_halt"], STACK + STACK_BYTES - 8
        registers, stack_pointer, link, mode = self._calls
        stack -= 8 * (self.core == "rv32")  # its frames start on multiples of 16
        for register, value in zip(registers, arguments, strict=False):
            self.emulator.reg_write(register, value)
        if len(arguments) > len(registers):
            self.write(stack, struct.pack("<I", *arguments[len(registers) :]))
        self.emulator.reg_write(stack_pointer, stack)
        self.emulator.reg_write(link, halt | mode)
        self.emulator.emu_start(self.firmware.functions[function] | mode, halt)
        return self.emulator.reg_read(registers[0])

    def allocate(self, size: int, flash: bool = False) -> int:
        """Each allocation ends where unmapped memory starts, so that running off it faults."""
        start, mapped = self._free[flash], _whole_pages(size + 8)
        self.emulator.mem_map(start, mapped, unicorn.UC_PROT_READ | (0 if flash else unicorn.UC_PROT_WRITE))
        self._free[flash] += mapped + _PAGE
        return (start + mapped - max(size, 1)) & ~7

    def read(self, address: int, size: int) -> bytes:
        return bytes(self.emulator.mem_read(address, size))

    def write(self, address: int, content: bytes) -> None:
        self.emulator.mem_write(address, content)

    def tap_address(self, tap: Tap) -> int:
        def hook(emulator: unicorn.Uc, *_: object) -> None:
            stage, values, count, *rest = map(emulator.reg_read, self._calls.arguments[1:])
            tap(stage, values, count, (rest or self.read(emulator.reg_read(self._calls.stack), 1))[0])

        address = self.firmware.functions["board_tap"]
        self.emulator.hook_add(unicorn.UC_HOOK_CODE, hook, begin=address, end=address)
        return address | self._calls.mode

    def stack_used(self) -> int:
        """The high-water mark, in bytes."""
        return len(self.read(STACK, STACK_BYTES).lstrip(_PAINT))


def _whole_pages(size: int) -> int:
    return size + -size % _PAGE
