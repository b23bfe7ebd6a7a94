"""`edge-asr budget`."""

from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from edge_asr_cli import options as opt
from edge_asr_cli.output import FAILED_CHECK, complain, note, print_json, wants_json


class Core(StrEnum):
    M4 = "m4"
    M0 = "m0"
    RV32 = "rv32"


def budget(
    folder: opt.ExportFolder,
    audio: Annotated[
        Path | None,
        Option(metavar="FILE", help="Commands in your car's noise; by default synthetic speech and noise."),
    ] = None,
    estimate: Annotated[bool, Option("--estimate", help="Do not run the emulated core.")] = False,
    max_flash: opt.MaxFlash = None,
    max_ram: opt.MaxRam = None,
    max_instructions: opt.MaxInstructions = None,
    max_latency: opt.MaxLatency = None,
    rate: opt.RawRate = None,
    channel: opt.Channel = None,
    as_json: opt.Json = False,
    core: Annotated[Core, Option(help="A Cortex-M4, a Cortex-M0+ or an RV32IMC core.")] = Core.M4,
    mhz: Annotated[float, Option(metavar="N", help="The clock that times are worked out for.")] = 80,
) -> None:
    """Measure an export's flash, RAM, instructions and latency on an emulated core.

    Example: edge-asr budget firmware --max-flash 98304 --max-ram 49152
    """
    from edge_asr import read_audio
    from edge_asr_cli.budgets import budget_of, show_budget
    from firmware_sim import Image

    image = Image.load(folder)
    pcm = read_audio(audio, image.rate, channel=channel, raw_rate=rate) if audio else None
    found = budget_of(image, pcm, estimate, core.value, mhz)
    print_json(asdict(found)) if wants_json(as_json) else show_budget(found)
    if found.measured and not found.adaptations:
        note(
            "Nothing in the audio was learnt from, so adaptation is not in these figures. Give --audio with commands."
        )
    if found.load >= 1:
        note(
            f"At {mhz:g} MHz this core cannot keep up with the audio. It needs over {found.load * mhz:.0f} MHz."
        )
    if excesses := found.excesses(max_flash, max_ram, max_instructions, max_latency):
        for excess in excesses:
            complain(excess)
        raise Exit(FAILED_CHECK)
