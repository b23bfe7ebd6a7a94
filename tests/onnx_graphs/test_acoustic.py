"""acoustic.onnx against the float model that the image was made from."""

from dataclasses import replace

import numpy as np
import pytest

from edge_asr.features.front_end import FrontEnd
from edge_asr.io.audio import read_audio
from edge_asr.model.storage import load_model, shipped_models
from edge_asr_export import build_image
from edge_asr_export.acoustic import output_steps
from edge_asr_export.onnx.acoustic import acoustic_graph
from edge_asr_export.onnx.device import open_session
from firmware_sim.format import FEATURE_BITS
from firmware_sim.projection import read_layers
from models import FRONT_ENDS, random_model, warble


def with_rounded_weights(model, image):
    layers, input_step = [], np.full(model.front_end.channels, 2.0**-FEATURE_BITS)
    for layer, whole, step in zip(
        model.projection.layers, read_layers(image), output_steps(model), strict=True
    ):
        inputs = input_step.reshape(layer.groups, 1, -1).repeat(layer.outputs // layer.groups, 0)
        weights = whole.weights * (whole.scales_q16 / 65536 * step)[:, None, None] / inputs
        np.testing.assert_allclose(weights, layer.weights, atol=np.abs(layer.weights).max() / 100)
        layers.append(replace(layer, weights=weights.astype(np.float32)))
        input_step = step
    return replace(model.projection, layers=tuple(layers))


def check_close(model, pcm):
    features, image = FrontEnd(model.front_end).feed(pcm), build_image(model)
    scores = model.gaussians.state_scores(with_rounded_weights(model, image)(features))
    expected = (scores - model.gaussians.biases.max()) * model.search.acoustic_scale
    batch = np.stack([features, features[::-1]]).astype(np.float32)
    got = open_session(acoustic_graph(image)).run(None, {"features": batch})[0][0]
    assert got.shape == expected.shape
    # The states that a search can tell apart. What is left is the rounding of the biases and the Gaussians.
    near = expected > expected.max(1, keepdims=True) - model.search.cost_ceiling
    error, agreement = np.abs(got - expected)[near].mean(), np.mean(got.argmax(1) == expected.argmax(1))
    assert error < 0.03 and agreement > 0.98


@pytest.mark.parametrize("network", [False, True])
@pytest.mark.parametrize("front_end", FRONT_ENDS)
def test_random_models(front_end, network):
    check_close(random_model(front_end, network), warble(3.01, FRONT_ENDS[front_end].mel.rate))


@pytest.mark.parametrize("name", shipped_models())
def test_shipped_models_on_real_speech(shared, name):
    check_close(load_model(name), read_audio(shared / "data/packs/barista.opus", 16000, end=8))
