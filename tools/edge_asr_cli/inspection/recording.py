"""Inspecting a recording with a model or an export, as the command line names them."""

from pathlib import Path

from edge_asr.arrays import Pcm
from edge_asr.model.storage import load_model
from edge_asr_cli.inspection.probe import Probe, probe
from edge_asr_cli.options import Engine
from edge_asr_cli.session import Session, chosen_grammar
from edge_asr_cli.target import Target
from firmware_sim.arguments import threshold_q15
from firmware_sim.device import Device
from firmware_sim.image import Image


def inspect_recording(
    target: Target,
    image: Image,
    pcm: Pcm,
    said: str | None = None,
    sensitivity: float | None = None,
    profile: Path | None = None,
) -> Probe:
    """Nothing is learnt, and a `profile`, which must exist, is only read."""

    def fresh() -> Device:
        return Session(Engine.SIM, target, profile, image=image, adapt=False, sensitivity=sensitivity).device

    threshold = threshold_q15(image, sensitivity) / (1 << 15)
    return probe(
        fresh, chosen_grammar(target, image), threshold, pcm, said, _phones(target), target.spoken_language
    )


def _phones(target: Target) -> dict[int, str]:
    """The phone of each state. An image does not hold their names, and a tree shares states out anew."""
    if target.is_export or (model := load_model(target.model)).tree:
        return {}
    return {state: name for name in model.phones for state in model.units[name]}
