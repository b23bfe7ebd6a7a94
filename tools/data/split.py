"""Who and what is held out for validation."""

import hashlib
from collections.abc import Iterable
from itertools import chain, groupby, zip_longest

from edge_asr.corpus import Utterance
from edge_asr.io.audio import audio_seconds

VALIDATION_SECONDS = 40 * 60


def held_out(name: str, share: float) -> bool:
    """Whether a speaker or a recording is among the `share` that are held out.

    The name alone decides, so a larger download moves nobody from one side to the other.
    """
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:4]) < share * 2**32


def by_speaker(utterances: Iterable[Utterance]) -> list[Utterance]:
    return sorted(utterances, key=lambda utterance: (utterance.speaker, utterance.audio))


def shortened(utterances: Iterable[Utterance], seconds: float = VALIDATION_SECONDS) -> list[Utterance]:
    """At most `seconds` of speech, taken from each speaker in turn so that all are heard."""
    speakers = [list(group) for _, group in groupby(by_speaker(utterances), lambda one: one.speaker)]
    kept = []
    for utterance in filter(None, chain.from_iterable(zip_longest(*speakers))):
        seconds -= audio_seconds(utterance.audio)
        if seconds < 0:
            break
        kept.append(utterance)
    return by_speaker(kept)
