"""Recipes: every training option, and TOML files that change some of them."""

import tomllib
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import MappingProxyType
from typing import Literal

from edge_asr.config import require, updated
from edge_asr.errors import InputError
from edge_asr.features.front_end import FrontEndOptions
from edge_asr.features.normalization import NormalizationOptions
from edge_asr.features.plp import PlpOptions
from edge_asr.features.subtraction import SubtractionOptions
from edge_asr.io.text import read_text
from edge_asr.model.options import AdaptationOptions, EndpointOptions, SearchOptions
from edge_asr.model.tying import Reach
from edge_asr.training.augment.options import AugmentOptions

SHIPPED = Path(__file__).parents[1] / "data" / "recipes"

# A GMM's scores are far too sure of themselves, and those of Gaussians fitted to a network somewhat so.
GMM_SEARCH = SearchOptions(
    acoustic_scale=0.2, transition_scale=0.2, cost_ceiling=30, silence_ceiling=30, word_cost=4
)
REFIT_SEARCH = SearchOptions(acoustic_scale=0.3, transition_scale=0.2, word_cost=2)
# MAP learns a GMM's own mistakes by heart, so it is off; and MLLR waits until it has heard many sounds.
GMM_ADAPTATION = AdaptationOptions(
    alpha=0,
    offset_prior=0,
    first_mllr=800,
    prior=400,
    most_count=200,
    mllr_count=15,
    memory=0.995,
    doubt=1,
    least_confidence=0,
)
# A network can undo a harsh front end, and Gaussians cannot: they want less subtracted, and less rescaled.
GMM_FRONT_END = FrontEndOptions(
    subtraction=SubtractionOptions(excess=1.5, keep=0.2),
    normalization=NormalizationOptions(variance_floor=16),
)


@dataclass(frozen=True)
class UnitOptions:
    kind: Literal["word", "monophone", "triphone"] = "word"
    words: tuple[str, ...] = ()  # those that get a whole-word model; if empty, all that are said often enough
    other_speech: Literal["word", "phones"] = "word"  # what a whole-word model makes of the rest
    word_states: int = 0  # 0 fits the number to each word's length
    edge_frames: int = 4  # and then gives it states for 3 frames a phone, and for this many more
    phone_states: int = 0  # 0 is 3 at one frame a step, else 2
    guess_unknown: bool = False  # guess how to say words that no lexicon has, and skip no utterance

    def __post_init__(self) -> None:
        require(0 <= self.word_states <= 40, "word_states must be from 0 to 40.")
        require(0 <= self.phone_states <= 5, "phone_states must be from 0 to 5.")
        require(0 <= self.edge_frames <= 40, "edge_frames must be from 0 to 40.")


@dataclass(frozen=True)
class TreeOptions:
    """How the states of triphones are tied."""

    reach: Reach = "both"
    leaves: int = 400  # the most; each state of each phone has one at least
    fewest_steps: float = 300.0  # in a leaf

    def __post_init__(self) -> None:
        require(1 <= self.leaves <= 10000, "leaves must be from 1 to 10000.")
        require(self.fewest_steps >= 1, "fewest_steps must be at least 1.")


@dataclass(frozen=True)
class GmmOptions:
    cepstra: int = 13
    stride: int = 1  # frames a step
    mixtures: int = 8  # the most Gaussians a state; silence gets four times as many
    first_passes: int = 6  # with one Gaussian a state
    passes_per_split: int = 2
    noisy_copies: int = 2  # of each recording, when there is noise to train in
    augment: AugmentOptions | None = (
        None  # the noisy copies are then made in random cabins, as a network's are
    )
    noisy_snr_db: tuple[float, float] = (0.0, 20.0)
    telephone_share: float | None = (
        None  # of speakers, heard again at 8 kHz and trimmed; unset, see `settled`
    )
    lda: int = 0  # project spliced cepstra to this many dimensions; 0 takes their differences
    splice: int = 9  # frames
    mllt: bool = False
    bic: float = 0.0  # the weight of BIC's penalty; 0 gives each state all the Gaussians that it has data for
    flash_kib: float = 0.0  # raise that penalty until the projection and the Gaussians fit in this
    adapted_alignment: bool = False  # align each speaker with Gaussians adapted by MLLR
    female_speakers: tuple[str, ...] = ()  # names or patterns; with any, the model is gender-dependent
    gamma_durations: bool = False
    vtln: bool = False  # train on speakers normalized as by the passes of `transcribe` that have these names
    cmvn: bool = False

    def __post_init__(self) -> None:
        require(self.stride in (1, 2, 4), "stride must be 1, 2 or 4.")
        require(2 <= self.cepstra <= 20, "cepstra must be from 2 to 20.")
        require(1 <= self.mixtures <= 128, "mixtures must be from 1 to 128.")
        require(min(self.first_passes, self.passes_per_split) >= 1, "There must be at least one pass.")
        require(self.noisy_copies >= 1, "noisy_copies must be at least 1.")
        require(self.noisy_snr_db[0] <= self.noisy_snr_db[1], "noisy_snr_db must be [lowest, highest].")
        require(0 <= (self.telephone_share or 0) <= 1, "telephone_share must be from 0 to 1.")
        require(self.stride <= self.splice <= 21, "splice must be from stride to 21.")
        require(
            0 <= self.lda <= min(64, self.splice * self.cepstra),
            "lda must be from 0 to 64, and at most splice × cepstra.",
        )
        require(min(self.bic, self.flash_kib) >= 0, "bic and flash_kib must not be negative.")


