"""Audio of any length, as it arrives, in constant memory."""

import logging
import queue
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from edge_asr.errors import InputError
from edge_asr.extras import install_hint
from edge_asr.io.convert import convert
from edge_asr.io.formats import open_recording
from edge_asr.io.recording import Block, Recording

log = logging.getLogger(__name__)

FILE_BLOCK_SECONDS = 0.5
MICROPHONE_BLOCK_SECONDS = 0.02
BACKLOG_SECONDS = 120
STALLED_SECONDS = 10


def stream_audio(
    source: Path | BinaryIO, rate: int, *, channel: int | None = None, raw_rate: int | None = None
) -> Iterator[NDArray[np.int16]]:
    """Chunks of mono samples at `rate` Hz, from a file of any format or from WAV or raw PCM in a pipe.

    Samples in a pipe are passed on as soon as they come. The options are those of `read_audio`.

    >>> import sys
    >>> for chunk in stream_audio(sys.stdin.buffer, 16000, raw_rate=48000):
    ...     device.feed(chunk)
    """
    with open_recording(source, raw_rate) as recording:
        blocks = recording.blocks(0, round(FILE_BLOCK_SECONDS * recording.rate))
        chunks = convert(recording, blocks, rate, channel, endless=True)
        if (opening := next(chunks, None)) is None:
            raise InputError(f"{recording.name}: holds no samples. Record or copy it again.")
        yield opening
        yield from chunks


def stream_microphone(rate: int) -> Iterator[NDArray[np.int16]]:
    """Chunks of mono samples at `rate` Hz from the default microphone, until the iterator is closed."""
    try:
        import sounddevice
    except ImportError as error:
        raise InputError(f"The microphone needs sounddevice. {install_hint('mic')}") from error
    except OSError as error:
        raise InputError("The microphone needs PortAudio. On Debian: apt install libportaudio2") from error
    try:
        try:
            sounddevice.check_input_settings(samplerate=rate, channels=1)
            native_rate = rate
        except sounddevice.PortAudioError:
            native_rate = round(sounddevice.query_devices(kind="input")["default_samplerate"])
        size, backlog = round(MICROPHONE_BLOCK_SECONDS * native_rate), _Backlog()
        with sounddevice.InputStream(
            samplerate=native_rate, channels=1, dtype="float32", blocksize=size, callback=backlog.add
        ):
            recording = Recording("the microphone", native_rate, 1, None, lambda _first, _size: iter(backlog))
            yield from convert(recording, iter(backlog), rate, None, endless=True)
    except sounddevice.PortAudioError as error:
        raise InputError(
            f"Cannot record from the microphone ({error}). Connect one and allow its use, or pipe audio in."
        ) from error


class _Backlog:
    """Carries blocks from PortAudio's thread, so that none is lost while the reader is busy."""

    def __init__(self) -> None:
        self._blocks: queue.Queue[Block] = queue.Queue(round(BACKLOG_SECONDS / MICROPHONE_BLOCK_SECONDS))
        self._lost = False

    def add(self, block: Block, _frames: int, _time: object, status: object) -> None:
        self._lost |= bool(status)
        try:
            self._blocks.put_nowait(block.copy())  # PortAudio uses its buffer again
        except queue.Full:
            self._lost = True

    def __iter__(self) -> Iterator[Block]:
        while True:
            try:
                block = self._blocks.get(timeout=STALLED_SECONDS)
            except queue.Empty:
                raise InputError(
                    "The microphone stopped sending audio. Check that it is connected."
                ) from None
            if self._lost:
                self._lost = False
                log.warning("The microphone lost some audio, because it was not read in time.")
            yield block
