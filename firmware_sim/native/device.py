"""The firmware behind the simulator's interface."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from firmware_sim.arguments import checked_pcm, start_node, threshold_q15
from firmware_sim.image import Image
from firmware_sim.native.machine import Host, Machine
from firmware_sim.native.runtime import MOST_SAMPLES, PENDING, Runtime
from firmware_sim.profile import refusal
from firmware_sim.result import Result


class CDevice:
    """The C runtime on this machine. Its methods are those of `firmware_sim.Device`, and so are its bits.

    Set `trace` to `defaultdict(list)`, and each stage's output collects there.

    Example:
        >>> CDevice(Image.load("exported")).recognize(pcm).text
        'open window'
    """

    def __init__(
        self, image: Image, *, adapt: bool = True, reject: bool = True, sensitivity: float | None = None
    ) -> None:
        self.image, self.adapt, self.reject = image, adapt, reject
        self.trace: defaultdict[str, list[np.ndarray]] | None = None
        self._threshold_q15 = threshold_q15(image, sensitivity)
        self._runtime = Runtime(self._make_machine(), image)
        self._tap = self._runtime.tap_address(self._note)
        self._settings = (True, True, -1, False)

    def _make_machine(self) -> Machine:
        return Host()

    def reset(self) -> None:
        self._runtime.call("reset")

    def use_grammar(self, name: str) -> None:
        start_node(self.image, name)
        self._runtime.call("use_grammar", self._runtime.put(name.encode()))

    def feed(self, pcm: np.ndarray) -> None:
        for begin in range(0, len(checked_pcm(pcm)), MOST_SAMPLES):
            self._ready().feed(pcm[begin : begin + MOST_SAMPLES])

    def finish(self) -> Result:
        return replace(self._ready().finish(), adaptation=self._runtime.settle())

    def recognize(self, pcm: np.ndarray) -> Result:
        self.feed(pcm)
        return self.finish()

    def listen(self, pcm: np.ndarray) -> list[Result]:
        results, pcm, c = [], checked_pcm(pcm), self._ready()
        while len(pcm):
            taken, result = c.listen(pcm[:MOST_SAMPLES])
            pcm = pcm[taken:]
            if result is None:
                continue
            # As on a board, the resting steps run the slices: no utterance can end in them.
            while len(pcm) and self.image.parameters.rest_steps and c.call("adaptation") == PENDING:
                pcm = pcm[c.listen(pcm[: self.image.parameters.hop])[0] :]
            results.append(replace(result, adaptation=c.settle()))
        return results

    def partial(self) -> str:
        return self._runtime.text("partial")

    def confirm(self) -> str:
        return self._ready().outcome("confirm")

    def correct(self, text: str) -> str:
        letters = b"" if "\0" in text else text.encode(errors="replace")  # no grammar says either
        return self._ready().outcome("correct", self._runtime.put(letters))

    def undo(self) -> str:
        return self._runtime.outcome("undo")

    def profile(self, generation: int = 0) -> bytes:
        return self._runtime.save(generation)

    def restore(self, profile: bytes) -> None:
        if status := self._runtime.call("restore", self._runtime.put(bytes(profile)), len(profile)):
            raise refusal(status, profile)

    def _ready(self) -> Runtime:
        """The runtime, told of any change to the attributes."""
        settings = (bool(self.adapt), bool(self.reject), self._threshold_q15, self.trace is not None)
        if settings != self._settings:
            self._settings = settings
            self._runtime.call("configure", *settings[:3])
            self._runtime.call("trace", 0 if self.trace is None else self._tap, 0)
        return self._runtime

    def _note(self, stage: str, values: np.ndarray) -> None:
        if self.trace is not None:
            self.trace[stage].append(values)


class M4Device(CDevice):
    """The C runtime, cross-compiled for a Cortex-M4 and run on an emulated one."""

    def _make_machine(self) -> Machine:
        from firmware_sim.native.board import Board

        return Board()
