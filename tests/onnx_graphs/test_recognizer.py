"""recognizer.onnx by itself, as a user of onnxruntime sees it."""

import json

import numpy as np
import onnx
import pytest

from edge_asr_export.onnx import onnx_files
from edge_asr_export.onnx.device import open_session
from firmware_sim import Device
from models import warble

NO = np.array(False)


@pytest.fixture(scope="module")
def image(image_of):
    return image_of()


@pytest.fixture(scope="module")
def session(image):
    return open_session(onnx_files(image)["recognizer.onnx"])


def call(session, **inputs):
    return dict(
        zip((output.name for output in session.get_outputs()), session.run(None, inputs), strict=True)
    )


def next_state(out):
    return {name.removeprefix("next_"): value for name, value in out.items() if name.startswith("next_")}


def check(out, expected, image):
    assert (out["text"].tobytes().decode(), out["score"]) == (expected.text, expected.score)
    assert (out["confidence_q15"] / 32768, out["accepted"]) == (expected.confidence, expected.accepted)
    seconds = out["span"] * image.stride * image.parameters.hop / image.rate
    assert seconds.tolist() == [expected.start, expected.end]


def graphs(graph):
    yield graph
    for node in graph.node:
        for attribute in node.attribute:
            if attribute.HasField("g"):
                yield from graphs(attribute.g)


@pytest.mark.parametrize(("front_end", "network"), [("default", True), ("telephone", False), ("bare", False)])
def test_the_files_are_valid_standard_and_repeatable(image_of, front_end, network):
    files = onnx_files(image_of(front_end, network))
    assert files == onnx_files(image_of(front_end, network))
    for content in files.values():
        onnx.checker.check_model(content, full_check=True)
        model = onnx.load_from_string(content)
        assert (model.ir_version, [(o.domain, o.version) for o in model.opset_import]) == (8, [("", 18)])
        assert {node.domain for graph in graphs(model.graph) for node in graph.node} == {""}


@pytest.mark.parametrize("name", ["recognizer.onnx", "listener.onnx"])
@pytest.mark.parametrize("network", [False, True])
def test_it_is_all_integer(image_of, network, name):
    model = onnx.shape_inference.infer_shapes(onnx_files(image_of(network=network))[name])
    types = set()
    for graph in graphs(model.graph):
        described = {
            v.name: v.type.tensor_type.elem_type for v in (*graph.input, *graph.value_info, *graph.output)
        }
        types |= {described[name] for node in graph.node for name in node.output}
        types |= {tensor.data_type for tensor in graph.initializer}
        risky = (node for node in graph.node if node.op_type.startswith(("Min", "Max", "Clip", "Reduce")))
        assert {described[node.output[0]] for node in risky} <= {onnx.TensorProto.INT32}
    assert {onnx.helper.tensor_dtype_to_np_dtype(code).kind for code in types} == {"b", "i", "u"}


@pytest.mark.parametrize("name", ["recognizer.onnx", "listener.onnx"])
def test_it_asks_nothing_that_onnxruntime_1_20_lacks(image, name):
    content = onnx_files(image)[name]
    model = onnx.shape_inference.infer_shapes(content)
    for graph in graphs(model.graph):
        types = {v.name: v.type.tensor_type.elem_type for v in (*graph.value_info, *graph.output)}
        unsigned = {node.op_type for node in graph.node if types[node.output[0]] == onnx.TensorProto.UINT64}
        assert unsigned <= {"Cast", "BitShift"}
    for graph in graphs(onnx.load_from_string(content).graph):
        bodies = [own.g for node in graph.node for own in node.attribute if own.name == "body"]
        assert all(output.type.tensor_type.HasField("shape") for body in bodies for output in body.output)


def test_pcm_is_all_that_it_needs(image, session):
    assert [needed.name for needed in session.get_inputs()] == ["pcm"]
    for pcm in (warble(7), warble(1)[:0]):
        check(call(session, pcm=pcm), Device(image).recognize(pcm), image)


def test_any_chunking_gives_the_same_bits(session):
    pcm = warble(1.5)
    whole = call(session, pcm=pcm)
    state, costs = {}, []
    for piece in np.split(pcm, np.cumsum(np.resize([0, 1, 159, 0, 399, 160, 7, 1000], 100))):
        out = call(session, pcm=piece, finish=NO, **state)
        state, costs = next_state(out), [*costs, out["costs"]]
    last = call(session, pcm=pcm[:0], **state)
    np.testing.assert_array_equal(np.concatenate([*costs, last["costs"]]), whole["costs"])
    assert len(whole["text"])
    for name in ("text", "score", "confidence_q15", "span", "states", *(f"next_{name}" for name in state)):
        np.testing.assert_array_equal(last[name], whole[name], name)


def test_utterances_in_a_row_with_adapted_means(image, session):
    device, state = Device(image, sensitivity=1), {}
    for seed in range(4):
        pcm, means_q4 = warble(2, seed=seed), device.driver.means_q4.copy()
        out = call(session, pcm=pcm, means_q4=means_q4, **state)
        state, expected = next_state(out), device.recognize(pcm)
        check(out | {"accepted": expected.accepted}, expected, image)
    assert not np.array_equal(means_q4.ravel(), image.tables.means_q4)


def test_assess_gives_a_confidence_before_the_end(session):
    quick, full = (
        call(session, pcm=warble(3), finish=NO, assess=np.array(wanted)) for wanted in (False, True)
    )
    assert quick["confidence_q15"] == 0 < full["confidence_q15"]
    assert quick["text"].tobytes() == full["text"].tobytes() != b""


def test_only_links_that_a_path_needs_are_kept(session):
    state = next_state(call(session, pcm=warble(6), finish=NO))
    needed = {0}
    for link in state["path_links"].tolist():
        while link:
            needed.add(link)
            link = state["links"][link, 0]
    assert len(needed) == len(state["links"]) > 1


def test_the_metadata_names_words_and_grammars(image, session):
    described = session.get_modelmeta().custom_metadata_map
    labels, starts = json.loads(described["labels"]), json.loads(described["grammars"])
    out = call(session, pcm=warble(2), start_node=np.array(starts["short"], np.int32))
    device = Device(image)
    device.use_grammar("short")
    expected = device.recognize(warble(2))
    check(out, expected, image)
    assert " ".join(filter(None, (labels[label]["word"] for label in out["labels"]))) == expected.text != ""
    assert json.loads(described["rate"]) == image.rate
