import struct
import subprocess
import sys
import wave

import numpy as np
import pytest
import soundfile

from edge_asr.errors import InputError
from edge_asr.io.audio import audio_seconds, read_audio, write_wav

RATE = 16000


def tones(rate=RATE, seconds=1.0):
    """A signal known in closed form at any rate, faded so that its ends resample cleanly."""
    time = np.arange(round(rate * seconds)) / rate
    chord = 0.3 * np.sin(2 * np.pi * 443 * time) + 0.2 * np.sin(2 * np.pi * 1871 * time)
    return chord * np.sin(np.pi * time / seconds) ** 2


def snr_db(pcm, truth):
    return 10 * np.log10(np.sum(truth**2) / np.sum((pcm / 32768 - truth) ** 2))


def encode_with_ffmpeg(path, container, codec, samples, rate, **options):
    av = pytest.importorskip("av")
    with av.open(str(path), "w", format=container, options=options) as out:
        track = out.add_stream(codec, rate=rate, layout="mono")
        frame = av.AudioFrame.from_ndarray(samples[None].astype(np.float32), format="flt", layout="mono")
        frame.sample_rate, frame.pts = rate, 0
        for packet in [*track.encode(frame), *track.encode(None)]:
            out.mux(packet)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "é clip.wav"


@pytest.fixture
def pcm():
    return np.rint(tones() * 32768).astype(np.int16)


def test_every_16_bit_value_survives_writing_and_reading(path):
    values = np.arange(-32768, 32768).astype(np.int16)
    write_wav(path, values, RATE)
    with wave.open(str(path)) as reference:
        assert reference.readframes(len(values)) == values.astype("<i2").tobytes()
    result = read_audio(path, RATE)
    assert result.dtype == np.int16
    assert np.array_equal(result, values)


@pytest.mark.parametrize(
    ("container", "subtype", "least_db"),
    [
        *[("WAV", subtype, 75) for subtype in ("PCM_24", "PCM_32", "FLOAT", "DOUBLE")],
        *[("WAV", subtype, 20) for subtype in ("PCM_U8", "ULAW", "ALAW", "MS_ADPCM")],
        *[("WAVEX", subtype, 75) for subtype in ("PCM_24", "FLOAT")],
        *[(container, "PCM_16", 75) for container in ("RF64", "W64", "FLAC", "NIST", "AIFF", "AU", "CAF")],
        ("OGG", "VORBIS", 20),
        ("OGG", "OPUS", 20),
        ("MP3", "MPEG_LAYER_III", 20),
    ],
)
def test_formats_are_known_by_content(tmp_path, caplog, container, subtype, least_db):
    path = tmp_path / "WRONG.WAV"
    soundfile.write(path, tones(), RATE, subtype, format=container)
    assert snr_db(read_audio(path, RATE)[:RATE], tones()) > least_db
    assert snr_db(read_audio(path, RATE, start=0.4, end=0.7), tones()[6400:11200]) > least_db
    assert audio_seconds(path) == pytest.approx(1, abs=0.02)
    assert not caplog.records


@pytest.mark.parametrize(("container", "codec"), [("ipod", "aac"), ("ipod", "alac"), ("webm", "libopus")])
def test_phone_and_browser_recordings(path, caplog, container, codec):
    encode_with_ffmpeg(path, container, codec, tones(48000), 48000)
    assert snr_db(read_audio(path, RATE)[:RATE], tones()) > 20
    assert snr_db(read_audio(path, RATE, start=0.4, end=0.7), tones()[6400:11200]) > 20
    assert not caplog.records


def test_m4a_without_the_extra_says_what_to_install(path, monkeypatch):
    path.write_bytes(b"\0\0\0\x1cftypM4A " + bytes(100))
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(InputError, match="pip install 'av>="):
        read_audio(path, RATE)


@pytest.mark.parametrize("loud_first", [True, False])
def test_mp3_of_varying_bit_rate_and_no_stated_length_is_read_whole(path, caplog, loud_first):
    halves = [np.random.default_rng(0).normal(0, 0.2, RATE), tones(seconds=3) / 1000]
    signal = np.concatenate(halves if loud_first else halves[::-1])
    soundfile.write(path, signal, RATE, format="MP3", bitrate_mode="VARIABLE", compression_level=0.2)
    data = path.read_bytes()
    path.write_bytes(data[data.index(b"\xff\xf3", data.index(b"Xing")) :])
    assert len(read_audio(path, RATE)) == pytest.approx(4 * RATE, abs=2500)
    assert audio_seconds(path) == pytest.approx(4, abs=0.16)
    assert not caplog.records


