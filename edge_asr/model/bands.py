"""Leaving corrupted sub-bands out of a multi-band model's merging (Tibrewala & Hermansky, 3.1)."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from edge_asr.arrays import Pcm
from edge_asr.config import require
from edge_asr.features.mel import LN2, log_power, mel_power
from edge_asr.features.subtraction import NoiseTracker
from edge_asr.model.model import Model

LEAST_SNR_DB = 6.0
UNDER_MEDIAN_DB = 10.0
SPEECH_PERCENTILE = 95


def without_bands(model: Model, bands: Collection[int]) -> Model:
    """`model` deaf to the given sub-bands, counted from 1 at the bottom. It exports like any other."""
    count = _count(model)
    require(
        set(bands) < set(range(1, count + 1)),
        f"The bands are 1 to {count}, and one must be left. Name others.",
    )
    entry, outputs, *merger = model.projection.layers
    kept = np.repeat([band not in bands for band in range(1, count + 1)], outputs.outputs // count)
    outputs = replace(outputs, weights=outputs.weights * kept[:, None, None], bias=outputs.bias * kept)
    return replace(model, projection=replace(model.projection, layers=(entry, outputs, *merger)))


def corrupted_bands(model: Model, pcm: Pcm, least_snr_db: float = LEAST_SNR_DB) -> list[int]:
    """The sub-bands in which the speech in `pcm` stands too little above the running noise estimate.

    Only those far worse than the median band: noise that covers them all leaves nothing better to turn to.
    """
    mel, count = model.front_end.mel, _count(model)
    levels = log_power(mel_power(pcm, mel))
    require(len(levels) > 0, "The recording is shorter than a frame. Give one with speech in the noise.")
    signal, noise = (
        np.exp(rows * LN2).reshape(len(rows), count, -1).sum(2)
        for rows in (levels, NoiseTracker(mel.bands).track(levels))
    )
    snr_db = 10 * np.log10(np.percentile(signal, SPEECH_PERCENTILE, axis=0) / np.median(noise, axis=0))
    least = min(least_snr_db, float(np.median(snr_db)) - UNDER_MEDIAN_DB)
    return [int(band) + 1 for band in np.flatnonzero(snr_db < least)]


def _count(model: Model) -> int:
    count = model.projection.layers[0].groups
    require(count > 1, "This model has no sub-bands. Train one with --recipe multiband.")
    return count
