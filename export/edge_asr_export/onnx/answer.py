"""The end of an utterance, as in firmware_sim.device: accept or reject it, learn from it, and write its result."""

import json
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge_asr_export.onnx.adaptation import learn
from edge_asr_export.onnx.arrays import where
from edge_asr_export.onnx.builder import Value
from edge_asr_export.onnx.dense_graph import DenseGraph
from edge_asr_export.onnx.hypothesis import hypothesize, recall_speech
from edge_asr_export.onnx.meaning import meaning_members
from edge_asr_export.onnx.state import State
from edge_asr_export.onnx.text import decimal, strings_at, text_of
from firmware_sim import result as outcomes
from firmware_sim.backtrace import Path
from firmware_sim.constants import FULL_WEIGHT_Q8
from firmware_sim.image import Image


class Settings(NamedTuple):
    finish: Value
    start_node: Value
    threshold_q15: Value
    adapt: Value


def answer(
    image: Image, dense: DenseGraph, state: State, path: Path, leader: Path, settings: Settings
) -> Value:
    """A line of JSON with the fields of `firmware_sim.Result`. The search is the caller's to restart."""
    p, graph = image.parameters, settings.adapt.graph
    with graph.stage("hypothesis"):
        judged = hypothesize(image, dense, state, path, state["means_q4"], graph.value(True, bool))
    usable, confidence_q15 = judged.states.length() > 0, judged.confidence_q15
    accepted = usable & (confidence_q15 >= settings.threshold_q15)
    learning = settings.adapt & accepted & (confidence_q15 >= p.least_confidence_q15)

    def adapt() -> list[Value]:
        weight_q8 = confidence_q15 * p.trust_q8 >> 15 if p.guarded else graph.value(FULL_WEIGHT_Q8)
        return [learn(image, dense, state, recall_speech(image, state, path), path.arcs, weight_q8)]

    with graph.stage("adaptation"):
        (doubted,) = state.change_if(learning, adapt, [False])
    state["learnt"] = learning.to(np.int32).reshape(1)
    state["rest"] = where(accepted, p.rest_steps, state["rest"])
    state["floor"] = where(accepted, state["kept"], state["floor"])

    reasons = [
        (accepted, None),
        (path.arcs.length().equals(0) | (usable & leader.arcs.length().equals(0)), outcomes.NO_SPEECH),
        (path.ending.equals(0) | (usable & leader.ending.equals(0)), outcomes.UNFINISHED),
        (~usable, outcomes.TOO_LONG),
    ]
    lessons = [
        (~settings.adapt, outcomes.TURNED_OFF),
        (~accepted, outcomes.REJECTED),
        (~learning, outcomes.UNSURE),
        (doubted, outcomes.RELEARNING),
    ]
    with graph.stage("result"):
        microseconds = (judged.span * (image.stride * p.hop * 10**6)).quotient(image.rate)
        return text_of(
            *('{"accepted": ', _first_true([(accepted, True)], False), ", ", meaning_members(image, path)),
            *(', "confidence": ', decimal(confidence_q15.to(np.int64) * 5**15, 15)),
            *(', "score": ', decimal(-path.cost, 0)),
            *(', "start": ', decimal(microseconds[0], 6), ', "end": ', decimal(microseconds[1], 6)),
            *(', "reason": ', _first_true(reasons, outcomes.LOW_CONFIDENCE)),
            *(', "adaptation": ', _first_true(lessons, outcomes.LEARNT), "}\n"),
        )


def _first_true(cases: Sequence[tuple[Value, object]], otherwise: object) -> Value:
    """In JSON, the value of the first case whose condition holds."""
    chosen = cases[0][0].graph.value(len(cases))
    for place, (condition, _) in reversed(list(enumerate(cases))):
        chosen = where(condition, place, chosen)
    return strings_at([*(json.dumps(value) for _, value in cases), json.dumps(otherwise)], chosen.reshape(1))
