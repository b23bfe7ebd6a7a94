"""What an image costs in its trimmed build: measured on an emulated core, or estimated from its shape."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from firmware_sim import format as fmt
from firmware_sim.arguments import checked_pcm
from firmware_sim.errors import DeviceError
from firmware_sim.image import Image
from firmware_sim.native import estimates
from firmware_sim.native.memory import arena_parts
from firmware_sim.native.runtime import PENDING, Runtime
from firmware_sim.native.toolchain import CORES

MHZ = 80.0
CYCLES_AN_INSTRUCTION = 1.5  # an assumption: the emulator counts instructions, and knows nothing of cycles
INPUT_BUFFER_MS = 100

_NETWORK = "train a model with fewer or narrower layers"
_GRAMMAR = "use a grammar with fewer words and commands"
_STATES = "train a model with fewer states, mixtures or dimensions"
_TOKENS = "lower the model's `tokens` or `beam`"
_BANDS = "train a model with a longer hop or a lower sample rate"
_REMEDIES = {
    "projection": _NETWORK,
    "graph": _GRAMMAR,
    "words": _GRAMMAR,
    "Gaussians": _STATES,
    "adaptation": _STATES,
    "confidence": _STATES,
    "search": _TOKENS,
    "scratch": _TOKENS,
    "utterance": "shorten the longest utterance",
    "spectrum": _BANDS,
    "endpoint wait": "lower the model's `complete_ms`",
    "look-ahead": "train a model with a shorter delay",
    "computation": _STATES,
}


@dataclass(frozen=True)
class Budget:
    """Each total is the sum of the parts that follow it. Times assume `mhz` and CYCLES_AN_INSTRUCTION."""

    measured: bool  # if not, the code, the stack and all instructions are estimates; the rest is exact
    flash_bytes: int
    flash: dict[str, int]
    ram_bytes: int
    ram: dict[str, int]
    instructions_per_second: int  # of audio
    instructions: dict[str, int]
    latency_ms: float  # from the end of a command that cannot go on to its result, at worst
    latency: dict[str, float]
    worst_frame_instructions: int
    adaptation_instructions: int  # of the dearest adaptation step, all its slices together
    worst_backlog_ms: float  # the most audio that the input buffer had to hold
    utterances: int = 0  # answered in the measured audio; with none, latency leaves out the second pass
    adaptations: int = 0  # of them, those that were learnt from
    core: str = "m4"
    mhz: float = MHZ
    load: float = 0.0  # the share of the core's time that it takes; at 1 or more it cannot keep up

    def excesses(
        self,
        max_flash: int | None = None,
        max_ram: int | None = None,
        max_instructions: int | None = None,
        max_latency: float | None = None,
    ) -> list[str]:
        """A sentence for each limit that is broken, naming the largest parts that can shrink, and how."""
        work = self.instructions_per_second
        totals = (
            ("Flash", "bytes", self.flash_bytes, max_flash, self.flash),
            ("RAM", "bytes", self.ram_bytes, max_ram, self.ram),
            ("Work", "instructions a second", work, max_instructions, self.instructions),
            ("Latency", "ms", self.latency_ms, max_latency, self.latency),
        )
        return [
            f"{name} is {'' if self.measured else 'about '}{total:,} {unit}, over the limit of {limit:,}. "
            + _advice(dict(parts))
            for name, unit, total, limit, parts in totals
            if limit is not None and total > limit
        ]


def _advice(parts: dict[str, float]) -> str:
    largest = sorted(parts.keys() & _REMEDIES.keys(), key=lambda part: (-parts[part], part))[:2]
    return "Shrink " + ", or ".join(f"{part} ({parts[part]:,}: {_REMEDIES[part]})" for part in largest) + "."


def estimate_budget(image: Image, *, mhz: float = MHZ) -> Budget:
    """For a Cortex-M4, with no compiler and no emulator. It assumes that speech never stops for long."""
    work = estimates.work(image)
    result_ms = _milliseconds(work.step + work.second_pass, mhz)
    return _budget(
        image,
        mhz,
        code=estimates.code_bytes(image),
        stack=estimates.STACK_BYTES,
        instructions=work.by_stage,
        computation_ms=result_ms,
        measured=False,
        worst_frame_instructions=work.step + work.second_pass,
        adaptation_instructions=work.adaptation,
        worst_backlog_ms=round(result_ms + 1000 * image.parameters.hop / image.rate, 1),
    )


def measure_budget(
    image: Image, pcm: np.ndarray, *, reject: bool = True, core: str = "m4", mhz: float = MHZ
) -> Budget:
    """Play `pcm` to the emulated core, always on and adapting, one hop at a time.

    `core` is "m4", "m0" or "rv32". The counts do not depend on `mhz`, but the times do.

    Example:
        >>> measure_budget(image, pcm).excesses(max_ram=96 * 1024)
        []
    """
    from firmware_sim.native.board import Board
    from firmware_sim.native.meter import Meter

    hop = image.parameters.hop
    if len(checked_pcm(pcm)) < image.rate // 2:
        raise DeviceError("The audio is too short to measure a budget on. Give at least half a second.")
    if core not in CORES:
        raise DeviceError(f"There is no emulated core {core!r}. Give one of: {', '.join(CORES)}.")
    board = Board(core, trimmed_to=image)
    runtime = Runtime(board, image)
    runtime.call("configure", True, reject, image.parameters.threshold_q15)
    meter = Meter(board)
    hop_ms, spent, before_learning = 1000 * hop / image.rate, 0, None
    frames, delays_ms, results_ms, adaptations = [], [0.0], [], []
    for begin in range(0, len(pcm), hop):
        rest, answered = pcm[begin : begin + hop], False
        while len(rest):
            taken, result = runtime.listen(rest)
            rest, answered = rest[taken:], answered or result is not None
        stages = meter.by_stage()
        frames.append(sum(stages.values()) - spent)
        spent += frames[-1]
        # From a hop's arrival until it is dealt with, after those before it.
        delays_ms.append(max(delays_ms[-1] - hop_ms, 0) + _milliseconds(frames[-1], mhz))
        if answered:
            results_ms.append(delays_ms[-1])
        if answered and runtime.call("adaptation") == PENDING:
            before_learning = stages["adaptation"]
        elif before_learning is not None and runtime.call("adaptation") != PENDING:
            adaptations.append(stages["adaptation"] - before_learning)
            before_learning = None
    instructions = {stage: round(count * image.rate / len(pcm)) for stage, count in meter.by_stage().items()}
    # Feedback and profiles take stack too.
    runtime.call("correct", runtime.put(runtime.text("text").encode()))
    profile = runtime.save(0)
    runtime.call("restore", runtime.put(profile), len(profile))
    return _budget(
        image,
        mhz,
        core=core,
        code=board.code_bytes,
        stack=board.stack_used(),
        instructions=instructions,
        computation_ms=max(results_ms or delays_ms),
        measured=True,
        worst_frame_instructions=max(frames),
        adaptation_instructions=max(adaptations, default=0),
        worst_backlog_ms=round(max(delays_ms) + hop_ms, 1),
        utterances=len(results_ms),
        adaptations=len(adaptations),
    )


def _milliseconds(instructions: float, mhz: float) -> float:
    if not 1 <= mhz <= 10_000:
        raise DeviceError(f"The clock is {mhz:g} MHz. Give 1 to 10,000.")
    return instructions * CYCLES_AN_INSTRUCTION / mhz / 1000


def _budget(
    image: Image,
    mhz: float,
    code: int,
    stack: int,
    instructions: dict[str, int],
    computation_ms: float,
    **rest: Any,
) -> Budget:
    p = image.parameters
    tables = dict.fromkeys((table.part for table in fmt.TABLES), 0)
    for table in fmt.TABLES:
        tables[table.part] += getattr(image.tables, table.name).nbytes
    flash = {"code": code, "header": len(bytes(image)) - sum(tables.values())} | tables
    ram = arena_parts(image) | {"stack": stack, "input buffer": 2 * image.rate * INPUT_BUFFER_MS // 1000}
    step_ms = 1000 * image.stride * p.hop / image.rate
    latency = {
        "look-ahead": round(p.delay * step_ms, 1),
        "framing": round(1000 * (len(image.tables.window_q15) - p.hop) / image.rate, 1),
        "endpoint wait": round(p.complete_steps * step_ms, 1),
        "computation": round(computation_ms, 1),
    }
    return Budget(
        flash_bytes=sum(flash.values()),
        flash=flash,
        ram_bytes=sum(ram.values()),
        ram=ram,
        instructions_per_second=sum(instructions.values()),
        instructions=instructions,
        latency_ms=round(sum(latency.values()), 1),
        latency=latency,
        mhz=mhz,
        load=round(_milliseconds(sum(instructions.values()), mhz) / 1000, 3),
        **rest,
    )
