"""Features and observations of recordings of any length, a piece at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from edge_asr.arrays import Floats, Pcm
from edge_asr.features.front_end import FrontEnd
from edge_asr.features.mel import MelOptions, log_power, mel_power
from edge_asr.model.projection import Projection

PIECE_SAMPLES = 1 << 18


def compute_features(front_end: FrontEnd, pcm: Pcm) -> Floats:
    """The features of one whole recording."""
    pieces = [
        front_end.feed(pcm[at : at + PIECE_SAMPLES]) for at in range(0, max(len(pcm), 1), PIECE_SAMPLES)
    ]
    front_end.end_utterance()
    return np.concatenate(pieces)


def observe(projection: Projection, features: Floats, first: int, end: int) -> Floats:
    """Rows `first` to `end` of `projection(features)`, from no more features than they depend on."""
    reach = sum((layer.taps - 1) * layer.dilation for layer in projection.layers)
    earliest, stride = max(first - reach, 0), projection.stride
    seen = features[earliest * stride : (end + projection.delay) * stride]
    return projection(seen)[first - earliest : end - earliest]


def shifted_window(mel: MelOptions, factor: float) -> MelOptions:
    """With the window shift divided by `factor`, to the nearest sample."""
    return replace(mel, hop_ms=1000 * min(max(round(mel.hop / factor), 16), mel.window) / mel.rate)


def shifted_features(
    front_end: FrontEnd, pcm: Pcm, spans: Sequence[tuple[int, int, float]]
) -> Iterator[Floats]:
    """The features of each span of samples at its own window shift. Between them, the usual one holds."""
    at = 0
    for first, end, factor in spans:
        compute_features(front_end, pcm[at:first])
        mel = shifted_window(front_end.options.mel, factor)
        yield front_end.feed_levels(log_power(mel_power(pcm[first : end + mel.window - mel.hop], mel)))
        at = end
    compute_features(front_end, pcm[at:])
