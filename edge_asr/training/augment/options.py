"""The `[augment]` table of a recipe."""

from dataclasses import dataclass, fields
from types import MappingProxyType

from edge_asr.config import require


@dataclass(frozen=True)
class AugmentOptions:
    """A session is some phrases of one speaker in one cabin. Names ending in `_share` are probabilities."""

    snr_db: tuple[float, float] = (-5.0, 25.0)
    quiet_share: float = 0.25
    babble_share: float = 0.12
    modulated_share: float = 0.0  # of noises, which swell and fade
    clatter_share: float = 0.25
    talker_share: float = 0.0  # of sessions with a passenger, whose words are labelled as silence
    talker_snr_db: tuple[float, float] = (9.0, 30.0)
    music_share: float = 0.0
    music_snr_db: tuple[float, float] = (3.0, 25.0)
    residue_share: float = 0.0  # of sessions with what an echo canceller leaves of a loudspeaker
    reverberation_share: float = 0.3
    telephone_share: float = 0.15
    codec_share: float = 0.0
    processed_share: float = 0.0  # of microphones, which have a noise gate or a gain control
    masked_share: float = 0.0  # of phrases, which lose a few bands and moments
    long_pause_share: float = 0.2  # a network that meets only short pauses hears speech in any long noise
    trimmed_share: float = 0.0  # of sessions whose phrases lose their quiet beginnings and ends
    spliced_share: float = 0.0  # of isolated words, which end as another does: a word that does not exist
    lengthened_share: float = 0.0  # of words cut from a sentence, which are drawn out as if said alone
    cold_share: float = 0.0  # of sessions in which the front end is reset before every phrase
    muted_share: float = 0.0  # of those phrases, which follow zeros, as from a microphone that is waking
    speed: tuple[float, float] = (0.8, 1.2)
    warp: float = 0.12  # of the frequency axis, either way
    wide_warp_share: float = 0.0  # of voices, which are warped up to two and a half times as far
    phrase_words: tuple[int, int] = (1, 14)  # long recordings are cut into phrases of so many words
    single_word_share: float = 0.3
    typed_only: tuple[str, ...] = ()  # words that are never trained on in isolation
    favoured: tuple[str, ...] = ()  # "corpus name=weight": how often it is drawn, for its length
    most_takes: int = 0  # a text that is recorded more often is drawn as if it were not; 0 is no limit

    FORMER_KEYS = MappingProxyType({"drawled_share": "lengthened_share"})

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self) if field.name.endswith("_share")):
            require(0 <= getattr(self, name) <= 1, f"augment.{name} must be from 0 to 1.")
        require(
            0.3 <= self.speed[0] <= self.speed[1] <= 3, "augment.speed must be [least, most], in 0.3 to 3."
        )
        require(self.most_takes >= 0, "augment.most_takes must not be negative.")
        self.corpus_weights()

    def corpus_weights(self) -> dict[str, float]:
        weights = {}
        for entry in self.favoured:
            name, _, weight = entry.rpartition("=")
            is_number = weight.replace(".", "", 1).isdecimal()
            require(is_number, f"augment.favoured holds {entry!r}. Write it as 'an4=2.5'.")
            weights[name] = float(weight)
        return weights