@pytest.mark.parametrize(("rate", "channels"), [(8000, 1), (22050, 2), (44100, 1), (48000, 2)])
def test_joined_mp3_files_are_read_whole(path, rate, channels):
    soundfile.write(path, np.tile(tones(rate)[:, None], channels), rate, format="MP3")
    path.write_bytes(b"ID3\3\0\0\0\0\1\0" + bytes(128) + path.read_bytes() * 3)
    pcm = read_audio(path, rate)
    assert 3 <= len(pcm) / rate < 3.8
    assert np.sum((pcm / 32768) ** 2) == pytest.approx(3 * np.sum(tones(rate) ** 2), rel=0.1)
    assert np.abs(read_audio(path, rate, start=2.5, end=3) - pcm[rate * 5 // 2 : rate * 3]).max() < 9


@pytest.mark.parametrize("native", [8000, 11025, 22050, 44100, 48000, 96000])
@pytest.mark.parametrize("rate", [8000, 16000])
def test_rates_are_converted(path, native, rate):
    soundfile.write(path, tones(native), native, "PCM_24")
    assert snr_db(read_audio(path, rate), tones(rate)) > 60


@pytest.mark.parametrize("gains", [(1, 1), (1, 0), (0, 1), (1, -1), (0, 0, 1, -1, 0, 1)])
def test_dead_and_inverted_channels_give_the_mono_signal(path, pcm, gains):
    hum = np.random.default_rng(0).integers(895, 905, len(pcm))  # a dead input has an offset and hiss
    channels = [gain * pcm if gain else hum for gain in gains]
    soundfile.write(path, np.stack(channels, axis=1).astype(np.int16), RATE)
    assert np.array_equal(read_audio(path, RATE), pcm)


def test_channels_are_mixed_or_chosen(path):
    both = np.random.default_rng(0).integers(-4000, 4000, (RATE, 2)).astype(np.int16) * 2
    soundfile.write(path, both, RATE)
    assert np.array_equal(read_audio(path, RATE), both.mean(axis=1))
    assert np.array_equal(read_audio(path, RATE, channel=2), both[:, 1])
    for channel in (0, 3):
        with pytest.raises(InputError, match=f"no channel {channel}"):
            read_audio(path, RATE, channel=channel)


@pytest.mark.parametrize("length", [0, 0xFFFFFFFF, 0x7FFFF000, 0x80000000])
def test_placeholder_lengths(path, pcm, caplog, length):
    write_wav(path, pcm, RATE)
    data = bytearray(path.read_bytes())
    data[4:8] = data[40:44] = struct.pack("<I", length)
    path.write_bytes(data)
    assert np.array_equal(read_audio(path, RATE), pcm)
    assert not caplog.records


def test_chunks_around_the_samples_are_not_audio(path, pcm, caplog):
    write_wav(path, pcm, RATE)
    data = path.read_bytes()
    body = data[8:36] + b"JUNK\3\0\0\0abc\0" + data[36:] + b"LIST\x80\0\0\0" + b"x" * 128
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    assert np.array_equal(read_audio(path, RATE), pcm)
    assert not caplog.records


def test_a_stale_length_is_reported(path, pcm, caplog):
    write_wav(path, pcm[:8000], RATE)
    path.write_bytes(path.read_bytes() + pcm[8000:].tobytes())
    assert len(read_audio(path, RATE)) == 8000
    assert "goes on after the 0.50 s" in caplog.text


def flac_claiming(path, pcm, frames):
    soundfile.write(path, pcm, RATE, format="FLAC")
    data = bytearray(path.read_bytes())
    data[21:26] = ((data[21] & 0xF0) << 32 | frames).to_bytes(5, "big")
    path.write_bytes(data)


def test_flac_of_unknown_length(path, pcm, caplog):
    flac_claiming(path, pcm, 0)
    assert np.array_equal(read_audio(path, RATE), pcm)
    assert audio_seconds(path) == 1
    assert not caplog.records


def test_giant_claims_are_refused(path, pcm):
    flac_claiming(path, pcm, 2**36 - 1)
    with pytest.raises(InputError, match="over 2 hours"):
        read_audio(path, RATE)
    for offset, value, cause in [(24, 4_000_000_000, "sample rate"), (24, 1, "1 Hz"), (16, 2**31, "damaged")]:
        write_wav(path, pcm, RATE)
        data = bytearray(path.read_bytes())
        data[offset : offset + 4] = struct.pack("<I", value)
        path.write_bytes(data)
        with pytest.raises(InputError, match=cause):
            read_audio(path, RATE)


@pytest.mark.parametrize("first", [-1, -1025, 0])  # -1025 is the two bytes that begin an MP3 frame
def test_raw_pcm_needs_its_rate(tmp_path, pcm, first):
    pcm[0] = first
    path = tmp_path / "clip.raw"
    path.write_bytes(pcm.astype("<i2").tobytes())
    assert np.array_equal(read_audio(path, RATE, raw_rate=RATE), pcm)
    assert np.array_equal(read_audio(path, RATE, raw_rate=RATE, start=0.5), pcm[8000:])
    with pytest.raises(InputError, match="--rate"):
        read_audio(path, RATE)


def test_a_header_outranks_the_raw_rate(path, pcm):
    write_wav(path, pcm, RATE)
    assert np.array_equal(read_audio(path, RATE, raw_rate=8000), pcm)


@pytest.mark.parametrize("container", ["WAV", "FLAC", "OGG", "MP3", "NIST", "AIFF", "AU"])
def test_truncated_audio_is_kept_and_reported(path, caplog, container):
    soundfile.write(path, np.random.default_rng(0).normal(0, 0.1, 6 * RATE), RATE, format=container)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3 | 1])
    assert 2 * RATE < len(read_audio(path, RATE)) < 5 * RATE
    assert "truncated" in caplog.text


