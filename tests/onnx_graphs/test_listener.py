"""listener.onnx against the simulator, bit for bit."""

import functools
import json
from decimal import Decimal

import numpy as np
import pytest

from edge_asr.grammar.sources import grammar_from_text
from edge_asr_export import build_image
from edge_asr_export.onnx.builder import Graph
from edge_asr_export.onnx.device import open_session
from edge_asr_export.onnx.listener import listener_graph
from edge_asr_export.onnx.text import decimal
from firmware.rig import altered, pieces, small_image
from firmware_sim import Device, Result
from firmware_sim import result as outcomes
from models import hard_audio, random_model, warble

AWKWARD = r"""grammar awkward;
<n> = alpha {level=-2.5} | bravo {level=1000} | charlie {level=0.125} | delta {"q\"é\\"=x y};
public <say"🚗> = <n> [<n>] [alpha {again=1 both=yes}] [<n>];"""

# The graph never runs out of links, so neither may the device.
VARIANTS = {
    "network": small_image,
    "mixtures": lambda: small_image(network=False),
    "short memory": lambda: altered(small_image(), memory_steps=32, longest_alignment=12),
    "no rest": lambda: altered(small_image(), rest_steps=0, delay=0),
    "doubting": lambda: altered(small_image(), least_confidence_q15=28000),
    "strict": lambda: altered(small_image(), threshold_q15=31500),
    "narrow beam": lambda: altered(small_image(), beam=1100, cost_ceiling=960),
    "plain": lambda: altered(small_image(network=False), guarded=0, prior_q8=0, first_mllr_q4=900, offset_prior_q4=0),
    "eager": lambda: altered(small_image(), first_mllr_q4=0, prior_q8=16, trust_q8=256),
    "extreme": lambda: altered(small_image(), alpha_q12=1 << 14, prior_q8=1 << 20, most_count_q4=16, adaptable=9),
    "awkward": lambda: altered(
        build_image(random_model(), grammar_from_text(AWKWARD, "awkward.jsgf", {}), longest_seconds=2),
        complete_steps=2, extendable_steps=4, unfinished_steps=9, threshold_q15=0,
    ),
}  # fmt: skip


class Listener:
    def __init__(self, image):
        self.session, self.state = open_session(listener_graph(image)), np.zeros(0, np.int64)

    def listen(self, pcm, **settings):
        types = {"finish": bool, "adapt": bool, "grammar": np.int32, "threshold_q15": np.int32}
        inputs = {name: np.array(value, types[name]) for name, value in settings.items()}
        self.state, lines, partial = self.session.run(None, {"pcm": pcm, "state": self.state} | inputs)
        self.partial = partial.tobytes().decode()
        return [Result(**json.loads(line)) for line in lines.tobytes().splitlines()]

    def has_driver_of(self, device):
        """The state is opaque, but a test may know that it holds these one after another."""
        parts = [*vars(device.adaptation.state).values(), device.adaptation.means_q4]
        return (
            np.concatenate([part.ravel() for part in parts]).astype(np.int64).tobytes()
            in self.state.tobytes()
        )


@functools.cache
def random_use(variant):
    image, rng, heard = VARIANTS[variant](), np.random.default_rng(1), []
    device, listener, grammar = Device(image), Listener(image), 0
    for turn in range(16):
        pause = np.zeros(rng.choice([0, image.rate // 2]), np.int16)
        pcm = np.concatenate([warble(rng.uniform(0.05, 2.6), image.rate, turn), pause])
        device.adapt, finish = turn % 7 != 3, rng.random() < 0.3
        if rng.random() < 0.15 and len(image.grammars) > 1:
            device.use_grammar(image.grammars[grammar := 1 - grammar])
        expected = device.listen(pcm) + [device.finish() for _ in range(finish)]
        *early, last = pieces(pcm, rng)
        found = [
            result
            for piece in early
            for result in listener.listen(piece, adapt=device.adapt, grammar=grammar)
        ]
        found += listener.listen(last, adapt=device.adapt, grammar=grammar, finish=finish)
        assert found == expected, turn
        assert listener.partial == device.partial() and listener.has_driver_of(device), turn
        heard += found
    return heard


@pytest.mark.parametrize("variant", VARIANTS)
def test_random_use(variant):
    assert len(random_use(variant)) > 5


def test_random_use_reaches_every_answer():
    results = [result for variant in VARIANTS for result in random_use(variant)]
    assert {result.reason for result in results} == set(outcomes.REASONS)
    assert {result.adaptation for result in results} == set(outcomes.OUTCOMES[:5])
    assert {type(value) for result in results for value in result.values.values()} == {int, float, str}
    assert {"both", "level"} <= {slot for result in random_use("awkward") for slot in result.slots}


def test_hard_audio_and_no_audio():
    image = small_image()
    device, listener = Device(image, sensitivity=1), Listener(image)
    for pcm in (np.zeros(0, np.int16), *hard_audio(image.rate).values()):
        assert listener.listen(pcm, finish=True, threshold_q15=0) == [*device.listen(pcm), device.finish()]
    assert listener.has_driver_of(device)


@pytest.mark.parametrize("wake", [None, "volume up"])
def test_a_shipped_model_hears_a_drive_and_wakes(phones, said, voices, wake):
    image = build_image(phones, "car", wake=wake)
    clips = [pcm for _, pcm in voices[0][:8]] + [said["volume up"][:-10000], said["navigate home"][9000:]]
    drive, device, listener = np.concatenate(clips), Device(image), Listener(image)
    expected = device.listen(drive)
    assert [result for piece in np.array_split(drive, 90) for result in listener.listen(piece)] == expected
    assert listener.has_driver_of(device)
    accepted = [result.text for result in expected if result.accepted]
    assert accepted == ["navigate home"] if wake else len(accepted) > 4


def test_a_state_of_another_graph_or_cut_short_is_power_on():
    pcm, other = warble(2, 16000), Listener(altered(small_image(), threshold_q15=1))
    listener = Listener(small_image())
    expected = listener.listen(pcm)
    other.listen(pcm)
    assert expected and listener.listen(pcm) != expected
    for state in (other.state, listener.state[:-1], np.zeros(1, np.int64)):
        listener.state = state
        assert listener.listen(pcm) == expected


def test_it_needs_only_pcm_and_the_state():
    assert [needed.name for needed in Listener(small_image()).session.get_inputs()] == ["pcm", "state"]


@pytest.mark.parametrize("places", [0, 3, 15])
def test_numbers_are_written_as_python_writes_them(places):
    graph = Graph()
    graph.output("text", decimal(graph.input("number", np.int64, [], ""), places), ["bytes"], "")
    session = open_session(graph.serialized("decimal", "", {}))
    for number in (0, 1, -1, 10, 1000, -2500, 100100, 1 << 42, -(1 << 42), 10**15, 10**18 - 1):
        (text,) = session.run(None, {"number": np.array(number)})
        assert text.tobytes().decode() == f"{Decimal(number).scaleb(-places).normalize():f}"
