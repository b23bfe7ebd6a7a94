"""Each integer stage against the float one."""

import numpy as np
import pytest

from edge_asr.features.front_end import FrontEnd
from edge_asr.features.mel import log_power, mel_power
from edge_asr.search.confidence import confidence, measure_cues
from edge_asr_export import build_image
from edge_asr_export.acoustic import observation_steps
from firmware import rig
from firmware_sim import Device
from firmware_sim import confidence as integer
from firmware_sim.format import CUES
from models import FRONT_ENDS, hard_audio, random_model, warble

SHAPES = [(name, network) for name in FRONT_ENDS for network in (False, True)]


def traced(image, chunks):
    device = Device(image, reject=False)
    results, stages = rig.traced(device, lambda _: [*map(device.feed, chunks), device.finish()])
    return stages, results[-1], device.profile()


@pytest.mark.parametrize(("front_end", "network"), SHAPES)
def test_every_stage_follows_the_float_one(front_end, network):
    model = random_model(front_end, network)
    pcm = warble(3, model.rate)
    stages, _, _ = traced(build_image(model), [pcm])
    errors = np.abs(stages["levels"] / 256 - log_power(mel_power(pcm, model.front_end.mel)))
    assert errors.mean() < 0.01 and errors.max() < 0.17  # 0.03 and 0.5 dB
    features = FrontEnd(model.front_end).feed(pcm)
    assert np.abs(stages["features"] / 1024 - features).mean() < 0.01
    in_steps = np.clip(
        model.projection(stages["features"].astype(np.float32) / 1024) / observation_steps(model), -128, 127
    )
    assert np.abs(stages["observations"] - in_steps).mean() < 0.6
    costs = model.costs((stages["observations"] * observation_steps(model)).astype(np.float32))
    assert np.abs(stages["costs"] / 64 - costs).mean() < 0.05


@pytest.mark.parametrize("front_end", FRONT_ENDS)
@pytest.mark.parametrize("sound", ["square", "nyquist", "full-scale noise", "zeros"])
def test_nothing_wraps_at_full_scale(front_end, sound):
    model = random_model(front_end)
    pcm = hard_audio(model.rate)[sound]
    wanted = log_power(mel_power(pcm, model.front_end.mel))
    # The tables have 16 bits, so a band far under the whole spectrum holds only their rounding.
    mel = model.front_end.mel
    floor = np.log2(1 + np.square(np.diff(pcm.astype(float))).mean() * mel.window * mel.fft_size) - 20
    levels = traced(build_image(model), [pcm])[0]["levels"] / 256
    assert (
        np.abs(levels - wanted)[wanted > floor].max(initial=0) < 0.33
    )  # 1 dB: a pure tone meets one 8-bit weight
    assert levels[wanted <= floor].max(initial=-99) < floor + 0.17


@pytest.mark.parametrize(("front_end", "network"), SHAPES)
def test_chunks_of_any_size_give_the_same_bits(front_end, network):
    image = build_image(random_model(front_end, network))
    pcm = warble(1.7, image.rate, seed=1)
    whole, *outcome = traced(image, [pcm])
    cut, *same = traced(image, np.split(pcm, np.sort(np.random.default_rng(0).integers(len(pcm), size=120))))
    assert outcome == same
    rig.assert_same_traces(cut, whole)


@pytest.mark.parametrize("seed", range(5))
def test_cues_and_confidence_follow_the_float_ones(seed):
    model, rng = random_model(seed=seed), np.random.default_rng(seed)
    tables = build_image(model).tables
    costs = rng.integers(0, 400, (60, 17)).astype(np.int32)
    costs -= costs.min(1, keepdims=True)
    positions = np.sort(rng.integers(0, 14, 60)).astype(np.int32)
    states = positions % 13
    wanted = measure_cues(costs / 64, states, np.diff(positions, prepend=-1) != 0, 100 / 64)
    cues_q8 = integer.measure_cues(costs, states, positions, 100, tables.log2_q8, tables.exp2_q15)
    assert len(wanted) == CUES
    np.testing.assert_allclose(cues_q8 / 256, wanted, atol=0.05)
    got = integer.confidence_q15(cues_q8, tables.cue_weights_q12, tables.exp2_q15) / 32768
    assert got == pytest.approx(confidence(wanted, model.confidence), abs=0.005)
