"""Words of running speech that stand in for words said alone."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from edge_asr import Lexicon
from edge_asr.training.augment.isolated_words import MOST_LENGTHENING, IsolatedWords, lengthened
from edge_asr.training.augment.phrases import Phrase
from edge_asr.training.data.aligned import Aligned


def sentence(text):
    """Words of one length, with no pause between them."""
    words, nowhere = tuple(text.split()), (Path(), 0, 0)
    spans = np.arange(len(words))[:, None] * 10 + [0, 10]
    return Aligned(("", ""), words, spans, nowhere, nowhere)


def picks(text, commands=(), barred=()):
    recordings, rng = [sentence(text)], np.random.default_rng(0)
    picker = IsolatedWords(recordings, commands, Lexicon.load(), barred)
    return Counter(recordings[0].words[picker.pick(recordings, rng)[1]] for _ in range(1000))


def test_a_commands_rivals_are_picked_most_and_its_homophones_never():
    counts = picks("know so garden no again", commands=["no"])
    assert counts["know"] == 0 and counts["so"] > 5 * max(counts["garden"], counts["no"]) > 0


def test_a_word_before_a_pause_is_picked_three_times_as_often_and_a_barred_one_never():
    counts = picks("lights on inside", barred=["on"])
    assert counts["on"] == 0 and counts["inside"] / counts["lights"] == pytest.approx(3, rel=0.2)


def test_nothing_is_picked_if_every_word_is_barred():
    recordings = [sentence("on off")]
    picker = IsolatedWords(recordings, (), Lexicon.load(), ["on", "off"])
    assert picker.pick(recordings, np.random.default_rng(0)) is None


@pytest.mark.parametrize("seed", range(20))
def test_lengthening_changes_the_word_alone_and_keeps_each_state_on_its_own_sound(seed):
    rng = np.random.default_rng(seed)
    states = np.repeat([0, 1, 2, 3, 0], [rng.integers(4), *rng.integers(2, 5, 3), rng.integers(4)])
    power = np.repeat(1 + 1e9 * np.eye(4, dtype=np.float32)[states], 2, axis=0)  # a band for each state
    phrase = lengthened(Phrase(power, states, (), states[:, None]), 0.02, rng)
    drawn, longer = phrase.power, phrase.states
    assert (phrase.teacher_costs[:, 0] == longer).all()
    before, after = np.bincount(states), np.bincount(longer)
    assert len(drawn) == 2 * len(longer) and np.isfinite(drawn).all() and drawn.min() >= 0
    assert after[0] == before[0] and (after >= before).all()
    assert before[1:].sum() < after[1:].sum() <= MOST_LENGTHENING * before[1:].sum()
    loudest = np.log1p(drawn).reshape(len(longer), 2, 4).sum(1).argmax(1)
    inside = np.flatnonzero((longer[:-2] == longer[2:]) & (longer[1:-1] > 0)) + 1
    assert len(inside) and (loudest[inside] == longer[inside]).all()
