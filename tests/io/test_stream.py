import io
import itertools
import os
import sys
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from edge_asr.errors import InputError
from edge_asr.io.audio import read_audio
from edge_asr.io.stream import stream_audio, stream_microphone


class Pipe(io.RawIOBase):
    """Hands over one piece at a time, and cannot seek."""

    def __init__(self, pieces):
        self.pieces, self.held, self.given = iter(pieces), b"", 0

    def read(self, size):
        self.held = self.held or next(self.pieces, b"")
        piece, self.held = self.held[:size], self.held[size:]
        self.given += len(piece)
        return piece


def noise(*shape):
    return np.random.default_rng(0).integers(-9000, 9000, shape).astype(np.int16)


def encoded(samples, rate, subtype="PCM_16", container="WAV"):
    content = io.BytesIO()
    soundfile.write(content, samples, rate, subtype, format=container)
    return content.getvalue()


@pytest.mark.parametrize(("native", "subtype"), [(16000, "PCM_16"), (44100, "PCM_24"), (8000, "ULAW")])
def test_a_pipe_cut_anywhere_gives_what_the_file_gives(tmp_path, native, subtype):
    data = encoded(noise(native, 1) * np.int16([1, -1]), native, subtype)
    path = tmp_path / "clip.wav"
    path.write_bytes(data)
    cuts = [0, *np.unique(np.r_[3, 21, np.random.default_rng(1).integers(1, len(data), 50)]), len(data)]
    pipe = Pipe(data[a:b] for a, b in itertools.pairwise(cuts))
    assert np.array_equal(np.concatenate([*stream_audio(pipe, 16000)]), read_audio(path, 16000))
    assert np.array_equal(np.concatenate([*stream_audio(path, 16000)]), read_audio(path, 16000))


def test_samples_come_out_of_a_real_pipe_that_is_still_open():
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as source, os.fdopen(writing, "wb", buffering=0) as sink:
        sink.write(encoded(noise(0), 16000) + noise(160).tobytes())
        assert np.array_equal(next(stream_audio(source, 16000)), noise(160))


@pytest.mark.parametrize(("native", "seconds"), [(8000, 0.13), (16000, 0.011), (44100, 0.07), (48000, 0.07)])
def test_resampling_holds_little_back(native, seconds):
    pipe = Pipe([noise(native // 100).tobytes()] * 300)
    out, held = 0, []
    for chunk in stream_audio(pipe, 16000, raw_rate=native):
        held.append(pipe.given / 2 / native - out / 16000)
        out += len(chunk)
    assert out == 48000
    assert max(held) < seconds


def test_an_endless_stream_takes_constant_memory():
    pipe = Pipe(itertools.chain([encoded(noise(0), 16000)], itertools.repeat(noise(8000).tobytes())))
    tracemalloc.start()
    total = sum(map(len, itertools.islice(stream_audio(pipe, 16000), 1200)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total == 600 * 16000
    assert peak < 1_000_000


def test_a_dead_microphone_is_reported_while_the_stream_runs(caplog):
    chunks = stream_audio(Pipe(itertools.repeat(bytes(16000))), 16000, raw_rate=16000)
    list(itertools.islice(chunks, 70))
    assert ["silent" in message for message in caplog.messages] == [True]


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"", "is empty"), (bytes(99), "--rate"), (encoded(noise(99), 16000, container="FLAC"), "a pipe must")],
    ids=["empty", "raw", "flac"],
)
def test_what_a_pipe_cannot_carry(data, cause):
    with pytest.raises(InputError, match=cause):
        next(stream_audio(Pipe([data]), 16000))


def test_microphone_without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    with pytest.raises(InputError, match="pip install 'sounddevice>="):
        next(stream_microphone(16000))


def test_a_mock_microphone_of_another_rate_is_converted_and_closed(monkeypatch):
    class Microphone:
        """Says a whole second before anything is read, from one buffer, as PortAudio does."""

        closed = False

        def open(self, callback, blocksize, **_):
            buffer = np.empty((blocksize, 1), np.float32)
            for position in range(0, 48000, blocksize):
                buffer[:, 0] = 0.5 * np.sin(2 * np.pi * 1010 * (position + np.arange(blocksize)) / 48000)
                callback(buffer, blocksize, None, None)
            return self

        def __enter__(self):
            return self

        def __exit__(self, *_):
            self.closed = True

    def refuse(**_):
        raise LookupError

    microphone = Microphone()
    module = SimpleNamespace(
        PortAudioError=LookupError,
        check_input_settings=refuse,
        query_devices=lambda kind: {"default_samplerate": 48000.0},
        InputStream=microphone.open,
    )
    monkeypatch.setitem(sys.modules, "sounddevice", module)
    chunks = stream_microphone(16000)
    pcm = np.concatenate([*itertools.islice(chunks, 20)])
    chunks.close()
    assert np.abs(pcm - 16384 * np.sin(2 * np.pi * 1010 * np.arange(len(pcm)) / 16000))[400:].max() < 20
    assert microphone.closed
    monkeypatch.setattr("edge_asr.io.stream.STALLED_SECONDS", 0.01)
    with pytest.raises(InputError, match="stopped sending"):
        list(stream_microphone(16000))
    module.InputStream = refuse
    with pytest.raises(InputError, match="Cannot record"):
        next(stream_microphone(16000))
