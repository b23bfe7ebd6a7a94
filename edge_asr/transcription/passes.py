"""The passes, by name. Each learns from a speaker's current decodings, and leaves the speaker adapted."""

import difflib
import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from edge_asr.adaptation.affine import Affine, ends_plainly, folded
from edge_asr.adaptation.fmllr import fit_fmllr, unprojected, widening
from edge_asr.adaptation.frames import Frames
from edge_asr.adaptation.linear_regression import class_mllr_shifts, maplr_shifts, rescaled, shifted
from edge_asr.adaptation.matching import CdfMatch, Marginals, match_moments
from edge_asr.adaptation.mllr_map import Evidence
from edge_asr.adaptation.regression import regression_tree
from edge_asr.adaptation.speaking_rate import average_peak, implied_durations, state_places, unit_visits
from edge_asr.adaptation.vtln import best_warp, warped
from edge_asr.config import require
from edge_asr.errors import InputError
from edge_asr.transcription.features import shifted_window
from edge_asr.transcription.speaker import Speaker

log = logging.getLogger(__name__)

Pass = Callable[[Speaker], None]

MOST_CLASSES = 256
WITHOUT_GAUSSIANS = ("vad", "vtln", "cln", "cln-shift")  # the passes that suit a hybrid too
INCREMENT = 1.1  # incremental MLLR solves again when its evidence has grown by this factor


def vad(speaker: Speaker) -> None:
    """From here on, every decoding finds its segments anew with the model as it then is."""
    speaker.detect_speech()


def cmvn(speaker: Speaker) -> None:
    if frames := _frames(speaker, "cmvn"):
        speaker.transform(match_moments(Marginals.of(frames.observations), _wanted(speaker, frames)))


def cdf(speaker: Speaker) -> None:
    if frames := _frames(speaker, "cdf"):
        speaker.transform(CdfMatch(Marginals.of(frames.observations), _wanted(speaker, frames)))


