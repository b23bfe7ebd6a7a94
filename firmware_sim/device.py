"""The simulated device: what an application sees of it."""

from collections import defaultdict
from collections.abc import Callable

from firmware_sim import result as outcomes
from firmware_sim.adaptation import Adaptation
from firmware_sim.alignment import aligned_states
from firmware_sim.arguments import checked_pcm, start_node, threshold_q15
from firmware_sim.backtrace import forced_path
from firmware_sim.constants import FULL_WEIGHT_Q8
from firmware_sim.fixed import Integers
from firmware_sim.hypothesis import Hypothesis
from firmware_sim.image import Image
from firmware_sim.meaning import interpret
from firmware_sim.pipeline import Pipeline
from firmware_sim.profile import pack_profile, unpack_profile
from firmware_sim.result import Result
from firmware_sim.search import Search


class Device:
    """An image running in integers, bit for bit as the firmware runs it.

    With a button, `feed` audio and `finish`. Always on, `listen`. Either way the noise estimate, the
    normalizer and the driver carry on from one utterance to the next, until `reset`.

    `sensitivity` runs from 0 to 1: an utterance is accepted if its confidence is at least 1 − sensitivity.
    None takes the model's own.

    Example:
        >>> device = Device(Image.load("exported"))
        >>> device.recognize(pcm).text
        'open window'
    """

    _make_pipeline: Callable[[Image, Integers], Pipeline] = Pipeline

    def __init__(
        self, image: Image, *, adapt: bool = True, reject: bool = True, sensitivity: float | None = None
    ) -> None:
        self.image, self.adapt, self.reject = image, adapt, reject
        self._threshold_q15 = threshold_q15(image, sensitivity)
        self._corrector = Search.of(image)
        self.reset()

    @property
    def trace(self) -> defaultdict[str, list[Integers]] | None:
        """Set it to `defaultdict(list)`, and each stage's output collects there."""
        return self.pipeline.trace

    @trace.setter
    def trace(self, stages: defaultdict[str, list[Integers]] | None) -> None:
        self.pipeline.trace = stages

    @property
    def driver(self) -> Adaptation:
        """Another name for `adaptation`."""
        return self.adaptation

    def reset(self) -> None:
        """As at power-on, with no profile: forget the noise and the driver, and go back to the first grammar."""
        self.adaptation = Adaptation(self.image)
        trace = self.trace if hasattr(self, "pipeline") else None
        self.pipeline: Pipeline = self._make_pipeline(self.image, self.adaptation.means_q4)
        self.trace = trace
        self._start = start_node(self.image, self.image.grammars[0])
        self._last: Hypothesis | None = None
        self.pipeline.start_stream(self._start)

    def use_grammar(self, name: str) -> None:
        """Listen for another of the image's grammars from now on. Only an utterance under way is lost."""
        self._start = start_node(self.image, name)
        self.pipeline.restart_search(self._start)

    def feed(self, pcm: Integers) -> None:
        """Take more of an utterance: 16-bit mono samples at `image.rate`, any number of them."""
        list(self.pipeline.feed(checked_pcm(pcm), listening=False))

    def finish(self) -> Result:
        """The audio has ended: answer, learn, and be ready for new audio."""
        result = self._answer(self.pipeline.finish())
        self.pipeline.start_stream(self._start)
        return result

    def recognize(self, pcm: Integers) -> Result:
        """`feed` a whole utterance and `finish`."""
        self.feed(pcm)
        return self.finish()

    def listen(self, pcm: Integers) -> list[Result]:
        """Take more of an endless stream, and answer each utterance that ends in it, the rejected ones too."""
        results = []
        for hypothesis in self.pipeline.feed(checked_pcm(pcm), listening=True):
            results.append(self._answer(hypothesis))
            self.pipeline.restart_search(self._start, after_command=results[-1].accepted)
        return results

    def partial(self) -> str:
        """The words so far, on the path that is best now."""
        return interpret(self.image, self.pipeline.partial())["text"]

    def confirm(self) -> str:
        """The last result was right: learn from it in full, even if it was rejected. Returns what was done."""
        if self.adapt and self.adaptation.state.learnt[0]:
            self.adaptation.confirm()
            return outcomes.LEARNT
        return self.correct(interpret(self.image, self._last.path)["text"] if self._last else "")

    def correct(self, text: str) -> str:
        """The last utterance was `text`, in the words of `Result.text`. Returns what was done.

        What was learnt from the wrong words is undone even if `text` is refused. An utterance under way is lost.
        """
        if not self.adapt:
            return outcomes.TURNED_OFF
        if self.adaptation.state.learnt[0]:
            self.undo()
        history, hypothesis = self.pipeline.history, self._last
        if hypothesis is None:
            return outcomes.NOTHING_HEARD
        if hypothesis.speech_begin < history.oldest:
            return outcomes.FORGOTTEN
        self.pipeline.restart_search(self._start)
        observations = history.recall(max(hypothesis.searched[0], history.oldest), hypothesis.searched[1])
        costs = self.pipeline.gaussians.costs(observations, self.adaptation.means_q4)
        path = forced_path(self._corrector, self._start, costs, text)
        if not (path.arcs and path.ending):
            return outcomes.NO_FIT
        margin = self.image.parameters.margin_steps
        return self._learn(
            observations[max(path.begin - margin, 0) : path.end + margin], path.arcs, FULL_WEIGHT_Q8
        )

    def undo(self) -> str:
        """Take back what the last utterance that was learnt from taught. Returns what was done."""
        if not self.adaptation.state.last_counts.any():
            return outcomes.NOTHING_HEARD
        self.adaptation.undo()
        return outcomes.UNDONE

    def profile(self, generation: int = 0) -> bytes:
        """The driver and the noise, to `restore` later. Count `generation` up to tell two saved copies apart."""
        return pack_profile(self.image, self._saved(), generation)

    def restore(self, profile: bytes) -> None:
        """Go on from a `profile` of this model, under any grammar. A refused profile changes nothing."""
        unpack_profile(self.image, profile, self._saved())
        self.adaptation.solve()
        self._last = None
        self.pipeline.start_stream(self._start)

    def _saved(self) -> dict[str, Integers]:
        return self.pipeline.channel() | vars(self.adaptation.state)

    def _answer(self, hypothesis: Hypothesis) -> Result:
        p, path = self.image.parameters, hypothesis.path
        confident = hypothesis.usable and hypothesis.confidence_q15 >= self._threshold_q15
        accepted = confident if self.reject else bool(path.arcs and path.ending)
        self._last, self.adaptation.state.learnt[0] = hypothesis, 0
        if not self.adapt:
            adaptation = outcomes.TURNED_OFF
        elif not accepted:
            adaptation = outcomes.REJECTED
        elif not hypothesis.usable or hypothesis.confidence_q15 < p.least_confidence_q15:
            adaptation = outcomes.UNSURE
        else:
            weight_q8 = hypothesis.confidence_q15 * p.trust_q8 >> 15 if p.guarded else FULL_WEIGHT_Q8
            adaptation = self._learn(self.pipeline.history.recall(*hypothesis.window), path.arcs, weight_q8)
        start, end = (step * self.image.stride * p.hop / p.rate for step in hypothesis.steps)
        return Result(
            accepted=accepted,
            **interpret(self.image, path),
            confidence=hypothesis.confidence_q15 / (1 << 15),
            score=-path.cost,
            start=start,
            end=end,
            reason=None if accepted else hypothesis.reason,
            adaptation=adaptation,
        )

    def _learn(self, observations: Integers, arcs: list[int], weight_q8: int) -> str:
        costs = self.pipeline.gaussians.costs(observations, self.adaptation.guide_q4)
        states, _ = aligned_states(self.image, self._corrector.graph, arcs, costs)
        if not len(states):
            return outcomes.NO_FIT
        return (
            outcomes.RELEARNING if self.adaptation.learn(observations, states, weight_q8) else outcomes.LEARNT
        )
