"""Unsupervised adaptation after each utterance, in floating point: the reference for the device's."""

from edge_asr.adaptation.mllr_map import Evidence, adapted_shifts
from edge_asr.arrays import Floats
from edge_asr.graph.graph import SILENCE
from edge_asr.model.model import Model
from edge_asr.search.alignment import align
from edge_asr.search.decoder import Hypothesis


class OnlineAdapter:
    """`model` is the factory model as adapted so far."""

    def __init__(self, factory: Model) -> None:
        self.model = self._factory = factory
        self._options = factory.adaptation.in_effect()
        self._own = slice(len(factory.gaussians.means) - factory.enrolled)
        self._evidence = Evidence.none(factory.gaussians.centres[self._own])

    def learn(self, observations: Floats, hypothesis: Hypothesis) -> bool:
        """Learn from an accepted utterance, unless it is too unsure. Returns whether it did."""
        options, factory = self._options, self._factory.gaussians
        guide = self._factory if options.guarded else self.model
        observations = observations[hypothesis.steps]
        aligned = align(guide, observations, [("", [chain]) for chain in hypothesis.chains])
        if aligned is None or hypothesis.confidence < options.least_confidence:
            return False
        new = Evidence.of(factory.centres, observations, guide.gaussians.best(observations, aligned.states))
        new = Evidence(new.counts[self._own], new.sums[self._own])

        shifts = (self.model.gaussians.means - factory.means)[self._own]
        changes = (shifts * (shifts * new.counts[:, None] - 2 * new.sums)).sum(1)
        memory = options.doubt if changes[factory.first[SILENCE + 1] :].sum() > 0 else options.memory
        weight = hypothesis.confidence * options.trust if options.guarded else 1.0
        self._evidence = (self._evidence.scaled(memory) + new.scaled(weight)).capped(options.most_count)

        means = factory.means.copy()
        means[self._own] += adapted_shifts(
            factory.centres[self._own], self._evidence, options, factory.first[SILENCE + 1]
        )
        self.model = self._factory.with_means(means)
        return True
