"""The integer engines by name. All have the methods of `firmware_sim.Device`, and give the same bits."""

from pathlib import Path
from typing import Any

from edge_asr.config import require
from firmware_sim import Device, Image


def integer_device(engine: str, image: Image, folder: Path | None = None, **settings: Any) -> Device:
    """`engine` is "sim", "onnx", "c" or "m4". With an export `folder`, its own ONNX graph runs."""
    require(engine != "float", "The float engine only recognizes whole recordings. Use --engine sim.")
    require(engine in ("sim", "onnx", "c", "m4"), f"There is no engine '{engine}'. Use sim, onnx, c or m4.")
    kind: Any = Device
    if engine == "onnx":
        from edge_asr_export.onnx import OnnxDevice as kind

        if folder and (folder / "recognizer.onnx").is_file():
            settings["graph"] = (folder / "recognizer.onnx").read_bytes()
    elif engine == "c":
        from firmware_sim.native import CDevice as kind
    elif engine == "m4":
        from firmware_sim.native import M4Device as kind
    return kind(image, **settings)
