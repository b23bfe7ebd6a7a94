"""The whole pipeline in floating point: the reference that the integer engine is measured against."""

from edge_asr.adaptation.online import OnlineAdapter
from edge_asr.arrays import Pcm
from edge_asr.features.front_end import FrontEnd
from edge_asr.graph.graph import Graph
from edge_asr.model.model import Model
from edge_asr.search.decoder import Decoder, Hypothesis


class FloatRecognizer:
    """Whole utterances only. The channel and the driver carry on from one to the next, until `reset`."""

    def __init__(self, model: Model, graph: Graph, *, adapt: bool = True, threshold: float = 0.0) -> None:
        self._factory, self._decoder = model, Decoder(graph)
        self._adapt, self._threshold = adapt, threshold
        self.reset()

    @property
    def model(self) -> Model:
        """As adapted so far."""
        return self._adapter.model

    def reset(self) -> None:
        self._front_end = FrontEnd(self._factory.front_end)
        self._adapter = OnlineAdapter(self._factory)
        self.learnt = False  # from the last utterance

    def recognize(self, pcm: Pcm) -> Hypothesis | None:
        """The best command, whatever its confidence; it is learnt from if that reaches the threshold."""
        model = self.model
        observations = model.projection(self._front_end.feed(pcm))
        self._front_end.end_utterance()
        hypothesis = self._decoder.decode(model, observations)
        self.learnt = False
        if self._adapt and hypothesis and hypothesis.confidence >= self._threshold:
            self.learnt = self._adapter.learn(observations, hypothesis)
        return hypothesis
