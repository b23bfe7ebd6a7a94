"""The ONNX engine against the simulator: every result, every stage and all that was learnt."""

import numpy as np
import pytest

from edge_asr.errors import InputError
from edge_asr.io.audio import read_audio
from edge_asr.model.storage import load_model
from edge_asr_export import build_image
from edge_asr_export.onnx import OnnxDevice, onnx_files
from edge_asr_export.onnx.dense_graph import DEAD
from firmware.rig import assert_same_traces, traced
from firmware_sim import Device, result
from firmware_sim.constants import MOST_STEPS
from models import FRONT_ENDS, hard_audio, warble


class Twins:
    """Does everything on both engines, and returns what they agree on."""

    def __init__(self, image, **options):
        self.sim, self.onnx = self.devices = Device(image, **options), OnnxDevice(image, **options)
        self.rng = np.random.default_rng(0)

    def do(self, action):
        (expected, wanted), (got, stages) = (traced(device, action) for device in self.devices)
        assert_same_traces(stages, wanted)
        assert not self.sim.pipeline.search.state.overflows
        assert got == expected
        assert self.onnx.profile() == self.sim.profile()
        return got

    def __getattr__(self, method):
        return lambda *arguments: self.do(lambda device: getattr(device, method)(*arguments))

    def check_paths(self):
        """Not only the winner: the very same paths are alive, at the same costs."""
        search, dense = self.sim.pipeline.search, self.onnx.pipeline._carried["path_costs"]
        assert dense[dense < DEAD].tolist() == search.tokens["cost"][: search.state.token_count].tolist()

    def cut(self, pcm, device):
        """The simulator gets it whole; the graph in pieces, some empty and some shorter than a frame."""
        if device is self.sim or not len(pcm):
            return [pcm]
        places = self.rng.integers(0, len(pcm), 3)
        return np.split(pcm, np.sort(np.concatenate([places, places, places + 1, places + 150])))

    def recognize_in_pieces(self, pcm):
        def action(device):
            for piece in self.cut(pcm, device):
                device.feed(piece)
            return device.partial(), device.finish()

        return self.do(action)[1]

    def listen_in_pieces(self, pcm):
        return self.do(
            lambda device: [heard for piece in self.cut(pcm, device) for heard in device.listen(piece)]
        )


@pytest.mark.parametrize("network", [False, True])
@pytest.mark.parametrize("front_end", FRONT_ENDS)
def test_every_shape_of_model(image_of, front_end, network):
    image = image_of(front_end, network)
    twins = Twins(image, reject=False)
    results = [twins.recognize_in_pieces(warble(2, image.rate, seed)) for seed in range(2)]
    assert any(heard.adaptation.startswith(result.LEARNT) for heard in results)
    for pcm in hard_audio(image.rate).values():
        twins.recognize_in_pieces(pcm)
    twins.listen_in_pieces(warble(8, image.rate))
    twins.finish()


@pytest.mark.parametrize("network", [False, True])
def test_tables_at_their_limits(image_of, network):
    """Layers, observations and deviations all saturate."""
    rng, own = np.random.default_rng(0), image_of(network=network).tables
    ends = {"weights": (-128, 127), "outputs": (-32768, 32767), "means_q4": (-2047, 2047)}
    ends |= {"inverse_deviations": (1, 32767), "cue_weights_q12": (-(1 << 24), 1 << 24)}
    tables = {name: rng.choice(both, getattr(own, name).shape) for name, both in ends.items()}
    twins = Twins(image_of(network=network, tables=tables), reject=False)
    for pcm in (warble(2), *hard_audio().values()):
        twins.recognize(pcm)


def test_listening_answers_and_drops_stale_paths(image_of):
    twins = Twins(image_of(unfinished_steps=8), reject=False)
    assert len(twins.listen_in_pieces(warble(20))) > 3
    twins.listen_in_pieces(np.random.default_rng(0).normal(0, 100, 80000).astype(np.int16))
    twins.finish()


def test_the_simulator_does_none_of_the_recognition(image_of, monkeypatch):
    image, pcm = image_of(), warble(6)
    sim = Device(image, adapt=False)
    expected = sim.listen(pcm), sim.partial(), sim.finish()
    device = OnnxDevice(image, adapt=False)
    device.pipeline.subtraction.feed = device.pipeline.normalization.feed = device.pipeline.gaussians = None
    for name in (
        *("spectrum.Spectrum.feed", "projection.Projection.feed", "backtrace._trace"),
        *("pipeline._decode", "pipeline.aligned_states", "pipeline.confidence_q15"),
    ):
        monkeypatch.setattr(f"firmware_sim.{name}", None)
    assert (device.listen(pcm), device.partial(), device.finish()) == expected


def test_without_adaptation(image_of):
    twins = Twins(image_of(), adapt=False, sensitivity=0.3)
    for pcm in (warble(3), *hard_audio().values()):
        assert twins.recognize(pcm).adaptation == result.TURNED_OFF


