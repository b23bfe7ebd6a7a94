"""Playing one recording to the simulator, and keeping all that it computes."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np

from edge_asr.arrays import Pcm
from edge_asr.scoring.trials import Words, readings
from edge_asr_cli.inspection.alignment import AlignedUnit, aligned_words
from edge_asr_cli.inspection.sound import CLIPPED, Sound, describe_sound
from edge_asr_export.nbest import Fit, Ranking
from edge_asr_export.sentences import Sentences
from firmware_sim.device import Device
from firmware_sim.format import FEATURE_LIMIT
from firmware_sim.hypothesis import Hypothesis
from firmware_sim.image import Image
from firmware_sim.result import NO_SPEECH, Result

CANDIDATES = 5
MOST_HYPOTHESES = 400  # along the recording, for the running confidence
MOST_STEPS_FED = 16  # at a time: fewer than any image remembers


@dataclass(frozen=True)
class Endpoint:
    """An answer of the always-on device."""

    result: Result
    seconds: float | None  # when it came; None if the recording ended first


@dataclass(frozen=True)
class Saturation:
    stage: str
    share: float  # of its values
    seconds: np.ndarray  # when


@dataclass(frozen=True)
class Intended:
    """What the user says that they said."""

    text: str
    words: Words
    in_grammar: bool
    fit: Fit | None  # None if it cannot be what the recording holds
    alignment: list[AlignedUnit]


@dataclass(frozen=True)
class Probe:
    image: Image
    pcm: Pcm
    threshold: float
    result: Result  # as with a button: the whole recording is one utterance
    sound: Sound
    stages: dict[str, np.ndarray]
    alignment: list[AlignedUnit]
    confidences: list[tuple[float, float]]  # seconds, and the confidence of the best command so far
    endpoints: list[Endpoint]
    candidates: list[Fit]
    saturation: list[Saturation]
    intended: Intended | None

    @property
    def seconds(self) -> float:
        return len(self.pcm) / self.image.rate

    @property
    def guess(self) -> Words:
        return tuple(self.result.text.split())

    @property
    def succeeded(self) -> bool:
        return self.result.accepted and (self.intended is None or self.intended.words == self.guess)


def probe(
    fresh: Callable[[], Device],
    grammar: str,
    threshold: float,
    pcm: Pcm,
    said: str | None,
    phones: Mapping[int, str],
    language: str,
) -> Probe:
    """`fresh` gives a device in the state to start from, listening for `grammar`. `phones` names states."""
    device = fresh()
    image, result = device.image, device.recognize(pcm)
    hypothesis, stages, kept, confidences = _trace(fresh(), pcm)
    costs = stages["costs"][kept]
    window = slice(*hypothesis.window) if hypothesis.usable else slice(None)
    sentences = Sentences(image, grammar)
    # Far past what the device remembers, one sentence for all of the recording means nothing.
    one_utterance = len(kept) <= 2 * image.parameters.memory_steps or hypothesis.usable
    ranking, guess = Ranking(sentences, costs if one_utterance else costs[:0]), tuple(result.text.split())
    candidates = list(islice(ranking.fits(), CANDIDATES))
    if hypothesis.usable and guess not in [fit.words for fit in candidates]:
        candidates += islice(ranking.fits(guess), 1)

    def intended(text: str) -> Intended:
        sayable = [words for words in readings(text, language) if words in sentences]
        fits = [fit for words in sayable for fit in islice(ranking.fits(words), 1)]
        fit = min(fits, key=lambda fit: (fit.words != guess, fit.cost), default=None)
        words = fit.words if fit else (sayable or readings(text, language))[0]
        alignment = aligned_words(image, fit.arcs if fit else [], costs, kept, phones)
        return Intended(text, words, bool(sayable), fit, alignment)

    return Probe(
        image=image,
        pcm=pcm,
        threshold=threshold,
        result=result,
        sound=describe_sound(
            pcm,
            image.rate,
            (result.start, result.end) if hypothesis.usable and result.reason != NO_SPEECH else None,
        ),
        stages=stages,
        alignment=aligned_words(
            image, hypothesis.path.arcs * one_utterance, costs[window], kept[window], phones
        ),
        confidences=confidences,
        endpoints=_endpoints(fresh(), pcm),
        candidates=sorted(candidates, key=lambda fit: (fit.cost, fit.words != guess)),
        saturation=_saturation(image, pcm, stages),
        intended=intended(said) if said else None,
    )


def _trace(
    device: Device, pcm: Pcm
) -> tuple[Hypothesis, dict[str, np.ndarray], np.ndarray, list[tuple[float, float]]]:
    """The final hypothesis, each stage's rows, the steps that were searched, and the running confidence."""
    pipeline, step = device.pipeline, device.image.stride * device.image.parameters.hop
    trace: defaultdict[str, list[np.ndarray]] = defaultdict(list)
    device.trace = trace
    kept: list[int] = []
    confidences: dict[float, float] = {}

    def note(hypothesis: Hypothesis) -> Hypothesis:
        kept.extend(pipeline.history.time(number) for number in range(len(kept), pipeline.history.kept))
        confidences[int(pipeline.history.state.now) * step / device.image.rate] = (
            hypothesis.confidence_q15 / (1 << 15)
        )
        return hypothesis

    size = step * min(len(pcm) // (step * MOST_HYPOTHESES) + 1, MOST_STEPS_FED)
    for at in range(0, len(pcm), size):
        device.feed(pcm[at : at + size])
        note(pipeline.conclude())
    hypothesis = note(pipeline.finish())
    stages = {name: np.concatenate(rows) for name, rows in trace.items() if name not in ("states", "cues")}
    return hypothesis, stages, np.array(kept, int), list(confidences.items())


def _endpoints(device: Device, pcm: Pcm) -> list[Endpoint]:
    hop, rate = device.image.parameters.hop, device.image.rate
    endpoints = [
        Endpoint(result, min(at + hop, len(pcm)) / rate)
        for at in range(0, len(pcm), hop)
        for result in device.listen(pcm[at : at + hop])
    ]
    endpoints.append(Endpoint(device.finish(), None))
    return [endpoint for endpoint in endpoints if endpoint.result.reason != NO_SPEECH]


def _saturation(image: Image, pcm: Pcm, stages: dict[str, np.ndarray]) -> list[Saturation]:
    frame = image.parameters.hop / image.rate
    step = frame * image.stride
    layers = np.hstack([rows for name, rows in stages.items() if name.startswith("layer")])
    limits = (
        ("microphone", pcm[:, None], CLIPPED, 1 / image.rate),
        ("features", stages["features"], FEATURE_LIMIT, frame),
        ("layers", layers, np.iinfo(np.int16).max, step),
        ("observations", stages["observations"], np.iinfo(np.int8).max, step),
    )
    found = []
    for stage, values, limit, seconds_a_row in limits:
        saturated = (values >= limit) | (values <= -limit)
        found.append(
            Saturation(stage, float(saturated.mean()), np.flatnonzero(saturated.any(1)) * seconds_a_row)
        )
    return found
