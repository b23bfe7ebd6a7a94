"""How likely it is that an aligned utterance is the command that the search took it for.

A step's surprise is minus the log posterior of its state. A visit is a stay in one state of speech.
Averaging over visits keeps a long vowel from hiding a consonant that was never said, and the worst run
of visits finds the one wrong word in a long command.
"""

import numpy as np

from edge_asr.arrays import Doubles, Floats, Indices
from edge_asr.constants import CUES, LONG_RUN, SHORT_RUN
from edge_asr.graph.graph import SILENCE
from edge_asr.model.options import ConfidenceOptions

SURPRISE_CUES = 4  # the first so many are surprises, in nats


def measure_cues(costs: Floats, states: Indices, entered: np.ndarray, gap: float) -> Doubles:
    """`entered` marks the first step of each visit."""
    speech = states != SILENCE
    behind = costs[speech, states[speech]]
    surprises = behind + np.log(np.exp(-costs[speech]).sum(1))
    begins = np.flatnonzero(entered[speech])
    means = np.add.reduceat(surprises, begins) / np.diff(begins, append=len(surprises))
    leasts = np.minimum.reduceat(surprises, begins)
    cues = {
        "visit_surprise": means.mean(),
        "worst_short_run": _worst_run(leasts, SHORT_RUN),
        "worst_long_run": _worst_run(means, LONG_RUN),
        "step_surprise": surprises.mean(),
        "step_cost": behind.mean(),
        "silence_cost": costs[speech, SILENCE].mean(),
        "likely_share": np.mean(surprises < 1),
        "log_least_surprises": np.log2(float(1 + leasts.sum())),
        "log_unexplained": np.log2(float(1 + costs[~speech, SILENCE].sum())),
        "log_gap": np.log2(float(1 + gap)),
        "log_visits": np.log2(len(begins)),
        "log_steps": np.log2(len(surprises)),
    }
    return np.array([cues[name] for name in CUES], np.float64)


def _worst_run(values: np.ndarray, length: int) -> float:
    length = min(length, len(values))
    return float(np.convolve(values, np.ones(length), "valid").max() / length)


def confidence(cues: Doubles, options: ConfidenceOptions) -> float:
    odds = options.bias + (cues @ options.weights if options.weights else 0)
    return float(0.5 + 0.5 * np.tanh(odds / 2))
