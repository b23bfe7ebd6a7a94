"""The one kind of model: a front end, a projection, Gaussians, and units made of their states."""

from dataclasses import dataclass, field, replace

import numpy as np

from edge_asr.arrays import Floats
from edge_asr.features.front_end import FrontEndOptions
from edge_asr.lexicon.languages import ENGLISH
from edge_asr.lexicon.phones import is_phone
from edge_asr.model.gaussians import Gaussians
from edge_asr.model.options import AdaptationOptions, ConfidenceOptions, EndpointOptions, SearchOptions
from edge_asr.model.projection import Projection
from edge_asr.model.tying import Tree

OTHER = "<other>"
"""The unit of a whole-word GMM that stands for all other words."""


@dataclass(frozen=True)
class Model:
    """An acoustic model in floating point. `load_model` and `train` make one."""

    front_end: FrontEndOptions
    projection: Projection
    gaussians: Gaussians
    units: dict[
        str, tuple[int, ...]
    ]  # phones (AA, /a/) and words (in lower case); state 0 is silence, in none
    spelled: bool  # whether typed words are spelled from the phone units
    stay: Floats  # each state's probability of lasting another step
    search: SearchOptions = field(default_factory=SearchOptions)
    endpoint: EndpointOptions = field(default_factory=EndpointOptions)
    confidence: ConfidenceOptions = field(default_factory=ConfidenceOptions)
    adaptation: AdaptationOptions = field(default_factory=AdaptationOptions)
    enrolled: int = 0  # the last so many Gaussians came from enrolment; no driver profile covers them
    tree: Tree | None = None  # of a triphone model, whose `units` are then the phones as said alone
    second_voice: int = 0  # if gender-dependent: states 1 to this have twins, this much further on
    durations: Floats | None = None  # host only: the shape and scale of each state's gamma density
    language: str = ENGLISH  # of the speech that it was trained on

    @property
    def rate(self) -> int:
        """The sample rate that it listens at."""
        return self.front_end.mel.rate

    @property
    def words(self) -> list[str]:
        """The words and phrases that have a whole-word model."""
        return [name for name in self.units if name != OTHER and not is_phone(name)]

    @property
    def phones(self) -> list[str]:
        return list(filter(is_phone, self.units))

    @property
    def enrolled_words(self) -> list[str]:
        trained_states = self.gaussians.states - self.enrolled  # an enrolled state has one Gaussian
        return [name for name, states in self.units.items() if states[0] >= trained_states]

    @property
    def step_seconds(self) -> float:
        return self.projection.stride * self.front_end.mel.hop / self.rate

    def with_means(self, means: Floats) -> "Model":
        return replace(self, gaussians=replace(self.gaussians, means=means))

    def steps(self, milliseconds: float) -> int:
        return max(round(milliseconds / 1000 / self.step_seconds), 1)

    def costs(self, observations: Floats) -> Floats:
        """Each state's cost at each step, in nats behind the step's best state: (steps, states)."""
        scores = self.gaussians.state_scores(observations)
        behind = (scores.max(1, keepdims=True) - scores) * np.float32(self.search.acoustic_scale)
        return np.minimum(behind, np.float32(self.search.cost_ceiling))

    def transition_costs(self) -> tuple[Floats, Floats]:
        """The cost of staying in each state, and of leaving it. The cheaper of the two is zero."""
        stay, leave = -np.log(self.stay), -np.log1p(-self.stay)
        least = np.minimum(stay, leave)
        scale = np.float32(self.search.transition_scale)
        least[0] = stay[0] = 0  # a pause is free, however long
        return (stay - least) * scale, (leave - least) * scale
