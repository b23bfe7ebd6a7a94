"""A recipe for each collection of noise, music or room responses."""

import io
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import IO, Literal

import numpy as np
import scipy.io
import soundfile
import soxr
from numpy.typing import NDArray

from edge_asr.corpus.folders import AUDIO_SUFFIXES

from .split import held_out

RATE = 16000
VALIDATION_SHARE = 0.12

# Chosen, not drawn, so that both sides have road noise.
MOODIST_VALIDATION = {
    *("road", "busy-street", "inside-a-train", "restaurant", "supermarket"),
    *("washing-machine", "rain-on-window", "wind-in-trees", "boiling-water"),
}
# Pure tones teach nothing, and white and pink noise are among the benchmarks' conditions.
MOODIST_LEFT_OUT = {"binaural", "noise"}
AIR_VALIDATION_ROOMS = {"meeting", "kitchen"}

Kind = Literal["noise", "music", "rooms"]


@dataclass(frozen=True)
class Sound:
    kind: Kind
    name: str
    samples: NDArray[np.float32]  # mono, at RATE
    held_out: bool


def moodist(root: Path) -> Iterator[Sound]:
    for path in audio_below(root / "public" / "sounds", "*/*"):
        if path.parent.name not in MOODIST_LEFT_OUT:
            yield Sound("noise", path.stem, _read(path), path.stem in MOODIST_VALIDATION)


def speech_commands_noise(root: Path) -> Iterator[Sound]:
    for path in audio_below(root / "_background_noise_", "*"):
        if not path.stem.endswith("_noise"):  # the white and the pink one
            yield Sound("noise", path.stem, _read(path), False)


def esc10(root: Path) -> Iterator[Sound]:
    """A file for each class and fold, without the clips' padding. No source recording spans two folds."""
    for (folder, fold), paths in groupby(
        audio_below(root, "*/*"), lambda path: (path.parent.name, path.name[0])
    ):
        clips = [_without_padding(_read(path)) for path in paths]
        yield Sound("noise", f"{folder.partition(' - ')[2]}-{fold}", np.concatenate(clips), fold == "5")


def zero_ad(root: Path) -> Iterator[Sound]:
    """The music and the ambient sounds of the game 0 A.D., from its `public.zip`."""
    kinds: dict[str, Kind] = {"audio/music/": "music", "audio/ambient/": "noise"}
    for path in root.rglob("public.zip"):
        with zipfile.ZipFile(path) as archive:
            for folder, kind in kinds.items():
                for name in archive.namelist():
                    if name.startswith(folder) and name.endswith(".ogg"):
                        yield _drawn(kind, Path(name).stem, _read(io.BytesIO(archive.read(name))))


def music(root: Path) -> Iterator[Sound]:
    """Every piece in a folder, at any depth."""
    for path in audio_below(root, "**/*"):
        yield _drawn("music", path.stem, _read(path))


def air(root: Path) -> Iterator[Sound]:
    """The Aachen Impulse Response database. A room is held out with all its positions."""
    for path in sorted(root.glob("air_*.mat")):
        content = scipy.io.loadmat(path, simplify_cells=True)
        response = _resampled(content["h_air"].astype(np.float32), float(content["air_info"]["fs"]))
        yield Sound("rooms", path.stem[4:], response, bool(AIR_VALIDATION_ROOMS & set(path.stem.split("_"))))


def ir_library(root: Path) -> Iterator[Sound]:
    """Rooms and cars, by their first channel. A building is held out with all its responses."""
    for path in audio_below(root, "Rooms/**/*") + audio_below(root, "Enclosed Spaces/Automobiles/**/*"):
        if "Tail Only" not in path.stem:  # these lack the direct sound
            samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
            response = _resampled(samples[:, 0], rate)
            yield Sound("rooms", path.stem, response, held_out(path.parent.name, VALIDATION_SHARE))


def _drawn(kind: Kind, name: str, samples: NDArray[np.float32]) -> Sound:
    return Sound(kind, name, samples, held_out(name, VALIDATION_SHARE))


def audio_below(root: Path, pattern: str) -> list[Path]:
    return sorted(path for path in root.glob(pattern) if path.suffix.lower() in AUDIO_SUFFIXES)


def _read(file: Path | IO[bytes]) -> NDArray[np.float32]:
    samples, rate = soundfile.read(file, dtype="float32", always_2d=True)
    return _resampled(samples @ np.full(samples.shape[1], 1 / samples.shape[1], np.float32), rate)


def _resampled(samples: NDArray[np.float32], rate: float) -> NDArray[np.float32]:
    return samples if rate == RATE else soxr.resample(samples, rate, RATE)


def _without_padding(samples: NDArray[np.float32]) -> NDArray[np.float32]:
    audible = np.flatnonzero(np.abs(samples) > 2**-15)
    return samples[audible[0] : audible[-1] + 1] if len(audible) else samples[:0]