@pytest.mark.parametrize(
    ("samples", "word"),
    [
        (np.clip(tones() * 5, -1, 1), "clipped"),
        (tones() * 32768, "clipped"),
        (np.zeros(RATE), "silent"),
        (np.full(RATE, 0.1), "silent"),
        (np.r_[tones(), np.nan, np.inf], "non-finite"),
    ],
)
def test_unsound_audio_is_reported_once(path, caplog, samples, word):
    soundfile.write(path, samples, RATE, "FLOAT")
    assert len(read_audio(path, 8000)) == len(samples) // 2
    assert [word in message and path.name in message for message in caplog.messages] == [True]


def test_times_outside_the_recording(path, pcm, caplog):
    write_wav(path, pcm, RATE)
    assert np.array_equal(read_audio(path, RATE, start=0.25, end=1.01), pcm[4000:])
    assert not caplog.records
    read_audio(path, RATE, end=3)
    assert "before the end time" in caplog.text
    for start, end in [(2, None), (-1, None), (0.5, 0.5), (np.nan, None), (0, np.inf)]:
        with pytest.raises(InputError, match="start"):
            read_audio(path, RATE, start=start, end=end)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"audio,text\n" * 9, "not audio"),
        (b"RIFF\0\0\0\0WAVEfmt ", "header is damaged"),
        (b"fLaC" + bytes(99), "damaged"),
        (b"version https://git-lfs", "Git LFS"),
        (b"NIST_1A\n   1024\nsample_coding -s26 pcm,embedded-shorten-v2.00\n", "sph2pipe"),
    ],
)
def test_files_that_are_not_audio(path, content, cause):
    path.write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_audio(path, RATE)


def test_missing_file_folder_and_no_samples(path, pcm):
    with pytest.raises(InputError, match="no such file"):
        read_audio(path, RATE)
    with pytest.raises(InputError, match="is a folder"):
        read_audio(path.parent, RATE)
    write_wav(path, pcm[:0], RATE)
    with pytest.raises(InputError, match="no samples"):
        read_audio(path, RATE)


@pytest.mark.parametrize("container", ["WAV", "WAVEX", "RF64", "FLAC", "OGG", "MP3", "NIST", "AIFF", "M4A"])
def test_damaged_files_give_samples_or_an_input_error(path, pcm, container):
    if container == "M4A":
        encode_with_ffmpeg(path, "ipod", "aac", tones(seconds=0.2), RATE)
    else:
        soundfile.write(path, pcm[6000:9000], RATE, format=container)
    sound = np.frombuffer(path.read_bytes(), np.uint8)
    rng = np.random.default_rng(0)
    refused = 0
    for trial in range(60):
        data = sound.copy()
        data[rng.integers(0, 64 if trial % 2 else len(data), 3)] = rng.choice([0, 1, 127, 255], 3)
        path.write_bytes(data.tobytes())
        try:
            assert len(read_audio(path, RATE))
        except InputError:
            refused += 1
    assert refused


def test_reading_a_clip_imports_nothing_heavy(path, pcm):
    write_wav(path, pcm, RATE)
    program = (
        "import sys, pathlib, edge_asr.corpus as c;"
        "c.Utterance(pathlib.Path(sys.argv[1]), '', '').read(8000);"
        "print({'scipy', 'av', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program, path], text=True).strip() == "set()"