@pytest.mark.parametrize(
    "limits",
    [
        {"tokens": 16},
        {"tokens": 16, "cost_ceiling": 2, "silence_ceiling": 1},  # nearly every path ties with others
        {"tokens": 17, "cost_ceiling": 128, "silence_ceiling": 100, "beam": 260},
        {"cost_ceiling": 128, "silence_ceiling": 128, "beam": 260},
        {"pause_steps": 1, "pause_margin": 0, "unfinished_steps": 4, "complete_steps": 2, "rest_steps": 40},
    ],
    ids=["tokens", "ties", "tokens and beam", "beam", "pauses"],
)
def test_tight_searches(image_of, limits):
    twins = Twins(image_of(links=4096, **limits), reject=False)
    for seed in range(3):
        twins.feed(warble(2, seed=seed))
        twins.check_paths()
        twins.finish()
    twins.listen_in_pieces(warble(8))
    twins.finish()


@pytest.mark.parametrize("tokens", [16, 2048])
def test_paths_at_the_very_edge_of_the_beam(image_of, tokens):
    """Every cost is 0, 1 or 2, so at each step some path is exactly a beam behind."""
    own = image_of().tables
    free = {"transitions": own.transitions * 0, "arcs": own.arcs * [1, 1, 0, 1]}
    twins = Twins(image_of(tables=free, cost_ceiling=2, beam=4, tokens=tokens, links=4096))
    for piece in np.split(warble(4), 16):
        twins.feed(piece)
        twins.check_paths()
    twins.finish()


@pytest.mark.parametrize("limit", [{"memory_steps": 32}, {"longest_alignment": 3}])
def test_too_long(image_of, limit):
    twins = Twins(image_of(**limit))
    assert result.TOO_LONG in [twins.recognize_in_pieces(warble(4, seed=seed)).reason for seed in range(3)]
    twins.listen_in_pieces(warble(6))


def test_a_search_that_loses_every_path(image_of):
    arcs = image_of().tables.arcs.copy()
    arcs[:, 2] = 0x7FFF
    twins = Twins(image_of(tables={"arcs": arcs}))
    assert twins.recognize_in_pieces(warble(1)).reason == result.NO_SPEECH
    assert not twins.listen_in_pieces(warble(2))


@pytest.mark.parametrize("method", ["feed", "listen"])
def test_the_counters_stop(image_of, method):
    twins = Twins(image_of())
    twins.feed(warble(1))
    for device in twins.devices:
        device.pipeline.search.state.steps = device.pipeline.history.state.calm = MOST_STEPS - 9
    getattr(twins, method)(warble(3))
    twins.finish()


def test_feedback_profiles_and_grammars(image_of):
    twins = Twins(image_of(), reject=False)
    heard = twins.recognize(warble(2))
    assert twins.confirm() == result.LEARNT
    saved = twins.profile()
    twins.feed(warble(1, seed=1))
    assert twins.undo() == result.UNDONE  # the means change in the middle of an utterance
    twins.recognize(warble(1, seed=2))
    assert twins.correct("bravo").startswith(result.LEARNT)
    twins.feed(warble(1, seed=3))
    twins.use_grammar("short")
    assert twins.partial() == ""
    assert twins.recognize(warble(2)).text in ("alpha", "bravo delta", "charlie")
    twins.restore(saved)
    twins.listen(warble(3))
    twins.finish()
    for device in twins.devices:
        device.reset()
    assert twins.recognize(warble(2)) == heard


@pytest.mark.parametrize("grammar", [None, "car", "orders", "an4", "digits", "typed", "words"])
def test_real_speech(shared, grammar):
    source = grammar if grammar in (None, "car") else shared / f"yardstick/grammars/{grammar}.jsgf"
    image = build_image(load_model("phones-en" if grammar else "words-en"), source)
    pack = {"orders": "barista.opus", "car": "barista.opus", "an4": "an4.opus"}.get(grammar, "fsdd.flac")
    pcm = read_audio(shared / "data/packs" / pack, image.rate, end=17)
    twins = Twins(image, reject=False)
    results = [twins.recognize_in_pieces(half) for half in np.array_split(pcm, 2)]
    assert any(heard.text for heard in results)
    twins.listen_in_pieces(pcm[: len(pcm) // 2])


def test_a_ready_made_graph_must_be_the_images_own(image_of):
    image, pcm = image_of(), warble(1)
    files = onnx_files(image)
    assert OnnxDevice(image, graph=files["recognizer.onnx"]).recognize(pcm) == Device(image).recognize(pcm)
    for other in (onnx_files(image_of(tokens=20))["recognizer.onnx"], files["acoustic.onnx"]):
        with pytest.raises(InputError, match="not made from"):
            OnnxDevice(image, graph=other)
    for damaged in (b"", files["recognizer.onnx"][:5000]):
        with pytest.raises(InputError, match="cannot load"):
            OnnxDevice(image, graph=damaged)
