"""A phone's M4A and a browser's WebM, through the optional PyAV."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np

from edge_asr.errors import InputError
from edge_asr.extras import install_hint
from edge_asr.io.recording import Block, Recording, skip_frames, warn_truncated

LENGTH_SLACK_SECONDS = 0.25  # containers round their length, and some count the encoder's padding


@contextmanager
def open_container(file: BinaryIO, name: str, kind: str) -> Iterator[Recording]:
    """`kind` names FFmpeg's demuxer. Left to choose, FFmpeg would also follow playlists to other files."""
    try:
        import av
    except ImportError as error:
        raise InputError(
            f"{name}: M4A, AAC and WebM need PyAV; or convert the file to WAV. {install_hint('m4a')}"
        ) from error
    damaged = InputError(f"{name}: is damaged or truncated, or has no sound track. Copy or export it again.")
    file.seek(0)
    try:
        container = av.open(file, "r", format=kind, metadata_errors="ignore")
    except (av.FFmpegError, OSError) as error:
        raise damaged from error
    with container:
        try:
            track = container.streams.audio[0]
            decoded = container.decode(track)
            opening = next(decoded)  # only a decoded frame tells the true rate of HE-AAC
        except (av.FFmpegError, OSError, IndexError, StopIteration) as error:
            raise damaged from error
        rate = opening.sample_rate
        stated = (
            track.duration * track.time_base if kind == "mp4" and track.duration and track.time_base else 0
        )
        frames = round(stated * rate) or None

        def blocks(first: int, size: int) -> Iterator[Block]:
            pieces = _pieces(itertools.chain([opening], decoded), name, rate, frames)
            return _gather(skip_frames(pieces, first), size)

        yield Recording(name, rate, len(opening.layout.channels), frames, blocks)


def _pieces(decoded: Iterator[Any], name: str, rate: int, frames: int | None) -> Iterator[Block]:
    import av

    to_float = av.AudioResampler(format="flt")
    count = 0
    try:
        for frame in decoded:
            for converted in to_float.resample(frame):
                piece = np.asarray(converted.to_ndarray(), np.float32).reshape(converted.samples, -1)
                count += len(piece)
                yield piece
        complete = frames is None or count + LENGTH_SLACK_SECONDS * rate >= frames
    except (av.FFmpegError, OSError, ValueError):
        complete = False
    if not complete:
        warn_truncated(name, count / rate)


def _gather(pieces: Iterator[Block], size: int) -> Iterator[Block]:
    held, count = [], 0
    for piece in pieces:
        held.append(piece)
        if (count := count + len(piece)) >= size:
            yield np.concatenate(held)
            held, count = [], 0
    if held:
        yield np.concatenate(held)
