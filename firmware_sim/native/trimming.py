"""What a build that is trimmed to one image knows of that image."""

import numpy as np

from firmware_sim.image import Image


def features(image: Image) -> dict[str, int]:
    """The macros that leave code out. Images that agree in them compile to the same code."""
    t = image.tables
    return {
        "EASR_USES_WIDE": image.parameters.wide,
        "EASR_USES_CEPSTRA": int(len(t.cosines_q15) > 0),
        "EASR_USES_MIXTURES": int(len(t.gaussian_costs) > len(t.transitions)),
        "EASR_USES_DEVIATIONS": int(len(t.inverse_deviations) > 0),
        "EASR_NORMALIZATION": image.parameters.normalization,
    }


def checksum(image: Image) -> int:
    return int.from_bytes(bytes(image)[12:16], "little")


def row_terms(image: Image) -> bytes:
    """For each row of each ungrouped layer, minus the sum of w[2i] × w[2i + 1]: see easr_tuned_dsp_layers.c.

    Each takes three bytes. One byte comes first, so that each can be loaded as the top of a word.
    """
    terms, weights, inputs = [np.zeros(0, int)], image.tables.weights.astype(int), image.channels
    for outputs, taps, _, _, groups, _, _ in image.tables.layers.tolist():
        own, weights = np.split(weights, [outputs * taps * inputs // groups])
        rows, inputs = own.reshape(outputs, -1), outputs
        if groups == 1:
            terms.append(-(rows[:, :-1:2] * rows[:, 1::2]).sum(1))
    return bytes(1) + np.concatenate(terms).astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