def vtln(speaker: Speaker) -> None:
    spoken = [(segment, decoding) for segment, decoding in speaker.decoded() if decoding.words]
    if not spoken:
        _too_little("vtln")
        return
    seconds = sum(segment.end - segment.first for segment, _ in spoken) * speaker.model.step_seconds
    sample, size = spoken[:: int(seconds / speaker.options.vtln_seconds) + 1], speaker.step_samples
    speech = []
    for recording, own in groupby(sample, lambda pair: pair[0].recording):
        pcm = speaker.pcm(recording)
        for segment, decoding in own:
            steps, states = segment.end - segment.first, decoding.path.states
            unstretched = states[np.arange(steps) * len(states) // steps]
            speech.append((pcm[segment.first * size : segment.end * size].copy(), unstretched))
    speaker.adopt(warped(speaker.model, best_warp(speaker.model, speech, speaker.mapped)))


def mllr(speaker: Speaker, classes: int = 1) -> None:
    if frames := _frames(speaker, "mllr"):
        base, options = speaker.unadapted, speaker.options.regression
        tree = regression_tree(base, classes)
        moved = shifted(base, class_mllr_shifts(base, frames.evidence(base.centres), tree, options))
        speaker.adopt(replace(speaker.model, gaussians=rescaled(moved, frames, tree, options)))


def incremental_mllr(speaker: Speaker, classes: int = 1) -> None:
    """One decoding pass, in which each segment meets means that were adapted to those before it."""
    model, base = speaker.model, speaker.model.gaussians
    tree, evidence = regression_tree(base, classes), Evidence.none(base.centres)
    options = replace(speaker.options.regression, mllr_prior=speaker.options.regression.incremental_prior)
    decodings, segments, solved_at = [], speaker.segments(), 0.0
    for segment in segments:
        decodings.append(speaker.decode(model, segment))
        frames = speaker.aligned(model, speaker.observations(segment), decodings[-1].path)
        evidence += frames.evidence(base.centres)
        if evidence.counts.sum() > INCREMENT * solved_at or segment is segments[-1]:
            shifts = class_mllr_shifts(base, evidence, tree, options)
            model, solved_at = replace(model, gaussians=shifted(base, shifts)), evidence.counts.sum()
    speaker.adopt(model, decodings)


def maplr(speaker: Speaker, from_lattice: bool = False) -> None:
    if frames := _frames(speaker, "maplr", from_lattice):
        base, options = speaker.unadapted, speaker.options.regression
        tree = regression_tree(base, options.maplr_leaves)
        moved = shifted(base, maplr_shifts(base, frames.evidence(base.centres), tree, options))
        speaker.adopt(
            replace(speaker.model, gaussians=rescaled(moved, frames, regression_tree(base, 2), options))
        )


def fmllr(speaker: Speaker, decodings: int = 2) -> None:
    """The first transform learns the first decoding's errors too, so it is refined on the decoding it gives."""
    for _ in range(decodings):
        if not (frames := _frames(speaker, "fmllr")):
            return
        if not (found := fit_fmllr(speaker.model.gaussians, frames, speaker.options.fmllr)):
            _too_little("fmllr")
            return
        speaker.transform(found)


def projecting_fmllr(speaker: Speaker) -> None:
    model, options = speaker.model, speaker.options.fmllr
    if not _frames(speaker, "fmllr-p"):
        return
    projection, size = model.projection, model.projection.dimension
    if not ends_plainly(projection):
        projection = folded(projection, Affine(np.eye(size), np.zeros(size)))
    opened = unprojected(projection)
    spliced = (speaker.observations(segment, opened) for segment in speaker.segments())
    wide = folded(opened, widening(projection, spliced, options.extra_dimensions))
    if found := fit_fmllr(model.gaussians, speaker.frames(projection=wide), options):
        speaker.adopt(replace(model, projection=folded(wide, found)))
        fmllr(speaker, decodings=1)
    else:
        _too_little("fmllr-p")


def cln(speaker: Speaker, by_window_shift: bool = False) -> None:
    model, mel = speaker.model, speaker.model.front_end.mel
    durations = implied_durations(model) | (speaker.reference.durations if speaker.reference else {})
    places, options, factors = state_places(model), speaker.options, []
    for segment, decoding in speaker.decoded():
        factor = segment.factor
        # A decoding of fast speech drops phones, and so understates the rate. Stretched, it drops fewer.
        for again in (False, True):
            if again:
                decoding = speaker.decode(model, replace(segment, factor=factor, features=None))
            rate = average_peak(unit_visits(places, decoding.path.states), durations)
            if not again and abs(rate - 1) <= options.rate_tolerance:
                break
            factor = float(np.clip(factor * rate, *options.stretch_range))
        factors.append(mel.hop / shifted_window(mel, factor).hop if by_window_shift else factor)
    speaker.lengthen(factors, by_window_shift=by_window_shift)


PASSES: dict[str, Pass] = {
    "vad": vad,
    "cmvn": cmvn,
    "vtln": vtln,
    "cdf": cdf,
    "fmllr": fmllr,
    "fmllr-p": projecting_fmllr,
    "mllr": mllr,
    "mllr-incremental": incremental_mllr,
    "maplr": maplr,
    "maplr-lattice": partial(maplr, from_lattice=True),
    "cln": cln,
    "cln-shift": partial(cln, by_window_shift=True),
}
_WITH_CLASSES = {"mllr": mllr, "mllr-incremental": incremental_mllr}


def pass_names(passes: str | Sequence[str]) -> list[str]:
    """Checked, from a list or from text such as "vad,mllr:6"."""
    names = [name.strip().lower() for name in (passes.split(",") if isinstance(passes, str) else passes)]
    names = [name for name in names if name]
    for name in names:
        find_pass(name)
    if "cdf" in names:
        too_late = "fmllr-p" in names[names.index("cdf") :]
        require(
            not too_late, "fmllr-p needs the projection's inputs, which cdf hides. Follow cdf with fmllr."
        )
    return names


def find_pass(name: str) -> Pass:
    if name in PASSES:
        return PASSES[name]
    kind, _, classes = name.partition(":")
    if kind in _WITH_CLASSES:
        fits = bool(re.fullmatch("[0-9]{1,3}", classes)) and 1 <= int(classes) <= MOST_CLASSES
        require(fits, f"The pass {name!r} needs 1 to {MOST_CLASSES} classes after the colon, as in {kind}:6.")
        return partial(_WITH_CLASSES[kind], classes=int(classes))
    close = "".join(f"Did you mean {own!r}? " for own in difflib.get_close_matches(kind, PASSES, n=1))
    raise InputError(f"There is no pass {name!r}. {close}The passes are: {', '.join(PASSES)}.")


def _frames(speaker: Speaker, name: str, from_lattice: bool = False) -> Frames | None:
    """None, with a warning, if there is too little to learn from."""
    if any(decoding.words for _, decoding in speaker.decoded()):
        frames = speaker.frames(from_lattice=from_lattice)
        if frames.weights.sum() >= speaker.options.regression.fewest_steps:
            return frames
    _too_little(name)
    return None


def _wanted(speaker: Speaker, frames: Frames) -> Marginals:
    return (
        speaker.reference.marginals
        if speaker.reference
        else Marginals.expected(speaker.model.gaussians, frames)
    )


def _too_little(name: str) -> None:
    log.warning(f"A speaker has too little speech for {name}, so that pass changes nothing. Give more of it.")
