"""acoustic.onnx against the float model that the image was made from."""

import numpy as np
import pytest

from edge_asr.features.front_end import FrontEnd
from edge_asr.io.audio import read_audio
from edge_asr.model.storage import load_model
from edge_asr_export import build_image
from edge_asr_export.onnx.acoustic import acoustic_graph
from edge_asr_export.onnx.device import open_session
from models import FRONT_ENDS, random_model, warble


def check_close(model, pcm):
    features = FrontEnd(model.front_end).feed(pcm)
    scores = model.gaussians.state_scores(model.projection(features))
    expected = (scores - model.gaussians.biases.max()) * model.search.acoustic_scale
    batch = np.stack([features, features[::-1]]).astype(np.float32)
    got = open_session(acoustic_graph(build_image(model))).run(None, {"features": batch})[0][0]
    assert got.shape == expected.shape
    # The states that a search can tell apart. What is left is the rounding of the weights to 8 bits.
    near = expected > expected.max(1, keepdims=True) - model.search.cost_ceiling
    error, agreement = np.abs(got - expected)[near].mean(), np.mean(got.argmax(1) == expected.argmax(1))
    assert error < 0.1 * max(1, np.sqrt(np.square(features).mean()))  # it grows with what they multiply
    assert agreement > 0.95


@pytest.mark.parametrize("network", [False, True])
@pytest.mark.parametrize("front_end", FRONT_ENDS)
def test_random_models(front_end, network):
    check_close(random_model(front_end, network), warble(3.01, FRONT_ENDS[front_end].mel.rate))


@pytest.mark.parametrize("name", ["words-en", "phones-en"])
def test_shipped_models_on_real_speech(shared, name):
    check_close(load_model(name), read_audio(shared / "data/packs/barista.opus", 16000, end=8))
