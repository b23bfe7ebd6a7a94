"""Finding where two integer engines first part."""

from collections import defaultdict
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from edge_asr.arrays import Pcm

if TYPE_CHECKING:
    from firmware_sim import Device

FRAME_STAGES = ("levels", "noise", "subtracted", "features")  # the others have a row a step, or an utterance
UTTERANCE_STAGES = ("states", "cues")


@dataclass(frozen=True)
class Record:
    """All that one utterance made an engine compute."""

    stages: dict[str, np.ndarray]
    outcome: dict[str, Any]  # the result's fields, and the profile after it


@dataclass(frozen=True)
class Difference:
    stage: str
    frame: int | None  # None if it shows only once the utterance is over
    detail: str


def record(device: "Device", pcm: Pcm) -> Record:
    trace: defaultdict[str, list[np.ndarray]] = defaultdict(list)
    device.trace = trace
    outcome = asdict(device.recognize(pcm)) | {"profile": device.profile()}
    rows = {stage: [row for part in parts for row in part] for stage, parts in trace.items()}
    return Record({stage: np.array(own, np.int64) for stage, own in rows.items() if own}, outcome)


def first_difference(reference: Record, other: Record, stride: int, delay: int) -> Difference | None:
    """The earliest frame at which any stage differs and, within it, the earliest stage."""
    found: list[Difference] = []
    for stage in {**reference.stages, **other.stages}:
        wanted, got = (own.stages.get(stage, np.zeros(0, np.int64)) for own in (reference, other))
        if np.array_equal(wanted, got):
            continue
        row = next(
            (n for n, pair in enumerate(zip(wanted, got, strict=False)) if np.any(pair[0] != pair[1])), None
        )
        if row is None:
            row, detail = min(len(wanted), len(got)), f"{len(got)} rows, not {len(wanted)}"
        else:
            column = int(np.argmax(np.ravel(wanted[row] != got[row])))
            detail = f"value {column} is {np.ravel(got[row])[column]}, not {np.ravel(wanted[row])[column]}"
        step = row if stage.startswith("layer") else row + delay
        frame = (
            None if stage in UTTERANCE_STAGES else row if stage in FRAME_STAGES else (step + 1) * stride - 1
        )
        found.append(Difference(stage, frame, detail))
    for field, value in reference.outcome.items():
        if other.outcome[field] != value:
            shown = "its bytes differ" if field == "profile" else f"{other.outcome[field]!r}, not {value!r}"
            found.append(Difference(field, None, shown))
    return min(found, key=lambda own: np.inf if own.frame is None else own.frame, default=None)
