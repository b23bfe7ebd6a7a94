"""Made by `python -m firmware_sim.native.generate` from firmware_sim/constants.py."""

from typing import Literal

SMOOTHING = 0.25
FALL = 0.0625
RISE = 0.03125
RISE_CEILING = 0.0078125
NEAR = 1.0
START_VARIANCE = 4.0
FIXED_MEAN = 16.0
STALE_FRAMES = 120
START_FRAMES = 8
SHORT_RUN = 4
LONG_RUN = 8
Mode = Literal["off", "mean", "mean+variance", "level"]
MODE_TRAITS = {
    "off": (False, False, False),
    "mean": (True, False, False),
    "mean+variance": (True, False, True),
    "level": (True, True, False),
}
CUES = (
    "visit_surprise",
    "worst_short_run",
    "worst_long_run",
    "step_surprise",
    "step_cost",
    "silence_cost",
    "likely_share",
    "log_least_surprises",
    "log_unexplained",
    "log_gap",
    "log_visits",
    "log_steps",
)
