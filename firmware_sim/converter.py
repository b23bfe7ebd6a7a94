"""Audio as boards deliver it, to 16-bit mono at a model's rate: the bits of `easr_convert` in edge_asr_input.h."""

from dataclasses import dataclass

import numpy as np

from firmware_sim.errors import DeviceError

ENCODINGS = {"16": 2, "24": 3, "24 in 32": 4, "32": 4}  # bytes a sample, in the order of easr_encoding
SINC_STEPS, SINC_REACH = 64, 16  # table entries a sample of the lower rate, and samples to either side
_CUTOFF, _KAISER_BETA = 0.96, 6.0  # the cutoff is a share of the lower rate's Nyquist frequency
_FILTER_BITS = 14


def sinc_q15() -> np.ndarray:
    """The right half of the low-pass filter."""
    size = SINC_STEPS * SINC_REACH
    window = np.kaiser(2 * size + 1, _KAISER_BETA)[size:]
    return np.rint(32768 * _CUTOFF * np.sinc(_CUTOFF * np.arange(size + 1) / SINC_STEPS) * window).astype(int)


@dataclass(frozen=True)
class AudioFormat:
    rate: int
    encoding: str = "16"
    channels: int = 1
    channel: int | None = 0  # counted from 0; None takes the average of all
    gain_bits: int = 0  # each doubles the level before it is cut to 16 bits

    def __post_init__(self) -> None:
        channel_exists = 1 <= self.channels <= 16 and 0 <= (self.channel or 0) < self.channels
        if not (
            8000 <= self.rate <= 96000
            and self.encoding in ENCODINGS
            and channel_exists
            and 0 <= self.gain_bits <= 8
        ):
            raise DeviceError(
                f"{self} cannot be converted. Give 8,000 to 96,000 Hz, an encoding of {list(ENCODINGS)}, "
                "one of up to 16 channels, and 0 to 8 bits of gain."
            )


class Converter:
    """Feed it a stream's bytes in pieces of any size.

    Example:
        >>> converter = Converter(AudioFormat(48000, "32", channels=2), 16000)
        >>> len(converter.feed(bytes(48000 * 8)))
        16000
    """

    def __init__(self, audio: AudioFormat, model_rate: int) -> None:
        if not 8000 <= model_rate <= 16000:
            raise DeviceError(f"No model listens at {model_rate} Hz. Give the image's rate.")
        self._audio, self._model_rate, self._bytes = audio, model_rate, b""
        rate, lower = audio.rate, min(audio.rate, model_rate)
        taps, self._phases = -(-4 * rate // lower) * 8, -(-32 * lower // rate) if rate % model_rate else 0
        parts, table = max(self._phases, 1), np.append(sinc_q15(), 0)
        distances = abs((np.arange(taps) + 1 - taps // 2) * parts - np.arange(self._phases + 2)[:, None])
        entries, shares = np.divmod(_nearest(distances * lower * (SINC_STEPS << 8), parts * rate), 256)
        inside, entries = entries < SINC_STEPS * SINC_REACH, entries.clip(max=len(table) - 2)
        values_q23 = (table[entries] * 256 + np.diff(table)[entries] * shares) * inside
        self._filters_q14 = _nearest(values_q23 * lower, rate << (23 - _FILTER_BITS))
        self._recent = np.zeros(taps - 1, np.int64)
        self._due = 0  # how far the next output lies after the next input, where an input is model_rate long

    def feed(self, frames: bytes) -> np.ndarray:
        samples = self._mono(frames)
        if self._audio.rate == self._model_rate or not len(samples):
            return samples.astype(np.int16)
        times = np.arange(self._due, len(samples) * self._model_rate, self._audio.rate)
        self._due += len(times) * self._audio.rate - len(samples) * self._model_rate
        stream = np.concatenate([self._recent, samples])
        windows = np.lib.stride_tricks.sliding_window_view(stream, len(self._recent) + 1)
        self._recent, pcm = stream[len(samples) :], np.empty(len(times), np.int16)
        for begin in range(0, len(times), 4096):  # so that memory stays flat
            newest, ahead = np.divmod(times[begin : begin + 4096], self._model_rate)
            phases, rests = np.divmod(ahead * self._phases, self._model_rate)
            early, late = (
                np.einsum("ij,ij->i", windows[newest], self._filters_q14[phases + n]) for n in (0, 1)
            )
            sums = early + ((late - early) * ((rests << 15) // self._model_rate) >> 15)
            pcm[begin : begin + 4096] = _to_16_bits(sums, _FILTER_BITS)
        return pcm

    def _mono(self, frames: bytes) -> np.ndarray:
        audio, content = self._audio, self._bytes + bytes(frames)
        width = ENCODINGS[audio.encoding]
        whole = len(content) - len(content) % (width * audio.channels)
        stored, self._bytes = np.frombuffer(content, np.uint8, whole).reshape(-1, width), content[whole:]
        words, used = np.zeros((len(stored), 4), np.uint8), 3 if audio.encoding == "24 in 32" else width
        words[:, 4 - used :] = stored[:, :used]
        values = (words.view("<i4") >> 8).astype(np.int64).reshape(-1, audio.channels)
        sums = values.sum(1)
        chosen = (
            np.sign(sums) * (abs(sums) // audio.channels)
            if audio.channel is None
            else values[:, audio.channel]
        )
        return _to_16_bits(2 * chosen, 9 - audio.gain_bits)


def _nearest(numerators: np.ndarray, denominator: int) -> np.ndarray:
    return np.sign(numerators) * ((abs(numerators) + denominator // 2) // denominator)


def _to_16_bits(values: np.ndarray, fraction_bits: int) -> np.ndarray:
    return ((values + (1 << fraction_bits - 1)) >> fraction_bits).clip(-32768, 32767)
