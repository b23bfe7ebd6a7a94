"""Getting an image's budget in the best way at hand, and showing it."""

from importlib.util import find_spec

import numpy as np

from edge_asr.arrays import Pcm
from edge_asr.config import require
from edge_asr.extras import install_hint
from edge_asr_cli.demo_corpus import noisy_test_drives
from edge_asr_cli.output import note, print_table
from firmware_sim.image import Image
from firmware_sim.native.budget import (
    CYCLES_AN_INSTRUCTION,
    MHZ,
    Budget,
    estimate_budget,
    measure_budget,
)
from firmware_sim.native.toolchain import CORES

DEFAULT_UTTERANCES = 5
# Flash and RAM in KiB, millions of instructions a second, and ms: what the shipped models are built to fit.
MODEL_BUDGETS = {
    "words-en": (96, 48, 8, 300),
    "phones-en": (256, 64, 24, 300),
    "words-en-v2": (96, 40, 8, 300),
    "phones-en-v2": (256, 80, 24, 300),
    "phones-en-v2-large": (1024, 192, 80, 400),
}


def can_measure() -> bool:
    return all(find_spec(name) for name in ("ziglang", "unicorn", "elftools"))


def budget_of(
    image: Image, pcm: Pcm | None = None, estimate: bool = False, core: str = "m4", mhz: float = MHZ
) -> Budget:
    """Measured on the emulated core, if there is one, with `pcm` or else synthetic speech in road noise."""
    remedy = "Leave --estimate out." if estimate else install_hint("firmware")
    require(core == "m4" or (can_measure() and not estimate), f"Only the m4 can be estimated. {remedy}")
    if estimate:
        return estimate_budget(image, mhz=mhz)
    if not can_measure():
        note(f"These are estimates. Measuring them needs an emulated core. {install_hint('firmware')}")
        return estimate_budget(image, mhz=mhz)
    if pcm is not None:
        return measure_budget(image, pcm, core=core, mhz=mhz)
    drive = next(noisy_test_drives(image.rate))[:DEFAULT_UTTERANCES]
    # The speech is not this grammar's. Accepting it all the same makes the device do all its work.
    return measure_budget(image, np.concatenate([pcm for _, pcm in drive]), reject=False, core=core, mhz=mhz)


def show_budget(budget: Budget) -> None:
    estimated = "" if budget.measured else " (estimate)"
    sections = (
        ("flash, bytes", budget.flash, budget.flash_bytes, ("code",)),
        ("RAM, bytes", budget.ram, budget.ram_bytes, ("stack",)),
        (f"instructions a second{estimated}", budget.instructions, budget.instructions_per_second, ()),
        ("end of speech to result, ms", budget.latency, budget.latency_ms, ("computation",)),
    )
    rows: list[tuple[str, str]] = []
    for title, parts, total, unsure in sections:
        rows.append((title, f"{total:,}"))
        rows += [
            (f"  {name}{estimated if name in unsure else ''}", f"{n:,}  ") for name, n in parts.items() if n
        ]
    rows += [
        (f"worst frame, instructions{estimated}", f"{budget.worst_frame_instructions:,}"),
        (f"adaptation step, instructions{estimated}", f"{budget.adaptation_instructions:,}"),
        (f"most audio waiting, ms{estimated}", f"{budget.worst_backlog_ms:,}"),
        ("load on the core (estimate)", f"{budget.load:.0%}"),
    ]
    print_table(rows[0], rows[1:])
    print(
        f"Instructions are not cycles. Times and load assume {budget.mhz:g} MHz and {CYCLES_AN_INSTRUCTION} cycles "
        f"an instruction.\nCore: {CORES[budget.core].title}. Build: -DEASR_TRIMMED."
    )
