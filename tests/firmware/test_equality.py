"""The firmware against the simulator, bit for bit."""

import functools

import numpy as np
import pytest

from firmware.rig import (
    ENGINES,
    HOST_ENGINES,
    TrimmedDevice,
    altered,
    assert_same_traces,
    needs_board,
    play,
    small_image,
    traced,
    widened,
    with_layers,
)
from firmware_sim import Device, DeviceError, Result
from firmware_sim import result as outcomes
from firmware_sim.native import M4Device
from models import FRONT_ENDS, hard_audio, warble

# Shapes that the tuned kernels take, and then shapes that they must decline.
EVEN_LAYERS = [
    (32, 4, 2, 1, 1, 1, 0),
    (32, 5, 1, 3, 32, 0, 0),
    (32, 1, 1, 1, 1, 1, 2),
    (24, 1, 1, 1, 1, 0, 0),
]
ODD_LAYERS = [
    *((32, 3, 3, 2, 32, 0, 0), (7, 1, 1, 1, 1, 1, 0), (7, 5, 1, 1, 7, 0, 1), (32, 2, 1, 1, 1, 0, 0)),
    *((32, 1, 1, 1, 1, 0, 4), (5, 1, 1, 1, 1, 0, 0)),
]
# Widths that enter the unrolled loops part of the way through.
WIDE_LAYERS = [
    *((80, 4, 2, 1, 1, 1, 0), (80, 5, 1, 2, 80, 0, 0), (80, 1, 1, 1, 1, 1, 2), (48, 1, 1, 1, 2, 0, 0)),
    *((8, 3, 1, 1, 1, 0, 0), (112, 1, 1, 1, 1, 0, 0), (24, 1, 1, 1, 1, 0, 0)),
]
VARIANTS = {
    "network": small_image,
    "mixtures": lambda: small_image(network=False),
    "wide": lambda: widened(small_image()),
    "few tokens": lambda: altered(small_image(), tokens=16, links=32),
    "few tied tokens": lambda: altered(small_image(), tokens=16, links=40, cost_ceiling=3),
    "few wide links": lambda: altered(widened(small_image()), tokens=16, links=32, beam=25600),
    "short memory": lambda: altered(small_image(), memory_steps=32, longest_alignment=12),
    "no rest": lambda: altered(small_image(), rest_steps=0, delay=0),
    "doubting": lambda: altered(small_image(), threshold_q15=30000, least_confidence_q15=28000),
    "narrow beam": lambda: altered(small_image(), beam=1100, cost_ceiling=960),
    "plain": lambda: altered(small_image(network=False), guarded=0, prior_q8=0, first_mllr_q4=900),
    "extreme": lambda: altered(
        small_image(), alpha_q12=1 << 14, prior_q8=1 << 20, most_count_q4=16, adaptable=9
    ),
    "even layers": lambda: with_layers(small_image(), EVEN_LAYERS),
    "odd layers": lambda: with_layers(small_image(), ODD_LAYERS),
}


@functools.cache
def expected_log(variant, turns):
    return play(Device(VARIANTS[variant]()), 1, turns)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("variant", VARIANTS)
def test_random_use(variant, engine):
    turns = 4 if engine is M4Device else 40
    assert play(engine(VARIANTS[variant]()), 1, turns) == expected_log(variant, turns)


def test_random_use_reaches_every_answer():
    log = [entry for variant in VARIANTS for entry in expected_log(variant, 40)]
    results = [entry for entry in log if isinstance(entry, Result)]
    said = {entry for entry in log if isinstance(entry, str)} | {result.adaptation for result in results}
    assert said >= set(outcomes.OUTCOMES)
    assert {result.reason for result in results} == set(outcomes.REASONS)
    assert {type(value) for result in results for value in result.values.values()} == {int, float, str}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("network", [False, True])
@pytest.mark.parametrize("front_end", FRONT_ENDS)
def test_every_stage_on_hard_audio(front_end, network, engine):
    image = small_image(front_end, network)
    most = image.rate // 5 if engine is M4Device else None

    def script(device):
        results = [device.recognize(pcm[:most]) for pcm in hard_audio(image.rate).values()]
        return [*results, *device.listen(warble(1.5, image.rate)), device.finish(), device.profile()]

    log, stages = traced(engine(image, reject=False), script)
    expected, expected_stages = traced(Device(image, reject=False), script)
    assert_same_traces(stages, expected_stages)
    assert log == expected


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("variant", ["even layers", "odd layers"])
def test_every_layer(variant, engine):
    image, pcm = VARIANTS[variant](), warble(0.8)
    assert_same_traces(*(traced(make(image), lambda d: d.recognize(pcm))[1] for make in (engine, Device)))


