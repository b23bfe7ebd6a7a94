"""The functions of edge_asr.h on one handle, with Python's types."""

import struct
from collections.abc import Callable
from typing import Any

import numpy as np

from firmware_sim import result as outcomes
from firmware_sim.errors import DeviceError
from firmware_sim.format import NUMBER_SLOT
from firmware_sim.image import Image
from firmware_sim.native.machine import Machine
from firmware_sim.result import Result

PENDING = len(outcomes.OUTCOMES)
STAGES = ("levels", "noise", "subtracted", "features", "observations", "costs", "states", "cues")
MOST_SAMPLES = 1 << 15  # in one call


def stage_name(stage: int) -> str:
    return STAGES[stage] if stage < len(STAGES) else f"layer {stage - len(STAGES)}"


class Runtime:
    def __init__(self, machine: Machine, image: Image) -> None:
        self.machine, self._image, self._blob = machine, image, bytes(image)
        self._word = "Q" if machine.pointer_bytes == 8 else "I"
        self._flash = machine.allocate(len(self._blob), flash=True)
        self._record, self._cursor = machine.allocate(64), machine.allocate(16)
        self._pcm = machine.allocate(2 * MOST_SAMPLES)
        self._buffer, self._buffer_bytes = machine.allocate(256), 256
        machine.write(self._flash, self._blob)
        machine.call("easr_arena_size", self._flash, len(self._blob), self._record)
        (self.arena_bytes,) = self._unpack(self._word, self._record)
        arena = machine.allocate(self.arena_bytes)
        if machine.call("easr_open", self._record, self._flash, len(self._blob), arena, self.arena_bytes):
            raise DeviceError("The C runtime refused an image that the simulator took. Reinstall edge-asr.")
        (self._handle,) = self._unpack(self._word, self._record)

    def call(self, function: str, *arguments: int) -> int:
        return self.machine.call(f"easr_{function}", self._handle, *arguments)

    def put(self, content: bytes) -> int:
        """The address of a copy, ended by a zero, that lasts until the next use of the buffer."""
        self.machine.write(self._room(len(content) + 1), content + b"\0")
        return self._buffer

    def feed(self, pcm: np.ndarray) -> None:
        self.machine.write(self._pcm, pcm.tobytes())
        self.call("feed", self._pcm, len(pcm))

    def finish(self) -> Result:
        self.call("finish", self._record)
        return self._result()

    def listen(self, pcm: np.ndarray) -> tuple[int, Result | None]:
        """How many samples were taken, and the result that stopped it. Its `adaptation` is not filled in."""
        self.machine.write(self._pcm, pcm.tobytes())
        self.machine.write(self._cursor, struct.pack(f"<2{self._word}", self._pcm, len(pcm)))
        left = self._cursor + self.machine.pointer_bytes
        if not self.call("listen", self._cursor, left, self._record) & 0xFF:
            return len(pcm), None
        return len(pcm) - self._unpack(self._word, left)[0], self._result()

    def settle(self) -> str:
        self.call("settle")  # all of easr_work's slices in one call, which edge_asr.h has no need of
        return self.outcome("adaptation")

    def outcome(self, function: str, *arguments: int) -> str:
        return outcomes.OUTCOMES[self.call(function, *arguments)]

    def text(self, function: str, *arguments: int) -> str:
        length = self.call(function, *arguments, self._buffer, self._buffer_bytes)
        if length >= self._buffer_bytes:
            self.call(function, *arguments, self._room(length + 1), length + 1)
        return self.machine.read(self._buffer, length).decode(errors="replace")

    def save(self, generation: int) -> bytes:
        size = self.call("profile_size")
        self.call("save", generation & 0xFFFFFFFF, self._room(size), size)
        return self.machine.read(self._buffer, size)

    def tap_address(self, note: Callable[[str, np.ndarray], None]) -> int:
        def tap(stage: int, address: int, count: int, width: int) -> None:
            name = stage_name(stage)
            values = np.frombuffer(self.machine.read(address, count * width), f"<i{width}").copy()
            whole = name in ("states", "cues")  # once an utterance; the rest are rows
            note(name, (values.view("<u2") if name == "states" else values) if whole else values[None])

        return self.machine.tap_address(tap)

    def _room(self, size: int) -> int:
        if size > self._buffer_bytes:
            self._buffer, self._buffer_bytes = self.machine.allocate(2 * size), 2 * size
        return self._buffer

    def _unpack(self, layout: str, address: int) -> tuple[int, ...]:
        return struct.unpack("<" + layout, self.machine.read(address, struct.calcsize("<" + layout)))

    def _string(self, address: int) -> str:
        start = address - self._flash
        return self._blob[start : self._blob.index(0, start)].decode(errors="replace")

    def _result(self) -> Result:
        start, end, accepted, reason, confidence_q15, score, intent = self._unpack(
            "2Q4i" + self._word, self._record
        )
        slots: dict[str, str] = {}
        values: dict[str, Any] = {}
        index = 0
        while self.call("get_slot", index, self._record) & 0xFF:
            milli, kind, address = self._unpack("2q" + self._word, self._record)
            name, index = self._string(address), index + 1
            slots[name] = self.text("slot_words", self._record)
            number = milli / 1000 if milli % 1000 else milli // 1000
            values[name] = number if kind == NUMBER_SLOT else self.text("slot_value", self._record)
        return Result(
            accepted=bool(accepted),
            text=self.text("text"),
            intent=self._string(intent) if intent else None,
            slots=slots,
            values=values,
            confidence=confidence_q15 / (1 << 15),
            score=score,
            start=start / self._image.rate,
            end=end / self._image.rate,
            reason=outcomes.REASONS[reason],
        )