@dataclass(frozen=True)
class MmiOptions:
    """Discriminative training of the Gaussians. It scales scores and charges words as the search does."""

    passes: int = 0
    e: float = 2.0  # a Gaussian's D is at least this many times its denominator count: more is slower
    smoothing: float = 50.0  # steps of the maximum-likelihood estimate that each Gaussian is held to

    def __post_init__(self) -> None:
        require(0 <= self.passes <= 50, "mmi.passes must be from 0 to 50.")
        require(self.e >= 0.5 and self.smoothing >= 0, "Keep mmi.e at least 0.5, and smoothing at least 0.")


@dataclass(frozen=True)
class MultibandOptions:
    """An MLP for each sub-band, and one to merge them. `hybrid` and `plp_order` keep a model on the host."""

    bands: int = 7  # 1 is the full-band system, which has no merger
    plp_order: int = 0  # of each band's PLP cepstra; 0 takes its log mel bands
    hybrid: bool = False  # merge log posteriors and decode with them; else the merger feeds Gaussians
    context: int = 17  # frames
    width: int = 48  # of a band's hidden layer
    band_outputs: int = 16  # unless hybrid
    merger_width: int = 128
    dimension: int = 24  # unless hybrid
    band_dropout: float = 0.15  # how often the merger trains without a band, so that it can do without
    updates: int = 4000  # for the bands, and as many for the merger
    left_out: tuple[int, ...] = ()  # bands, from 1 at the bottom

    def __post_init__(self) -> None:
        require(1 <= self.bands <= 16 and 4 <= self.context <= 41, "Keep bands 1 to 16, and context 4 to 41.")
        require(
            self.bands > 1 or self.hybrid, "One band is the full-band hybrid. Set multiband.hybrid = true."
        )
        sizes = (self.width, self.band_outputs, self.merger_width, self.dimension, self.updates)
        require(min(sizes) >= 1 and self.plp_order >= 0, "The sizes under multiband must be at least 1.")
        require(0 <= self.band_dropout <= 0.9, "band_dropout must be from 0 to 0.9.")
        require(
            set(self.left_out) < set(range(1, self.bands + 1)),
            f"left_out must be some of 1 to {self.bands}, and not all.",
        )


@dataclass(frozen=True)
class NetworkOptions:
    width: int = 64
    dilations: tuple[int, ...] = (1, 2, 2, 3, 4)  # one residual block each
    taps: int = 5
    input_taps: int = 4
    dimension: int = 32
    delay: int = 5  # steps of look-ahead
    updates: int = 10000
    batch_steps: int = 4096
    uses: int = 3  # of each augmented phrase: making one takes about as long as learning from it
    bf16: bool = True  # multiply in bfloat16 where the hardware has it
    learning_rate: float = 0.004
    weight_decay: float = 0.03
    pull: float = 0.004  # weight of the squared distance to the state's mean
    mmi: float = 0.5  # weight of sequence training, beside frame cross-entropy
    distillation: float = (
        0.5  # how far a teacher's posteriors take the alignment's place in the cross-entropy
    )
    aligner: str = ""  # a model with the same units, which makes the first alignment in place of a new GMM
    realign_at: tuple[float, ...] = (0.15,)  # shares of the run
    silence_bias: float = 0.0  # nats added to silence's score: use has longer pauses than training
    prior_scale: float = 0.5  # how much of the states' log priors is taken out of the scores

    def __post_init__(self) -> None:
        require(
            8 <= self.width <= 512 and 4 <= self.dimension <= 48, "Keep width 8 to 512, dimension 4 to 48."
        )
        require(all(1 <= d <= 16 for d in self.dilations), "Each dilation must be from 1 to 16.")
        require(min(self.updates, self.taps, self.input_taps) >= 1, "updates and taps must be at least 1.")
        require(0 <= self.delay <= 32 and 0 <= self.mmi <= 1, "Keep delay 0 to 32, and mmi 0 to 1.")
        require(
            0 <= self.distillation <= 1 and self.uses >= 1, "Keep distillation 0 to 1, and uses at least 1."
        )
        require(self.batch_steps > 2 * self.delay + 1, "batch_steps must be more than twice the delay.")


@dataclass(frozen=True)
class FineTuningOptions:
    """A short second run of a network, in the conditions that matter most. The first can then range widely."""

    updates: int = 4000
    learning_rate: float = 0.002
    augment: AugmentOptions = field(default_factory=AugmentOptions)  # a file's keys change its `[augment]`

    def __post_init__(self) -> None:
        require(self.updates >= 1, "fine_tuning.updates must be at least 1.")


