"""The made-up drives that a network trains on."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from edge_asr import Lexicon, train
from edge_asr.graph.spelling import Speller
from edge_asr.training.augment.augmenter import Drives
from edge_asr.training.augment.mixing import Mixer
from edge_asr.training.augment.splicing import Splicer
from edge_asr.training.data.aligned import align_corpus
from edge_asr.training.data.shards import make_shards, read_clips
from edge_asr.training.jobs.workers import Workers
from edge_asr.training.recipe import DriveOptions


@pytest.fixture(scope="module")
def drives(corpus, quick, tmp_path_factory):
    model, workers = train(corpus, quick(units={"kind": "monophone"}), workers=1), Workers(1)
    shards = make_shards(read_clips([corpus]), model.front_end.mel, tmp_path_factory.mktemp("w"), workers)
    aligned = align_corpus(model, shards, Speller(model.units, Lexicon.load()), workers)
    return Drives(model, aligned, Mixer(model.front_end.mel, []), DriveOptions(), Lexicon.load())


def examples(drives, **options):
    options = replace(drives.options, **options)
    changed = Drives(drives.model, drives.recordings, drives.mixer, options, Lexicon.load())
    return list(islice(changed.examples(np.random.default_rng(0)), 200))


def test_a_cold_drive_starts_every_phrase_from_a_fresh_normalizer(drives):
    def fresh(share):  # a fresh normalizer takes its first frame for the mean
        return np.mean([not example.features[0].any() for example in examples(drives, cold_share=share)])

    assert fresh(1.0) == 1 and 0 < fresh(0.0) < 0.4


def test_spliced_words_have_no_text_and_a_state_for_every_step(drives):
    def made_up(share):
        return [e for e in examples(drives, spliced_share=share) if e.states.any() and not e.words]

    assert not made_up(0.0) and len(spliced := made_up(1.0)) > 10
    assert all(len(e.features) == len(e.states) * drives.model.projection.stride for e in spliced)


def phrase(*runs):
    states = np.repeat(np.array([0, *runs, 0], np.int32), 2)
    return np.repeat(states + 1.0, 2)[:, None].astype(np.float32), states


def test_a_spliced_command_ends_in_phones_and_is_never_a_command():
    splicer = Splicer({"Y": (1,), "EH": (2,), "S": (3,), "yes": (4, 5, 6, 7, 8, 9)}, 10, Lexicon.load())
    rng, yes = np.random.default_rng(0), phrase(*range(4, 10))
    made = {tuple(found[1][::2].tolist()) for _ in range(200) if (found := splicer.splice(yes, yes, rng))}
    assert made == {(0, 4, 5, 6, 7, 1, 1, 2, 2, 3, 3, 0)}  # all the others still spell Y EH S


def test_a_splice_joins_whole_phones_to_their_own_sound():
    splicer = Splicer({name: (2 * n + 1, 2 * n + 2) for n, name in enumerate("BDFGK")}, 11, Lexicon.load())
    rng, made = np.random.default_rng(0), set()
    for _ in range(100):
        if found := splicer.splice(phrase(1, 2, 3, 4, 5, 6), phrase(7, 8, 9, 10), rng):
            power, states = found
            made.add(tuple(states[::2].tolist()))
            assert np.count_nonzero(power[:, 0] != np.repeat(states + 1, 2)) == 2  # the seam
    assert made == {(0, 1, 2, 7, 8, 9, 10, 0), (0, 1, 2, 3, 4, 9, 10, 0), (0, 1, 2, 3, 4, 7, 8, 9, 10, 0)}
