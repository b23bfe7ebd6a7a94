"""The whole pipeline in floating point: the reference that the integer engine is measured against."""

from edge_asr.adaptation.online import OnlineAdapter
from edge_asr.arrays import Pcm
from edge_asr.config import require
from edge_asr.features.front_end import FrontEnd
from edge_asr.graph.graph import Graph
from edge_asr.model.model import Model
from edge_asr.search.decoder import Decoder, Hypothesis


def acceptance_threshold(model: Model, reject: bool = True, sensitivity: float | None = None) -> float:
    """The least confidence that is accepted: the model's own, or 1 − `sensitivity`, or 0 if nothing is rejected."""
    require(
        sensitivity is None or 0 <= sensitivity <= 1,
        f"The sensitivity is {sensitivity}. Give one from 0 to 1.",
    )
    if not reject:
        return 0.0
    return model.confidence.threshold if sensitivity is None else 1 - sensitivity


class FloatRecognizer:
    """Whole utterances only. The channel and the driver carry on from one to the next, until `reset`."""

    def __init__(
        self,
        model: Model,
        graph: Graph,
        *,
        adapt: bool = True,
        reject: bool = True,
        sensitivity: float | None = None,
    ) -> None:
        self._factory, self._decoder = model, Decoder(graph)
        self.adapt, self.threshold = adapt, acceptance_threshold(model, reject, sensitivity)
        self.reset()

    @property
    def model(self) -> Model:
        """As adapted so far."""
        return self._adapter.model

    def reset(self) -> None:
        self._front_end = FrontEnd(self._factory.front_end)
        self._adapter = OnlineAdapter(self._factory)
        self.learnt = False  # from the last utterance

    def accepts(self, hypothesis: Hypothesis | None) -> bool:
        return hypothesis is not None and hypothesis.confidence >= self.threshold

    def recognize(self, pcm: Pcm) -> Hypothesis | None:
        """The best command, whatever its confidence; it is learnt from if it is accepted."""
        model = self.model
        observations = model.projection(self._front_end.feed(pcm))
        self._front_end.end_utterance()
        hypothesis = self._decoder.decode(model, observations)
        self.learnt = False
        if self.adapt and hypothesis and self.accepts(hypothesis):
            self.learnt = self._adapter.learn(observations, hypothesis)
        return hypothesis
