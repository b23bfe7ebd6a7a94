"""The augmented phrases that a network trains on."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from edge_asr import Lexicon, load_recipe, train
from edge_asr.graph.spelling import Speller
from edge_asr.training.augment.augmenter import Augmenter
from edge_asr.training.augment.copies import MARGIN, copies_of
from edge_asr.training.augment.mixing import Mixer
from edge_asr.training.augment.options import AugmentOptions
from edge_asr.training.augment.phrases import Phrase
from edge_asr.training.augment.splicing import Splicer
from edge_asr.training.data.aligned import align_corpus
from edge_asr.training.data.shards import make_shards, read_clips
from edge_asr.training.jobs.workers import Workers
from edge_asr.training.recipe import GmmOptions


@pytest.fixture(scope="module")
def augmenter(corpus, quick, tmp_path_factory):
    model, workers = train(corpus, quick(units={"kind": "monophone"}), workers=1), Workers(1)
    shards = make_shards(read_clips([corpus]), model.front_end.mel, tmp_path_factory.mktemp("w"), workers)
    aligned = align_corpus(model, shards, Speller(model.units, Lexicon.load()), workers)
    return Augmenter(model, aligned, Mixer(model.front_end.mel, []), AugmentOptions(), Lexicon.load())


def examples(augmenter, **options):
    options = replace(augmenter.options, **options)
    changed = Augmenter(augmenter.model, augmenter.recordings, augmenter.mixer, options, Lexicon.load())
    return list(islice(changed.examples(np.random.default_rng(0)), 200))


def test_a_cold_session_starts_every_phrase_from_a_fresh_normalizer(augmenter):
    def fresh(share):  # a fresh normalizer takes its first frame for the mean
        return np.mean([not example.features[0].any() for example in examples(augmenter, cold_share=share)])

    assert fresh(1.0) == 1 and 0 < fresh(0.0) < 0.4


def test_spliced_words_have_no_text_and_a_state_for_every_step(augmenter):
    def made_up(share):
        return [e for e in examples(augmenter, spliced_share=share) if e.states.any() and not e.words]

    assert not made_up(0.0) and len(spliced := made_up(1.0)) > 10
    assert all(len(e.features) == len(e.states) * augmenter.model.projection.stride for e in spliced)


def test_a_passenger_is_labelled_as_silence_and_stays_under_the_driver(augmenter):
    def contrast(share):
        """The dB by which the peaks of speech lie over those of what is labelled as silence."""
        plain = {
            "quiet_share": 1.0,
            "clatter_share": 0.0,
            "reverberation_share": 0.0,
            "long_pause_share": 1.0,
        }
        found = [
            e for e in examples(augmenter, talker_share=share, talker_snr_db=(15, 15), **plain) if e.words
        ]
        peaks = [(e.features[::2].max(1), e.states > 0) for e in found]
        return np.median([np.median(own[speech]) - np.median(own[~speech]) for own, speech in peaks])

    assert 0 < contrast(1.0) < 0.9 * contrast(0.0)


def test_a_text_counts_for_no_more_than_the_most_takes(augmenter):
    one = next(recording for recording in augmenter.recordings if recording.words == ("yes",))
    flooded = Augmenter(
        augmenter.model,
        [*augmenter.recordings, *[one] * 5000],
        augmenter.mixer,
        augmenter.options,
        Lexicon.load(),
    )

    def share(most):
        return np.mean([example.words == ("yes",) for example in examples(flooded, most_takes=most)])

    assert share(0) > 0.85 and share(3) < 0.2


def test_a_released_recipes_keys_keep_their_meaning(tmp_path):
    (tmp_path / "old.toml").write_text("[network]\n[drives]\ndrawled_share = 0.6\nwarp = 0.2\n")
    recipe = load_recipe(tmp_path / "old.toml")
    assert recipe.augment == recipe.drives == AugmentOptions(lengthened_share=0.6, warp=0.2)


def test_a_gmms_copies_go_through_the_same_cabins_and_keep_their_alignment(augmenter, corpus, tmp_path):
    model = augmenter.model
    (shard,) = make_shards(read_clips([corpus]), model.front_end.mel, tmp_path, Workers(1))
    options = GmmOptions(noisy_copies=1, augment=AugmentOptions(quiet_share=0, snr_db=(10, 10)))
    copies = list(copies_of(model, augmenter.mixer, options, 0, shard))
    assert len(copies) == 2 * len(shard.clips)
    for clean, noisy in zip(copies[: len(shard.clips)], copies[len(shard.clips) :], strict=True):
        inside = noisy.origins != MARGIN
        assert (noisy.origins[inside] == clean.origins).all()
        assert not np.allclose(noisy.features[inside.repeat(2)], clean.features, atol=0.1)


def phrase(*runs):
    states = np.repeat(np.array([0, *runs, 0], np.int32), 2)
    return Phrase(np.repeat(states + 1.0, 2)[:, None].astype(np.float32), states, (), states[:, None])


def test_a_spliced_command_ends_in_phones_and_is_never_a_command():
    splicer = Splicer({"Y": (1,), "EH": (2,), "S": (3,), "yes": (4, 5, 6, 7, 8, 9)}, 10, Lexicon.load())
    rng, yes = np.random.default_rng(0), phrase(*range(4, 10))
    made = {tuple(found.states[::2].tolist()) for _ in range(200) if (found := splicer.splice(yes, yes, rng))}
    assert made == {(0, 4, 5, 6, 7, 1, 1, 2, 2, 3, 3, 0)}  # all the others still spell Y EH S


def test_a_splice_joins_whole_phones_to_their_own_sound():
    splicer = Splicer({name: (2 * n + 1, 2 * n + 2) for n, name in enumerate("BDFGK")}, 11, Lexicon.load())
    rng, made = np.random.default_rng(0), set()
    for _ in range(100):
        if found := splicer.splice(phrase(1, 2, 3, 4, 5, 6), phrase(7, 8, 9, 10), rng):
            power, states = found.power, found.states
            assert (found.teacher_costs[:, 0] == states).all()
            made.add(tuple(states[::2].tolist()))
            assert np.count_nonzero(power[:, 0] != np.repeat(states + 1, 2)) == 2  # the seam
    assert made == {(0, 1, 2, 7, 8, 9, 10, 0), (0, 1, 2, 3, 4, 9, 10, 0), (0, 1, 2, 3, 4, 7, 8, 9, 10, 0)}
