"""The one reader of audio files."""

import io
import logging
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

from edge_asr.errors import InputError
from edge_asr.io.atomic import write_atomically
from edge_asr.io.convert import convert
from edge_asr.io.formats import open_recording
from edge_asr.io.recording import Block, Recording

log = logging.getLogger(__name__)

MAX_SECONDS = 2 * 3600  # held in memory at once; a stream has no limit
BLOCK_SAMPLES = 1 << 21
END_SLACK_SECONDS = 0.1  # manifests round their times


def read_audio(
    path: str | Path,
    rate: int,
    *,
    channel: int | None = None,
    raw_rate: int | None = None,
    start: float = 0.0,
    end: float | None = None,
) -> NDArray[np.int16]:
    """Mono 16-bit samples of `path` at `rate` Hz, from `start` to `end` seconds.

    `channel` picks one channel, counted from 1; without it the live channels are mixed. `raw_rate` is the
    rate of a file that has no header. Mono 16-bit audio at `rate` comes back exactly as stored.

    >>> pcm = read_audio(Path("drive.wav"), 16000, start=61.5, end=63.0)
    """
    if not 0 <= start < (math.inf if end is None else end) or (end or start) > 1e9:
        raise InputError(f"{path}: cannot read from {start} to {end} s. Give seconds, the start first.")
    with open_recording(Path(path), raw_rate) as recording:
        chunks = list(convert(recording, _stretch(recording, start, end), rate, channel))
    if not chunks:
        raise InputError(f"{path}: holds no samples. Record or copy it again.")
    return chunks[0] if len(chunks) == 1 else np.concatenate(chunks)


def audio_seconds(path: Path, *, raw_rate: int | None = None) -> float:
    """The length of a recording, from its header where that states one."""
    with open_recording(path, raw_rate) as recording:
        frames = recording.frames
        if frames is None:
            frames = sum(map(len, recording.blocks(0, recording.rate)))
        return frames / recording.rate


def write_wav(path: Path, pcm: NDArray[np.int16], rate: int) -> None:
    """Write 16-bit samples as a WAV file."""
    content = io.BytesIO()
    soundfile.write(content, pcm, rate, "PCM_16", format="WAV")
    write_atomically(path, content.getvalue())


def _stretch(recording: Recording, start: float, end: float | None) -> Iterator[Block]:
    name, rate = recording.name, recording.rate
    first = round(start * rate)
    wanted = None if end is None else max(round(end * rate) - first, 1)
    present = None if recording.frames is None else recording.frames - first
    bounds = [frames for frames in (wanted, present) if frames is not None]
    _check_length(recording, min(bounds, default=0))
    count = 0
    for block in recording.blocks(first, max(min([*bounds, BLOCK_SAMPLES // recording.channels]), 1)):
        block = block if wanted is None else block[: wanted - count]
        _check_length(recording, count := count + len(block))
        yield block
        if count == wanted:
            return
    if first and not count:
        raise InputError(f"{name}: ends before the start time, {start:g} s. Check that times are in seconds.")
    if count and wanted is not None and wanted - count > END_SLACK_SECONDS * rate:
        log.warning("%s: ends at %.2f s, before the end time of %g s.", name, (first + count) / rate, end)


def _check_length(recording: Recording, frames: int) -> None:
    if frames > MAX_SECONDS * recording.rate:
        raise InputError(
            f"{recording.name}: is, or claims to be, over {MAX_SECONDS / 3600:g} hours long, too much to "
            "read at once. Give start and end times in a manifest, or stream it with `edge-asr listen`."
        )
