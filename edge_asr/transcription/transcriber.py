"""The multi-pass recognizer."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from edge_asr.arrays import Pcm
from edge_asr.config import require
from edge_asr.corpus import Utterance
from edge_asr.graph.prepare import GrammarSource
from edge_asr.language.model import LanguageModel
from edge_asr.lexicon import Lexicon
from edge_asr.model.model import Model
from edge_asr.transcription.decoder import LatticeDecoder
from edge_asr.transcription.network import grammar_network, ngram_network
from edge_asr.transcription.options import TranscriptionOptions
from edge_asr.transcription.passes import WITHOUT_GAUSSIANS, find_pass, pass_names
from edge_asr.transcription.reference import measure_reference
from edge_asr.transcription.results import Transcript, transcript_of
from edge_asr.transcription.speaker import Speaker


class Transcriber:
    """A model, and a grammar or a language model to listen with. It keeps nothing of any speaker.

    `rescorer` replaces the language model's costs in each lattice. `reference` is training speech, for the
    distributions that `cmvn`, `cdf` and `cln` aim at; without it they come from the model.

    Example:
        >>> transcriber = Transcriber(load_model("phones-en-v2"), "car")
        >>> transcript = transcriber.transcribe([pcm], "vad")
        >>> [result.text for result in transcript.results[0]]
        ['open window']
    """

    def __init__(
        self,
        model: Model,
        language: LanguageModel | GrammarSource | None = None,
        *,
        lexicon: Lexicon | None = None,
        rescorer: LanguageModel | None = None,
        reference: Sequence[Utterance] = (),
        options: TranscriptionOptions | None = None,
    ) -> None:
        options = options or TranscriptionOptions()
        self.model, self.options = model, options
        if isinstance(language, LanguageModel):
            network = ngram_network(model, language, options.decoder.lm_weight, lexicon)
        else:
            network = grammar_network(model, language, lexicon)
        self._decoder = LatticeDecoder(network, options.decoder, rescorer)
        self._reference = measure_reference(model, reference, lexicon) if reference else None

    def transcribe(
        self,
        recordings: Sequence[Utterance | Pcm],
        passes: str | Sequence[str] = (),
        *,
        channel: int | None = None,
        raw_rate: int | None = None,
    ) -> Transcript:
        """One speaker's recordings, in the order in which they were made. Samples are at the model's rate."""
        names = pass_names(passes)
        require(
            not self.model.projection.layers[-1].log_softmax or set(names) <= set(WITHOUT_GAUSSIANS),
            f"A hybrid model has no Gaussians to adapt. Keep to the passes {', '.join(WITHOUT_GAUSSIANS)}.",
        )
        speaker = self.speaker(recordings, channel=channel, raw_rate=raw_rate)
        for name in names:
            find_pass(name)(speaker)
        return transcript_of(
            speaker, [own.start if isinstance(own, Utterance) else 0.0 for own in recordings]
        )

    def speaker(
        self,
        recordings: Sequence[Utterance | Pcm],
        *,
        channel: int | None = None,
        raw_rate: int | None = None,
    ) -> Speaker:
        """For running passes one at a time."""

        def read(recording: Utterance | Pcm) -> Pcm:
            if isinstance(recording, Utterance):
                return recording.read(self.model.rate, channel=channel, raw_rate=raw_rate)
            return recording

        for own in recordings:
            is_pcm = isinstance(own, np.ndarray) and own.ndim == 1 and own.dtype == np.int16
            require(
                is_pcm or isinstance(own, Utterance), "Give a list of utterances, or of mono int16 arrays."
            )
        sources = [partial(read, recording) for recording in recordings]
        return Speaker(self.model, sources, self._decoder, self.options, self._reference)