@needs_board
@pytest.mark.parametrize("scale", [0.02, 0.3, 1, 10])
@pytest.mark.parametrize("engine", [M4Device, TrimmedDevice])
def test_wide_layers_from_faint_to_saturated(engine, scale):
    """The trimmed build's inner product adds weights to inputs, so it must notice those that leave no room."""
    image, pcm = with_layers(small_image(), WIDE_LAYERS), warble(0.4)
    rows = image.tables.outputs.astype(int)
    rows[(rows == (-32768, 32767)).all(1)] = (100, 32640 if scale == 0.3 else 0)
    image = altered(image, outputs=(rows * [scale, 1]).clip(-32768, 32767).astype(int))
    assert_same_traces(*(traced(make(image), lambda d: d.recognize(pcm))[1] for make in (engine, Device)))


@needs_board
@pytest.mark.parametrize(
    ("core", "variant"),
    [("m4", "network"), ("m4", "mixtures"), ("m4", "odd layers"), ("m0", "network"), ("rv32", "network")],
)
def test_the_trimmed_build_on_each_core(core, variant, monkeypatch):
    monkeypatch.setattr(TrimmedDevice, "core", core)
    assert play(TrimmedDevice(VARIANTS[variant]()), 1, 4) == expected_log(variant, 4)


@pytest.mark.parametrize("engine", HOST_ENGINES)
def test_links_run_out(engine):
    image, pcm = altered(small_image(), tokens=16, links=32, memory_steps=32), warble(60)
    simulator = Device(image, reject=False)
    assert engine(image, reject=False).recognize(pcm) == simulator.recognize(pcm)
    assert simulator.pipeline.search.state.overflows


@pytest.mark.parametrize("engine", HOST_ENGINES)
def test_more_words_than_remembered_steps(engine):
    image, pcm = altered(small_image(), memory_steps=32, links=2000), warble(60)
    device, simulator = engine(image, reject=False), Device(image, reject=False)
    result = simulator.recognize(pcm)
    assert len(result.text.split()) > 32
    assert (device.recognize(pcm), device.confirm()) == (result, simulator.confirm())


@pytest.mark.parametrize("engine", HOST_ENGINES)
def test_alignment_in_several_passes(engine):
    """The moves of this utterance outgrow their ring."""
    image, pcm = (
        altered(small_image(), memory_steps=600, longest_alignment=140, links=256, tokens=32),
        warble(11.5),
    )
    answers = [
        traced(make(image, reject=False), lambda d: (d.recognize(pcm), d.profile()))
        for make in (engine, Device)
    ]
    assert len(answers[1][1]["states"]) * len(answers[1][0][0].text.split()) * 5 / 4 > 600 * 140 / 4 / 3
    assert_same_traces(answers[0][1], answers[1][1])
    assert answers[0][0] == answers[1][0]


@pytest.mark.parametrize("engine", HOST_ENGINES)
def test_one_sample_at_a_time(engine):
    image, pcm = small_image(), warble(1.5)
    device = engine(image, reject=False)
    results = [result for sample in pcm.reshape(-1, 1) for result in device.listen(sample)]
    simulator = Device(image, reject=False)
    assert [*results, device.finish()] == [*simulator.listen(pcm), simulator.finish()]


@pytest.mark.parametrize("engine", ENGINES)
def test_refusals_are_the_simulators(engine):
    image = small_image()
    profile = Device(image).profile()
    wrongs = [
        lambda make: make(image, sensitivity=2),
        lambda make: make(image).feed(np.zeros(9)),
        lambda make: make(image).listen([0]),
        lambda make: make(image).use_grammar("none"),
        lambda make: make(image).restore(b""),
        lambda make: make(image).restore(profile[:-1]),
        lambda make: make(image).restore(profile[:4] + b"\x09" + profile[5:]),
        lambda make: make(altered(image, model_id=1)).restore(profile),
    ]
    for wrong in wrongs:
        with pytest.raises(DeviceError) as expected:
            wrong(Device)
        with pytest.raises(DeviceError) as actual:
            wrong(engine)
        assert str(actual.value) == str(expected.value)


@pytest.mark.parametrize("engine", HOST_ENGINES)
def test_sensitivity_and_odd_corrections(engine):
    def script(device):
        texts = ("delta", "delta ", "del", "delta\0", "délta\ud800", "delta " * 200)
        return [device.recognize(warble(1.2)), *map(device.correct, texts), device.profile(2**32 + 5)]

    for sensitivity in (0, 1):
        devices = [make(small_image(), sensitivity=sensitivity) for make in (engine, Device)]
        assert script(devices[0]) == script(devices[1])
