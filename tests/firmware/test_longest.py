"""The longest utterance suits the grammar, or the export says that it does not."""

from dataclasses import replace

import numpy as np
import pytest

from edge_asr import grammar_from_commands
from edge_asr_export import build_image
from edge_asr_export.longest import most_states, warn_if_too_short
from firmware_sim import Device
from firmware_sim.native.budget import estimate_budget
from models import random_model

PHRASES = ["open window", "next track", "navigate home", "play radio", "call home", "close window"]


def test_a_command_of_36_words_is_heard(phones, said, caplog):
    text = " ".join(PHRASES * 3)
    image = build_image(phones, grammar_from_commands([text]))
    result = Device(image).recognize(np.concatenate([said[phrase][4000:-4000] for phrase in PHRASES * 3]))
    assert (result.text, result.reason) == (text, None) and result.end - result.start > 15
    warn_if_too_short(image)
    assert not caplog.text


@pytest.mark.parametrize(("tokens", "kib"), [(384, 64), (800, 80)])
def test_car_keeps_to_its_part_and_says_what_a_slow_phone_number_needs(phones, caplog, tokens, kib):
    phones = replace(phones, search=replace(phones.search, tokens=tokens))
    image = build_image(phones, "car")
    assert estimate_budget(image).ram_bytes <= kib * 1024
    warn_if_too_short(image)
    seconds = float(caplog.text.split("--longest ")[1].rstrip(".\n"))
    assert seconds >= 12
    caplog.clear()
    warn_if_too_short(build_image(phones, "car", longest_seconds=seconds))
    assert not caplog.text


def test_a_command_that_no_image_can_hold_is_warned_of(caplog):
    warn_if_too_short(build_image(random_model(), grammar_from_commands(["alpha bravo " * 220])))
    assert "Split it up" in caplog.text


@pytest.mark.parametrize("rule", ["{}", "({})+", "{} delta*", "delta* {}"])
def test_a_loop_does_not_hide_a_long_command(tmp_path, rule):
    (tmp_path / "g.jsgf").write_text(
        f"#JSGF V1.0; grammar g; public <a> = {rule.format('alpha bravo ' * 40)};"
    )
    image = build_image(random_model(), tmp_path / "g.jsgf")
    assert 80 * 5 <= most_states(image) <= min(image.parameters.longest_alignment, 85 * 5)
    assert image.parameters.memory_steps * 0.01 > 80 * 0.3
