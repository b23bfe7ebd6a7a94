"""The constants that the arithmetic of every engine shares. A stored image's results depend on them.

`python -m firmware_sim.native.generate` writes them out for C, and for the float code in `edge_asr`.
"""

from enum import IntEnum
from typing import NamedTuple

WINDOW_SHIFT = 7
SPECTRUM_SHIFT = 3  # keeps a band's weighted sum of squares inside 62 bits
LEVEL_LIMIT_Q8 = (64 << 8) - 1

SMOOTHING_SHIFT = 2  # of the level that the noise tracker follows
FALL_SHIFT = 4
RISE_SHIFT = 5
RISE_CEILING_Q16 = 1 << 9  # 2.4 dB a second, so that a command hardly lifts the estimate
NEAR_Q16 = 1 << 16  # a level within 3 dB of the estimate confirms it
STALE_FRAMES = 120  # unconfirmed for this long, the noise itself has risen, and the ceiling is lifted
START_FRAMES = 8  # after a reset the estimate is the plain average of the frames so far

START_VARIANCE_Q16 = 4 << 16
FIXED_MEAN_Q16 = 16 << 16  # is subtracted where no mean is tracked
MOST_FRAMES = 4096  # by then the normalizer's rate is the least rate, whatever α is

OBSERVATION_SHIFT = 8
MOST_STEPS = 65535  # of one search; the total cost of so many fits 31 bits
CALM_COST = 64  # a step is calm if silence is no further behind than this, which is one nat

NATS_TO_LOG2_Q6 = 369  # 4 / ln 2: from a cost to a base-2 exponent in Q8
LOG2_TO_NATS_Q16 = 11357  # ln 2 / 4: and back
SHORT_RUN, LONG_RUN = 4, 8  # visits

FULL_WEIGHT_Q8 = 256
WHOLE_Q15 = 1 << 15
RIDGE_Q14 = 1 << 12  # a quarter of a squared observation step
UNKNOWN_LIMIT_Q20 = 1 << 29  # no true solution is larger: 256 steps over the root of the ridge
RESIDUAL_LIMIT_Q7 = 32767


class NormalizerMode(NamedTuple):
    name: str
    tracks_mean: bool
    shares_mean: bool  # all channels follow their average
    tracks_variance: bool


# An image stores a mode's place in this list. The engines know only the traits, so a new mode is a new last row.
NORMALIZER_MODES = (
    NormalizerMode("off", False, False, False),
    NormalizerMode("mean", True, False, False),
    NormalizerMode("mean+variance", True, False, True),
    NormalizerMode("level", True, True, False),
)


class Cue(IntEnum):
    """What the confidence weighs. A surprise is minus a log posterior, and a visit is a stay in a speech state."""

    VISIT_SURPRISE = 0  # the mean surprise of a visit
    WORST_SHORT_RUN = 1  # the least surprise of a visit, over the worst SHORT_RUN in a row
    WORST_LONG_RUN = 2  # the mean surprise of a visit, over the worst LONG_RUN in a row
    STEP_SURPRISE = 3  # the mean surprise of a step of speech
    STEP_COST = 4  # the mean cost of a step of speech
    SILENCE_COST = 5  # the mean cost of silence during speech
    LIKELY_SHARE = 6  # of the steps of speech, those with under one nat of surprise
    LOG_LEAST_SURPRISES = 7  # log2(1 + the visits' least surprises, summed)
    LOG_UNEXPLAINED = 8  # log2(1 + the cost of the silence in and around the speech)
    LOG_GAP = 9  # log2(1 + how far the path is behind the best unfinished one)
    LOG_VISITS = 10
    LOG_STEPS = 11  # of speech
