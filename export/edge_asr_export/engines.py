"""The engines. The integer ones have all the methods of `firmware_sim.Device`, and give the same bits."""

from pathlib import Path
from typing import Any

from edge_asr.arrays import Pcm
from edge_asr.config import require
from edge_asr.graph.graph import Graph
from edge_asr.model.model import Model
from edge_asr.recognizer import FloatRecognizer
from firmware_sim import Device, Image
from firmware_sim.format import COST_BITS
from firmware_sim.result import (
    LEARNT,
    LOW_CONFIDENCE,
    NO_SPEECH,
    REJECTED,
    TURNED_OFF,
    UNFINISHED,
    UNSURE,
    Result,
)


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


class FloatDevice:
    """The float recognizer, with a device's settings and results. It takes whole recordings only."""

    def __init__(self, model: Model, graph: Graph, **settings: Any) -> None:
        self.rate, self._recognizer = model.rate, FloatRecognizer(model, graph, **settings)

    def reset(self) -> None:
        self._recognizer.reset()

    def recognize(self, pcm: Pcm) -> Result:
        recognizer = self._recognizer
        found = recognizer.recognize(pcm)
        accepted = recognizer.accepts(found)
        outcome = LEARNT if recognizer.learnt else UNSURE if accepted else REJECTED
        adaptation = outcome if recognizer.adapt else TURNED_OFF
        if found is None:
            return Result(False, reason=NO_SPEECH, adaptation=adaptation)
        reason = LOW_CONFIDENCE if found.finished else UNFINISHED if found.has_speech else NO_SPEECH
        return Result(
            accepted=accepted,
            **vars(found.meaning),
            confidence=found.confidence,
            score=-round(found.cost * 2**COST_BITS),
            start=found.start,
            end=found.end,
            reason=None if accepted else reason,
            adaptation=adaptation,
        )
