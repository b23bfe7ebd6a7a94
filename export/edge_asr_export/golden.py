"""Golden vectors: what each stage of the simulator puts out, for the self-test in `self_test.c`."""

import io
from collections import defaultdict

import numpy as np
import soundfile

from edge_asr_export.c_sources import GENERATED, c_array
from firmware_sim import result as outcomes
from firmware_sim.device import Device
from firmware_sim.image import Image
from firmware_sim.native.runtime import STAGES

Rows = list[list[int]]

_FORMANTS_HZ = ((300, 2300), (730, 1090), (530, 1840), (570, 840))


def golden_files(image: Image) -> dict[str, bytes]:
    """Each file by its path in an export folder."""
    pcm = golden_audio(image.rate)
    stages = _run(image, pcm)
    files = {"golden.c": _source(pcm, stages).encode(), "golden/audio.wav": _wav(pcm, image.rate)}
    for name, rows in stages.items():
        files[f"golden/{name}.csv"] = "".join(",".join(map(str, row)) + "\n" for row in rows).encode()
    return files


def golden_audio(rate: int) -> np.ndarray:
    """A synthetic syllable in faint noise: a hiss, and then a buzz that glides through four vowels."""
    time = np.arange(rate * 6 // 5) / rate
    pitch_hz = 150 - 40 * time
    phase = 2 * np.pi * np.cumsum(pitch_hz) / rate
    formants_hz = [np.interp(time, np.linspace(0.4, 0.9, 4), own) for own in zip(*_FORMANTS_HZ, strict=True)]
    buzz = sum(
        np.sin(k * phase) / (1 + ((k * pitch_hz - formant_hz) / 100) ** 2)
        for k in range(1, 25)
        for formant_hz in formants_hz
    )
    noise = np.random.default_rng(0).integers(-100, 101, len(time))
    voiced, hissed = np.interp(time, (0.4, 0.45, 0.85, 0.95), (0, 1, 1, 0)), abs(time - 0.35) < 0.06
    return np.rint(4000 * buzz * voiced + noise * (1 + 10 * hissed)).astype(np.int16)


def _run(image: Image, pcm: np.ndarray) -> dict[str, Rows]:
    """The same steps as `easr_self_test` takes. The stages are in the order of edge_asr.h."""
    device, results = Device(image, reject=False), []
    trace = device.trace = defaultdict(list)
    for _ in range(2):
        r = device.recognize(pcm)
        span = round(r.start * image.rate), round(r.end * image.rate)
        decision = outcomes.REASONS.index(r.reason), round(r.confidence * (1 << 15)), r.score
        results.append([*decision, *span, len(r.text.encode()), outcomes.OUTCOMES.index(device.confirm())])
    names = [*STAGES, *(f"layer {number}" for number in range(len(image.tables.layers)))]
    stages = {
        name.replace(" ", "_"): [row for part in trace[name] for row in np.atleast_2d(part).tolist()]
        for name in names
    }
    return stages | {"results": results}


def _checksum(row: list[int]) -> int:
    checksum = 2166136261
    for value in row:
        checksum = (checksum ^ value) * 16777619 & 0xFFFFFFFF
    return checksum


def _source(pcm: np.ndarray, stages: dict[str, Rows]) -> str:
    parts = [f'{GENERATED}#include "self_test.h"\n']
    parts.append(c_array("const int16_t easr_golden_pcm", list(map(str, pcm.tolist())), 16))
    for name, rows in stages.items():
        checksums = [f"0x{_checksum(row):08x}" for row in rows] or ["0"]  # C has no empty arrays
        parts.append(c_array(f"static const uint32_t {name}", checksums, 8))
    entries = [f'{{"{name}", {name}, {len(rows)}}}' for name, rows in stages.items()]
    parts.append(c_array("const easr_golden_stage easr_golden_stages", entries, 1))
    parts.append(
        f"\nconst uint32_t easr_golden_samples = {len(pcm)}, easr_golden_stage_count = {len(stages)};\n"
    )
    return "".join(parts)


def _wav(pcm: np.ndarray, rate: int) -> bytes:
    content = io.BytesIO()
    soundfile.write(content, pcm, rate, format="WAV")
    return content.getvalue()