@dataclass(frozen=True)
class Recipe:
    """All that decides a model, but for its data. With a `network` table, the GMM only aligns."""

    seed: int = 0
    language: str = ""  # of the corpus, as a tag; by default that of the base model, or English
    held_out: tuple[str, ...] = ()  # speakers that are left out of training
    held_out_texts: tuple[str, ...] = ()  # and so are utterances that say just one of these
    units: UnitOptions = UnitOptions(edge_frames=14)
    front_end: FrontEndOptions = GMM_FRONT_END
    gmm: GmmOptions = GmmOptions(stride=2, noisy_copies=1, noisy_snr_db=(0.0, 25.0))
    tree: TreeOptions = field(default_factory=TreeOptions)
    mmi: MmiOptions = field(default_factory=MmiOptions)
    multiband: MultibandOptions | None = None
    network: NetworkOptions | None = None
    augment: AugmentOptions = field(default_factory=AugmentOptions)
    fine_tuning: FineTuningOptions | None = None
    search: SearchOptions = GMM_SEARCH
    endpoint: EndpointOptions = field(default_factory=EndpointOptions)
    adaptation: AdaptationOptions = GMM_ADAPTATION
    calibration_utterances: int = 1200
    sensitivity: float = 0.5  # the model's own: it accepts a confidence of 1 − sensitivity

    FORMER_KEYS = MappingProxyType({"drives": "augment"})

    def __post_init__(self) -> None:
        require(self.seed >= 0, "seed must not be negative.")
        require(self.calibration_utterances >= 40, "calibration_utterances must be at least 40.")
        require(0 <= self.sensitivity <= 1, "sensitivity must be from 0 to 1.")

    @property
    def drives(self) -> AugmentOptions:
        """The former name of `augment`."""
        return self.augment

    def settled(self, refit: bool = False) -> "Recipe":
        """With its tables checked against each other, and what depends on the units filled in."""
        gmm, bands = self.gmm, self.multiband
        if refit:
            new = gmm.lda or gmm.mllt or bands or self.network
            require(
                not new,
                "LDA, MLLT, multiband and network train a new projection. Leave out either them or --from.",
            )
        require(bool(self.network or not self.fine_tuning), "Only a network takes fine_tuning. Remove it.")
        if self.network:
            extras = bands or self.mmi.passes or gmm.female_speakers or gmm.gamma_durations
            require(
                not extras,
                "A network takes no multiband, mmi, female_speakers or gamma_durations. Remove them.",
            )
        if bands:
            front_end = self.front_end
            require(
                front_end.channels % bands.bands == 0,
                f"{front_end.channels} channels do not fall into {bands.bands} equal bands. "
                "Change front_end.mel.bands.",
            )
            cepstral = front_end.normalization.cepstra and (bands.bands > 1 or bands.plp_order)
            require(
                not cepstral, "Sub-bands and PLP need the log bands. Set front_end.normalization.cepstra = 0."
            )
            gaussian = (
                gmm.mllt
                or gmm.bic
                or gmm.flash_kib
                or self.mmi.passes
                or gmm.female_speakers
                or gmm.gamma_durations
            )
            require(
                not (bands.hybrid and gaussian),
                "A hybrid has no Gaussians to train. Turn off mllt, bic, flash_kib, mmi, "
                "female_speakers and gamma_durations.",
            )
            if bands.plp_order:
                PlpOptions(front_end.mel, bands.bands, bands.plp_order)
        if gmm.telephone_share is not None:
            return self
        # A phone model is for anyone's commands from any source; whole words are trained where they are used.
        general = self.units.kind != "word" and self.front_end.mel.rate > 8000 and not (refit or self.network)
        return replace(self, gmm=replace(gmm, telephone_share=float(general)))


def shipped_recipes() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.toml"))


def _for_networks(gmm: GmmOptions, search: SearchOptions) -> Recipe:
    return Recipe(
        units=UnitOptions(),
        front_end=FrontEndOptions(),
        gmm=gmm,
        search=search,
        adaptation=AdaptationOptions(),
    )


def load_recipe(
    source: str | Path | None = None, *, refit: bool = False, encoding: str | None = None
) -> Recipe:
    """A shipped recipe by its name, or a TOML file whose tables and keys are `Recipe`'s fields.

    What it leaves out suits its kind of model: a GMM, a network, or a `refit` of Gaussians to a base model.
    """
    defaults = Recipe()
    if refit:
        defaults = _for_networks(GmmOptions(mixtures=1, first_passes=4), REFIT_SEARCH)
    if source is None:
        return defaults
    path = SHIPPED / f"{source}.toml" if source in shipped_recipes() else Path(source)
    if not path.is_file():
        raise InputError(
            f"{source}: no such recipe. Give a TOML file or one of: {', '.join(shipped_recipes())}."
        )
    text = read_text(path, encoding)
    try:
        table = tomllib.loads(text)
        if "network" in table:
            defaults = _for_networks(GmmOptions(stride=2, mixtures=4), SearchOptions())
        recipe = updated(defaults, table)
        if recipe.fine_tuning:
            inherited = replace(recipe, fine_tuning=FineTuningOptions(augment=recipe.augment))
            return updated(inherited, {"fine_tuning": table["fine_tuning"]})
        return recipe
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}. Correct that line.") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
