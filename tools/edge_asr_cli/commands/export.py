"""`edge-asr export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from edge_asr_cli import options as opt
from edge_asr_cli.output import FAILED_CHECK, complain, note


class Platform(StrEnum):
    C = "c"
    WEB = "web"


def export(
    model: opt.ModelName,
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to write.")],
    grammars: Annotated[
        list[str] | None,
        Option(
            "--grammar",
            metavar="GRAMMAR",
            help="car, a JSGF file or a command list. Repeat it for grammars to switch between.",
        ),
    ] = None,
    lexicon: opt.Lexicons = None,
    strict: opt.Strict = False,
    language: opt.Language = None,
    wake: opt.Wake = None,
    longest: opt.Longest = None,
    alpha: opt.Alpha = None,
    first_mllr: opt.FirstMllr = None,
    plain: opt.Plain = False,
    max_flash: opt.MaxFlash = None,
    max_ram: opt.MaxRam = None,
    max_instructions: opt.MaxInstructions = None,
    max_latency: opt.MaxLatency = None,
    encoding: opt.Encoding = None,
    platform: Annotated[
        Platform, Option("--target", help="c: C sources and ONNX graphs. web: WebAssembly and an ES module.")
    ] = Platform.C,
) -> None:
    """Write a model and its grammars as a device image, C sources and ONNX graphs, or for the web.

    Example: edge-asr export phones-en-v2 --grammar commands.txt --max-flash 262144 -o firmware
    """
    from edge_asr_cli.budgets import budget_of
    from edge_asr_cli.target import Target
    from edge_asr_export import write_export
    from edge_asr_export.image import pack_image, quantize
    from edge_asr_export.web import write_web_export

    target = Target.of_options(locals())
    parts = quantize(*target.float_model(), longest)
    image = pack_image(parts)
    limits = (max_flash, max_ram, max_instructions, max_latency)
    budget = budget_of(image, estimate=limits == (None,) * 4)
    if excesses := budget.excesses(*limits):
        complain(f"Nothing was written to {output}. " + " ".join(excesses))
        raise Exit(FAILED_CHECK)
    if platform == Platform.WEB:
        size = sum(path.stat().st_size for path in write_web_export(image, output))
        note(f"Wrote {output}: {size / 1024:.0f} KiB in all. Its README.md says how to run it.")
        return
    write_export(image, output)
    clipped = sum(share > 0 for share in parts.saturated.values())
    note(
        f"Wrote {output}: an image of {len(bytes(image)) / 1024:.1f} KiB; {clipped or 'none'} of its "
        f"{len(parts.saturated)} quantized tables saturated. With the trimmed runtime it needs "
        f"{'' if budget.measured else 'about '}{budget.flash_bytes / 1024:.0f} KiB of flash and "
        f"{budget.ram_bytes / 1024:.0f} KiB of RAM."
    )
