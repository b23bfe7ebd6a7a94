"""What the training speech was like, measured on a sample of it. Without one, the model stands in."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from edge_asr.adaptation.matching import Marginals
from edge_asr.adaptation.speaking_rate import Gamma, fit_durations, state_places, unit_visits
from edge_asr.config import require
from edge_asr.corpus import Utterance
from edge_asr.features.front_end import FrontEnd
from edge_asr.grammar.spoken import spoken_words
from edge_asr.graph.spelling import Speller
from edge_asr.lexicon import Lexicon
from edge_asr.model.model import Model
from edge_asr.search.alignment import align
from edge_asr.transcription.features import compute_features

SAMPLE_WORDS = 3000  # about twenty minutes of read speech


@dataclass(frozen=True)
class Reference:
    marginals: Marginals
    durations: dict[str, Gamma]


def measure_reference(model: Model, corpus: Sequence[Utterance], lexicon: Lexicon | None = None) -> Reference:
    speller = Speller(model.units, (lexicon or Lexicon()).for_model(model.units, model.language))
    sample = corpus[:: sum(len(utterance.text.split()) for utterance in corpus) // SAMPLE_WORDS + 1]
    places, observations, visits = state_places(model), [], []
    for _, session in groupby(sample, lambda utterance: utterance.speaker):
        front_end = FrontEnd(model.front_end)
        for utterance in session:
            words = speller.spell(spoken_words(utterance.text, model.language))
            rows = model.projection(compute_features(front_end, utterance.read(model.rate)))
            if words and all(chains for _, chains in words) and (found := align(model, rows, words)):
                observations.append(rows)
                visits += unit_visits(places, found.states)
    require(
        bool(visits), "The model can align no utterance of the reference. Give speech that it was trained on."
    )
    return Reference(Marginals.of(np.concatenate(observations)), fit_durations(visits))
