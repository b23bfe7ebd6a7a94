"""Enrolment: a few recordings of a name become a whole-word model beside a model's other units."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edge_asr.arrays import Floats, Indices, Pcm
from edge_asr.config import require
from edge_asr.features.front_end import FrontEnd
from edge_asr.features.mel import log_power, mel_power
from edge_asr.features.normalization import cosine_transform
from edge_asr.grammar.spoken import spoken_words
from edge_asr.graph.graph import SILENCE
from edge_asr.model.gaussians import Gaussians
from edge_asr.model.model import Model
from edge_asr.search.alignment import align, align_evenly
from edge_asr.search.confidence import SURPRISE_CUES
from edge_asr.search.pauses import CALM_COST

FEWEST_TAKES = 3
STATE_SECONDS = 0.05
FEWEST_STATES, MOST_STATES = 3, 60
PASSES = 3
PAUSE_MS = 1000
PAUSE_BELOW_PEAK = 7.0  # log2 power: at least this, even if a take is cut so tightly that it has no silence
LEAST_RANGE = 1.0  # of a take's level; any less is no speech
TALK_VIEWS, SYLLABLES, FORMANT_CEPSTRA = 3, 8, 16
SMOOTH_CEPSTRA = 3  # keep a voice's overall tilt, and no phone
ADVANTAGE = 1.0  # nats a step by which the name explains its own takes better than the best other state


def enroll(model: Model, name: str, takes: Sequence[Pcm]) -> Model:
    """`model` with `name` as a word that it knows by its sound, in whatever language it was said.

    `takes` are three or more recordings of the name alone, at `model.rate`. A grammar may use the name as
    it does any word; if it does not, the name is a command of its own. Driver profiles stay valid.

    Example:
        >>> mine = enroll(load_model("phones-en-v2"), "Oma Käthe", takes)
        >>> mine.enrolled_words
        ['oma käthe']
    """
    word = " ".join(spoken_words(name))
    require(bool(word), f"The name {name!r} has no letter or digit. Give one that can be typed in a grammar.")
    require(word not in model.units, f"The model already has the word {word!r}. Choose another name.")
    require(
        len(takes) >= FEWEST_TAKES,
        f"Enrolment needs {FEWEST_TAKES} recordings of the name, not {len(takes)}.",
    )
    examples = _observe(model, takes)
    lengths = [int(np.sum(~quiet)) for _, quiet in examples]
    for number, length in enumerate(lengths, 1):
        require(length >= FEWEST_STATES, f"Recording {number} of {name!r} holds no speech. Record it again.")
        too_long = length * model.step_seconds > 2 * MOST_STATES * STATE_SECONDS
        require(not too_long, f"Recording {number} of {name!r} is too long. Say only the name.")
    count = np.clip(
        round(np.median(lengths) * model.step_seconds / STATE_SECONDS), FEWEST_STATES, MOST_STATES
    )
    unit = tuple(range(model.gaussians.states, model.gaussians.states + min(count, *lengths)))

    spelling = [(word, [unit])]
    observations = np.vstack([rows for rows, _ in examples])
    alignments = [align_evenly(spelling, quiet) for _, quiet in examples]
    for _ in range(PASSES):
        enrolled = _with_unit(
            model, word, unit, observations, np.hstack([a for a in alignments if a is not None])
        )
        alignments = [
            path.states for rows, quiet in examples if (path := align(enrolled, rows, spelling, quiet))
        ]
    return _recalibrated(model, enrolled)


def _observe(model: Model, takes: Sequence[Pcm]) -> list[tuple[Floats, np.ndarray]]:
    """Each take's observations after a pause, then each one's after other speech; and which steps are no speech.

    In use the normalizer may be in either state. It must not settle on the takes themselves, or it would
    take the name's own spectrum out of them.
    """
    stride, bands = model.projection.stride, model.front_end.mel.bands
    margin, rng = model.steps(PAUSE_MS), np.random.default_rng(0)
    after_pause, after_speech = [], []
    for take in takes:
        levels = log_power(mel_power(take, model.front_end.mel))
        if not len(levels):
            levels = np.zeros((1, bands), np.float32)
        background = np.minimum(np.percentile(levels, 10, axis=0), levels.max(0) - PAUSE_BELOW_PEAK)
        pause = np.tile(background.astype(np.float32), (margin * stride, 1))
        views = []
        for before in (pause, *(_talk_like(levels, pause, rng) for _ in range(TALK_VIEWS))):
            front_end = FrontEnd(model.front_end)
            front_end.feed_levels(before)
            views.append(model.projection(front_end.feed_levels(levels)))
        speech = model.costs(views[0])[:, SILENCE] > CALM_COST
        if speech.sum() < FEWEST_STATES:  # a sound that the model does not know is still a name
            loudness = levels.mean(1)[: len(speech) * stride : stride]
            speech = loudness > (loudness.max(initial=0) + background.mean()) / 2
        speech &= np.ptp(levels.mean(1)) > LEAST_RANGE
        outside = ~(np.logical_or.accumulate(speech) & np.logical_or.accumulate(speech[::-1])[::-1])
        after_pause.append((views[0], outside))
        after_speech += [(view, outside) for view in views[1:]]
    return after_pause + after_speech


def _talk_like(levels: Floats, pause: Floats, rng: np.random.Generator) -> Floats:
    """Levels with a take's loudness and tilt, and other formants in each syllable."""
    basis = cosine_transform(min(FORMANT_CEPSTRA, levels.shape[1]), levels.shape[1])
    tilt, syllables = basis[:SMOOTH_CEPSTRA], []
    for _ in range(SYLLABLES):
        cepstra = levels @ basis[SMOOTH_CEPSTRA:].T * rng.choice([-1, 1], len(basis) - SMOOTH_CEPSTRA)
        syllables += [
            pause[: rng.integers(len(pause) // 8)],
            levels @ tilt.T @ tilt + cepstra @ basis[SMOOTH_CEPSTRA:],
        ]
    return np.vstack(syllables).astype(np.float32)


def _recalibrated(model: Model, enrolled: Model) -> Model:
    """New states share the posterior with the old, so every utterance surprises more. The confidence allows for it."""
    typical = model.gaussians.centres[
        model.gaussians.first[SILENCE + 1] : len(model.gaussians.means) - model.enrolled
    ]
    before, after = (
        np.logaddexp.reduce(own.gaussians.state_scores(typical) * model.search.acoustic_scale, axis=1)
        for own in (model, enrolled)
    )
    bias = model.confidence.bias - float(np.mean(after - before)) * sum(
        model.confidence.weights[:SURPRISE_CUES]
    )
    return replace(enrolled, confidence=replace(model.confidence, bias=bias))


def _with_unit(
    model: Model, word: str, unit: tuple[int, ...], observations: Floats, states: Indices
) -> Model:
    """One Gaussian a state, shaped like the model's own and scoring on their scale."""
    own = model.gaussians
    members = states == np.array(unit)[:, None]
    shares = (members / members.sum(1, keepdims=True)).astype(np.float32)
    scores = own.scores(observations)[:, : len(own.means) - model.enrolled]
    centres = shares @ observations
    # A network's means lie further out than its outputs do. The new ones must too, or they would be blunter.
    means = centres + shares @ (own.means - own.centres)[scores.argmax(1)]
    variances = np.tile(own.variances[own.first[SILENCE + 1] :].mean(0), (len(unit), 1))
    distances = ((observations - means[:, None]) ** 2 / variances[0]).sum(2)
    biases = (
        shares @ scores.max(1) + 0.5 * (shares * distances).sum(1) + ADVANTAGE / model.search.acoustic_scale
    )
    gaussians = Gaussians(
        first=np.append(own.first, own.first[-1] + 1 + np.arange(len(unit))).astype(np.int32),
        means=np.vstack([own.means, means]),
        variances=np.vstack([own.variances, variances]),
        biases=np.append(own.biases, biases).astype(np.float32),
        anchors=None if own.anchors is None else np.vstack([own.anchors, centres]),
    )
    stay = np.pad(model.stay, (0, len(unit)), constant_values=0.5)
    return replace(
        model,
        gaussians=gaussians,
        units=model.units | {word: unit},
        stay=stay,
        enrolled=model.enrolled + len(unit),
    )
