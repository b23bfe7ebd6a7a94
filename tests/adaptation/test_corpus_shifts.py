"""Database adaptation moves what holds for other words, and is honest about its gain."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from edge_asr.adaptation.corpus_shifts import corpus_shifts, general_shifts
from edge_asr.adaptation.mllr_map import Evidence
from edge_asr.scoring.intervals import Rate
from edge_asr.scoring.trials import Trial
from edge_asr.training.adaptation.database import Adapted, Comparison
from edge_asr.training.adaptation.validation import at_threshold, bias_correction
from edge_asr.training.gmm.statistics import flat_gaussians

STATES, SIZE = 120, 6


def corpus(car, context):
    """Five words of 20 states, said many times. The car moves all means; a word's context moves its own."""
    rng = np.random.default_rng(0)
    gaussians = replace(
        flat_gaussians(STATES, SIZE), means=rng.normal(0, 2, (STATES, SIZE)).astype(np.float32)
    )
    truth = car * (gaussians.means @ rng.normal(0, 0.2, (SIZE, SIZE)) + 1)
    groups = []
    for _ in range(5):
        counts = 500.0 * np.isin(np.arange(STATES), rng.choice(range(1, STATES // 2), 20, replace=False))
        groups.append(Evidence(counts, counts[:, None] * (truth + rng.normal(0, context, truth.shape))))
    return replace(gaussians, anchors=gaussians.means), groups, truth  # as a network has them


def size(shifts):
    return np.sqrt(np.mean(shifts[1:] ** 2))


def test_what_only_the_words_explain_moves_nothing():
    gaussians, groups, _ = corpus(car=0, context=1)
    whole = corpus_shifts(gaussians.means, sum(groups[1:], groups[0]), 0.2)
    assert size(general_shifts(gaussians, groups, 0.2)) < 0.1 * size(whole)


@pytest.mark.parametrize(("context", "left"), [(0, 0.12), (1, 0.3)])
def test_what_the_car_does_reaches_the_states_that_were_never_heard(context, left):
    gaussians, groups, truth = corpus(car=1, context=context)
    errors = general_shifts(gaussians, groups, 0.2) - truth
    assert size(errors) < left * size(truth) and size(errors[STATES // 2 :]) < left * size(truth)


def test_a_gmm_moves_by_the_share_of_its_states_that_were_heard():
    network, groups, truth = corpus(car=1, context=0)
    heard = np.mean(sum(group.counts for group in groups)[1:] > 0)
    shifts = general_shifts(replace(network, anchors=None), groups, 0.2)
    assert heard < 0.5 and size(shifts - heard * truth) < 0.06 * size(truth)


def test_one_sentence_alone_proves_nothing_of_others():
    gaussians, groups, _ = corpus(car=1, context=0)
    assert not general_shifts(gaussians, [groups[0], Evidence.none(gaussians.means)], 0.2)[1:].any()


def other_speech(odds):
    return [Trial(row, "", 1, (), None, ("go",), {}, True, chance) for row, chance in enumerate(expit(odds))]


def test_the_confidence_takes_back_what_other_speech_gained(phones):
    odds = np.random.default_rng(0).normal(-2, 2, 2000)
    before, after = other_speech(odds), other_speech(odds + 1.5)
    bias = bias_correction(phones, before, after)
    assert bias == pytest.approx(-1.5, abs=0.02)
    old, new = (
        sum(t.accepted for t in at_threshold(own, 0.5, shift)) for own, shift in ((before, 0), (after, bias))
    )
    assert old == np.sum(odds >= 0) and abs(new - old) < 10
    assert bias_correction(phones, after, before) == bias_correction(phones, [], []) == 0


@pytest.mark.parametrize(
    ("words", "false_accepts", "gained", "harmed"),
    [
        (-3, 0, True, False),
        (-0.8, 0, False, False),
        (-3, 3, False, True),
        (0, -3, False, False),
        (3, 0, False, True),
    ],
)
def test_a_gain_is_beyond_chance_and_costs_nothing(phones, words, false_accepts, gained, harmed):
    changes = {"wer": Rate(words, words - 1, words + 1, 0, 1)}
    changes["false_accepts"] = Rate(false_accepts, false_accepts - 1, false_accepts + 1, 0, 1)
    adapted = Adapted(
        phones, 9, 9, None, None, {key: Comparison(own, own, own) for key, own in changes.items()}
    )
    assert (adapted.gained, adapted.harmed) == (gained, harmed)
