"""One speaker's recordings, and all that the passes have learnt of them so far."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from edge_asr.adaptation.affine import Affine, folded
from edge_asr.adaptation.frames import Frames
from edge_asr.adaptation.speaking_rate import stretch
from edge_asr.arrays import Floats, Pcm
from edge_asr.errors import InputError
from edge_asr.features.front_end import FrontEnd
from edge_asr.graph.graph import SILENCE
from edge_asr.model.gaussians import Gaussians
from edge_asr.model.model import Model
from edge_asr.model.projection import Projection
from edge_asr.transcription.decoder import Decoding, LatticeDecoder, Occupancy
from edge_asr.transcription.features import compute_features, observe, shifted_features
from edge_asr.transcription.options import TranscriptionOptions
from edge_asr.transcription.reference import Reference
from edge_asr.transcription.segmentation import PIECE_STEPS, SpeechDetector

Source = Callable[[], Pcm]
"""Reads a recording. Audio is read again when a pass needs it, so that only features stay in memory."""


@dataclass(frozen=True)
class Segment:
    recording: int
    first: int  # steps
    end: int
    detected: bool  # found by the segmenter, and not given
    factor: float = 1.0  # by which CLN lengthens it
    features: Floats | None = None  # its own, where the window shift was changed


class Speaker:
    """Segments and decodings are made when they are asked for, and dropped when the model changes.

    No field is changed in place, so `copy.copy` gives a speaker for other passes to go on from.
    """

    def __init__(
        self,
        model: Model,
        sources: Sequence[Source],
        decoder: LatticeDecoder,
        options: TranscriptionOptions,
        reference: Reference | None = None,
    ) -> None:
        self.model, self.decoder, self.options, self.reference = model, decoder, options, reference
        self.unadapted: Gaussians = model.gaussians  # each regression starts from these again
        self.maps: tuple[Callable[[Floats], Floats], ...] = ()  # after the projection; no model holds them
        self.errors: dict[int, InputError] = {}  # of the recordings that cannot be read
        self._sources = sources
        self._detecting = self._fixed = self._shifted = False
        self._segments: list[Segment] | None = None
        self._decodings: list[Decoding] | None = None
        self._features = self._compute_features()

    @property
    def recordings(self) -> int:
        return len(self._sources)

    @property
    def step_samples(self) -> int:
        return self.model.projection.stride * self.model.front_end.mel.hop

    def pcm(self, recording: int) -> Pcm:
        try:
            return self._sources[recording]()
        except InputError as error:
            self.errors = self.errors | {recording: error}
            return np.zeros(0, np.int16)

    def segments(self) -> list[Segment]:
        if self._segments is None:
            detector = SpeechDetector(self.model)
            self._segments = [own for n in range(self.recordings) for own in self._segment(n, detector)]
        return self._segments

    def decoded(self) -> list[tuple[Segment, Decoding]]:
        if self._decodings is None:
            self._decodings = [self.decode(self.model, segment) for segment in self.segments()]
        return list(zip(self.segments(), self._decodings, strict=True))

    def decode(self, model: Model, segment: Segment) -> Decoding:
        return self.decoder.decode(model, self.observations(segment), may_be_empty=segment.detected)

    def observations(self, segment: Segment, projection: Projection | None = None) -> Floats:
        projection, features = projection or self.model.projection, self._features[segment.recording]
        if segment.features is not None:
            return self.mapped(projection(segment.features))
        if segment.factor != 1:
            own = features[segment.first * projection.stride : segment.end * projection.stride]
            return self.mapped(projection(stretch(own, segment.factor)))
        return self.mapped(observe(projection, features, segment.first, segment.end))

    def mapped(self, observations: Floats) -> Floats:
        for apply in self.maps:
            observations = apply(observations)
        return observations

    def aligned(self, model: Model, observations: Floats, occupancy: Occupancy) -> Frames:
        """`observations` may have more columns than the Gaussians score."""
        rows = observations[occupancy.steps]
        scored = np.ascontiguousarray(rows[:, : model.projection.dimension])
        return Frames(rows, model.gaussians.best(scored, occupancy.states), occupancy.weights)

    def frames(self, *, from_lattice: bool = False, projection: Projection | None = None) -> Frames:
        """All observations, with the Gaussians that the current decodings give them to."""
        parts = [
            self.aligned(
                self.model, self.observations(segment, projection), own.shares if from_lattice else own.path
            )
            for segment, own in self.decoded()
        ]
        # Without the pauses, speech would move toward the noise and silence would not, to the segmenter's cost.
        for pause in () if self._fixed else self._pauses():
            steps = np.arange(pause.end - pause.first)
            silence = Occupancy(
                steps, np.full(len(steps), SILENCE, np.int32), np.ones(len(steps), np.float32)
            )
            parts.append(self.aligned(self.model, self.observations(pause, projection), silence))
        columns = zip(*((part.observations, part.gaussians, part.weights) for part in parts), strict=True)
        return Frames(*map(np.concatenate, columns))

    def adopt(self, model: Model, decodings: list[Decoding] | None = None) -> None:
        """Go on with `model`. Speech is found again with it, unless `decodings` of the segments are given."""
        same_front_end, self.model, self._decodings = (
            model.front_end == self.model.front_end,
            model,
            decodings,
        )
        if decodings is None and not self._fixed:
            self._segments = None
        if not same_front_end:
            self._features = self._compute_features()
            if self._shifted:
                self._segments = list(self._shift_windows(self.segments()))

    def transform(self, apply: Callable[[Floats], Floats]) -> None:
        """Map the observations from now on: inside the model, if that can be done."""
        if isinstance(apply, Affine) and not self.maps:
            self.adopt(replace(self.model, projection=folded(self.model.projection, apply)))
        else:
            self.maps = (*self.maps, apply)
            self.adopt(self.model)

    def detect_speech(self) -> None:
        self._detecting, self._fixed, self._shifted = True, False, False
        self.adopt(self.model)

    def fix_segments(self, segments: Sequence[Segment]) -> None:
        """Keep to boundaries that are known."""
        self._segments, self._fixed, self._shifted, self._decodings = list(segments), True, False, None

    def lengthen(self, factors: Sequence[float], *, by_window_shift: bool) -> None:
        """Give each segment its factor. The segments then stay as they are."""
        segments = [
            replace(s, factor=f, features=None) for s, f in zip(self.segments(), factors, strict=True)
        ]
        self._segments = list(self._shift_windows(segments)) if by_window_shift else segments
        self._fixed, self._shifted, self._decodings = True, by_window_shift, None

    def _compute_features(self) -> list[Floats]:
        front_end = FrontEnd(self.model.front_end)
        return [compute_features(front_end, self.pcm(number)) for number in range(self.recordings)]

    def _shift_windows(self, segments: list[Segment]) -> Iterator[Segment]:
        front_end, size = FrontEnd(self.model.front_end), self.step_samples
        by_recording: list[list[Segment]] = [[] for _ in self._sources]
        for segment in segments:
            by_recording[segment.recording].append(segment)
        for number, own in enumerate(by_recording):
            spans = [(segment.first * size, segment.end * size, segment.factor) for segment in own]
            for segment, features in zip(
                own, shifted_features(front_end, self.pcm(number), spans), strict=True
            ):
                yield replace(segment, features=features)

    def _steps(self, recording: int) -> int:
        return len(self._features[recording]) // self.model.projection.stride

    def _pauses(self) -> Iterator[Segment]:
        """All that lies in no segment."""
        reached = [0] * self.recordings
        for segment in self.segments():
            yield from _pieces(segment.recording, reached[segment.recording], segment.first)
            reached[segment.recording] = segment.end
        for recording, first in enumerate(reached):
            yield from _pieces(recording, first, self._steps(recording))

    def _segment(self, recording: int, detector: SpeechDetector) -> list[Segment]:
        steps, seconds = self._steps(recording), self.model.step_seconds
        if not steps:
            return []
        if not self._detecting and steps * seconds <= self.options.segments.longest:
            return [Segment(recording, 0, steps, False)]
        observations = np.concatenate([self.observations(piece) for piece in _pieces(recording, 0, steps)])
        return [Segment(recording, *own, True) for own in detector.find(observations, self.options.segments)]


def _pieces(recording: int, first: int, end: int) -> list[Segment]:
    return [Segment(recording, at, min(at + PIECE_STEPS, end), True) for at in range(first, end, PIECE_STEPS)]
