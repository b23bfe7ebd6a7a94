"""`edge-asr verify`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from edge_asr.extras import install_hint
from edge_asr_cli import options as opt
from edge_asr_cli.output import FAILED_CHECK, note, print_json, wants_json


def verify(
    folder: opt.ExportFolder,
    audio: Annotated[
        list[Path], Argument(metavar="AUDIO...", help="Recordings, played as one drive with adaptation on.")
    ],
    engines: Annotated[
        list[opt.Engine] | None,
        Option("--engine", help="Compare only this one with sim. It may be repeated."),
    ] = None,
    rate: opt.RawRate = None,
    channel: opt.Channel = None,
    as_json: opt.Json = False,
) -> None:
    """Check that every engine computes the simulator's bits, and name the first frame and stage that differ.

    Example: edge-asr verify firmware clip.wav
    """
    from edge_asr import read_audio
    from edge_asr_cli.budgets import can_measure
    from edge_asr_export.comparison import first_difference, record
    from edge_asr_export.engines import integer_device
    from firmware_sim import Device, Image

    image = Image.load(folder)
    if not engines:
        engines = [opt.Engine.ONNX, opt.Engine.C, opt.Engine.M4] if can_measure() else [opt.Engine.ONNX]
        if not can_measure():
            note(f"Comparing the C runtime too needs a compiler. {install_hint('firmware')}")
    reference = Device(image, reject=False)
    others = {engine.value: integer_device(engine, image, folder, reject=False) for engine in engines}
    failed = False
    for path in audio:
        pcm = read_audio(path, image.rate, channel=channel, raw_rate=rate)
        wanted = record(reference, pcm)
        for name, device in list(others.items()):
            found = first_difference(wanted, record(device, pcm), image.stride, image.parameters.delay)
            if wants_json(as_json):
                print_json(
                    {"audio": path, "engine": name, "equal": not found} | (asdict(found) if found else {})
                )
            elif found:
                where = "after the last frame" if found.frame is None else f"at frame {found.frame}"
                print(f"{path}: {name} differs from sim {where}, in {found.stage}: {found.detail}")
            else:
                print(f"{path}: {name} equals sim in every stage")
            if found:  # its state has parted too, so the rest would say nothing
                failed = True
                del others[name]
    if failed:
        raise Exit(FAILED_CHECK)
