"""Each estimator against a closed form, a library or something planted."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, stats

from edge_asr.features.mel import MelOptions
from edge_asr.features.plp import PlpOptions, all_pole_cepstra, plp_cepstra
from edge_asr.lexicon import PHONES
from edge_asr.model.durations import AGES, hazards
from edge_asr.model.projection import cepstral_projection
from edge_asr.model.tying import CONTEXTS, PAUSE
from edge_asr.training.gmm.bic import choose_mixtures
from edge_asr.training.gmm.durations import fit_durations, stay_moments
from edge_asr.training.gmm.lda_mllt import Scatter, lda, mllt
from edge_asr.training.gmm.mmi import MmiStatistics, extended_baum_welch
from edge_asr.training.gmm.observations import Alignment, project
from edge_asr.training.gmm.passes import for_speaker
from edge_asr.training.gmm.questions import CLASSES
from edge_asr.training.gmm.statistics import Statistics, flat_gaussians, reestimate, split
from edge_asr.training.gmm.tree import ContextStatistics, grow_tree, neighbours
from edge_asr.training.recipe import MmiOptions, TreeOptions

CENTRES = np.array([[-6.0, 0], [0, 5], [7, -1], [1, -8]])


def gathered(gaussians, rows, states):
    statistics = Statistics.empty(gaussians)
    statistics.add(gaussians, rows.astype(np.float32), states.astype(np.int32))
    return statistics


def grown(rows, states, most):
    """Mixtures of one Gaussian, then two, and so on."""
    gaussians, found, rng = flat_gaussians(states.max() + 1, rows.shape[1]), [], np.random.default_rng(0)
    for size in range(1, most + 1):
        for _ in range(30):
            statistics = gathered(gaussians, rows, states)
            gaussians = reestimate(gaussians, statistics)
        found.append(gaussians)
        gaussians = split(gaussians, statistics.counts, np.full(gaussians.states, size + 1), rng)
    return found


def test_statistics_add_up_and_pass_over_unaligned_steps():
    rng = np.random.default_rng(0)
    rows, states = rng.normal(size=(900, 3)), np.repeat([0, 1, -1, 1, 0, 1], 150)
    gaussians = grown(rows, states, 2)[-1]
    whole = gathered(gaussians, rows, states)
    halves = gathered(gaussians, rows[:450], states[:450]) + gathered(gaussians, rows[450:], states[450:])
    for name, value in vars(whole).items():
        np.testing.assert_allclose(getattr(halves, name), value)
    np.testing.assert_allclose(whole.sums.sum(0), rows[states >= 0].sum(0), atol=1e-3)
    assert whole.entries.tolist() == [2, 3]


def test_a_planted_mixture_is_recovered():
    rng = np.random.default_rng(0)
    weights, deviations = np.array([0.2, 0.3, 0.5]), np.array([[1, 1.4], [1.2, 1], [1.5, 1.1]])
    which = rng.choice(3, 9000, p=weights)
    found = grown(rng.normal(CENTRES[which], deviations[which]), np.zeros(9000, int), 3)[-1]
    order = np.argsort(found.means[:, 0])
    np.testing.assert_allclose(found.means[order], CENTRES[:3], atol=0.1)
    np.testing.assert_allclose(np.sqrt(found.variances[order]), deviations, atol=0.1)
    shares = np.exp(found.biases) * np.sqrt(2 * np.pi * found.variances).prod(1)
    np.testing.assert_allclose(shares[order], weights, atol=0.02)


def test_bic_finds_each_states_count_and_keeps_to_a_limit():
    rng, counts = np.random.default_rng(1), np.array([1, 3, 2])
    states = np.repeat(np.arange(3), 2000)
    rows = rng.normal(CENTRES[rng.integers(counts[states])], 1.2)
    candidates = grown(rows, states, 5)
    fits = np.array([gathered(gaussians, rows, states).log_likelihoods for gaussians in candidates])
    steps = np.full(3, 2000.0)
    assert np.diff(choose_mixtures(candidates, fits, steps, 1.0).first).tolist() == counts.tolist()
    assert [len(choose_mixtures(candidates, fits, steps, 1.0, most).means) for most in (3, 4)] == [3, 4]


def correlated_classes(rng):
    labels, mixing = rng.integers(8, size=8000), rng.normal(size=(5, 5))
    rows = rng.normal(rng.normal(0, 2, (8, 5))[labels], rng.uniform(0.3, 3, (8, 5))[labels])
    return (rows @ mixing.T).astype(np.float32), labels, mixing


def test_lda_agrees_with_scipys_generalized_eigenvectors():
    rows, labels, _ = correlated_classes(np.random.default_rng(0))
    centres = np.array([rows[labels == label].mean(0) for label in range(8)])[labels]
    _, wanted = linalg.eigh(np.cov(centres.T, bias=True), np.cov((rows - centres).T, bias=True))
    halves = [Scatter.of(rows[n::2], labels[n::2], 8, each=False) for n in range(2)]
    np.testing.assert_allclose(abs(lda(halves[0] + halves[1], 3)), abs(wanted.T[:-4:-1]), atol=5e-3)


def test_mllt_rises_and_undoes_a_planted_mixing():
    rows, labels, mixing = correlated_classes(np.random.default_rng(0))
    matrix, objectives = mllt(Scatter.of(rows, labels, 8, each=True))
    assert np.diff(objectives).min() > -1e-9 and objectives[-1] > objectives[0] + 0.5
    undone = np.sort(abs(matrix @ mixing), axis=1)
    assert (undone[:, -2] < 0.1 * undone[:, -1]).all()


def test_a_tree_finds_a_planted_context_and_generalizes_it():
    rng, (aa, m, n, ng, s) = np.random.default_rng(0), map(PHONES.index, ("AA", "M", "N", "NG", "S"))
    contexts = rng.integers([CONTEXTS, CONTEXTS, PAUSE], size=(40000, 3))
    contexts = contexts[contexts[:, 1] != ng]
    rows = rng.normal(3.0 * ((contexts[:, 2] == aa) & np.isin(contexts[:, 1], (m, n))))[:, None]
    statistics = ContextStatistics.summed(contexts, np.hstack([np.ones_like(rows), rows, rows**2]))
    tree = grow_tree(statistics, 1, TreeOptions(leaves=PAUSE + 1, fewest_steps=10))
    assert tree.fits(PAUSE + 2) and not tree.fits(PAUSE + 1)
    before = {right: tree.states((aa,), s, right) for right in range(CONTEXTS)}
    assert {right for right in before if before[right] == before[m]} == {m, n, ng}
    assert tree.phones(tree.states((s, aa, n))) == (s, aa, n)


def test_questions_name_only_phones():
    assert {name for members in CLASSES.values() for name in members.split()} == {*PHONES, "pause"}


@pytest.mark.parametrize(
    ("reach", "wanted"),
    [
        ("both", [(PAUSE, 1), (0, 2), (1, PAUSE), (PAUSE, PAUSE)]),
        ("left", [(PAUSE, 1), (0, PAUSE), (1, PAUSE), (PAUSE, PAUSE)]),
        ("word", [(PAUSE, 1), (0, PAUSE), (PAUSE, PAUSE), (PAUSE, PAUSE)]),
    ],
)
def test_neighbours_stop_at_the_trees_reach_and_at_a_clips_end(reach, wanted):
    states = np.array([0, 1, 2, 2, 3, 4, 5, 6, 1, 2, 0], np.int32)  # "0 1" and "2"; then another clip
    alignment = Alignment(states, np.isin(np.arange(11), (0, 1, 6, 8, 10)))
    assert list(map(tuple, neighbours(alignment, np.array([0, 8]), 2, reach)[[3, 5, 6, 8]])) == wanted


def test_extended_baum_welch_is_the_papers_update():
    rng, gaussians, states = np.random.default_rng(0), flat_gaussians(1, 2), np.zeros(500, int)
    right, rivals = rng.normal(0.2, 1, (500, 2)), rng.normal(-0.1, 1.1, (400, 2))
    sides = gathered(gaussians, right, states), gathered(gaussians, rivals, states[:400])
    found = extended_baum_welch(gaussians, MmiStatistics(*sides, 0.0), MmiOptions(e=2, smoothing=0))
    constant = 2 * 400 + 1
    means = (right.sum(0) - rivals.sum(0)) / (100 + constant)
    variances = ((right**2).sum(0) - (rivals**2).sum(0) + constant) / (100 + constant) - means**2
    np.testing.assert_allclose([found.means[0], found.variances[0]], [means, variances], rtol=1e-4)


def test_a_speakers_shift_and_spread_are_recovered():
    rng = np.random.default_rng(0)
    gaussians = replace(flat_gaussians(4, 2), means=CENTRES.astype(np.float32))
    states, moved = rng.integers(4, size=20000).astype(np.int32), CENTRES @ [[1.1, 0.1], [0, 0.9]] + 1
    found = for_speaker(gaussians, rng.normal(moved[states], [2, 1]).astype(np.float32), states)
    np.testing.assert_allclose(found.means, moved, atol=0.1)
    np.testing.assert_allclose(found.variances[0], [4, 1], rtol=0.05)


def test_gamma_durations_are_recovered_and_their_hazards_are_scipys():
    lengths = np.rint(np.random.default_rng(0).gamma(6, 1.1, 4000)).astype(int).clip(1)
    durations = fit_durations(stay_moments(np.repeat(np.arange(4000) % 2, lengths), 2))
    np.testing.assert_allclose(durations[1], [6, 1.1], rtol=0.1)
    chances = stats.gamma.pdf(np.arange(1, 200), durations[1, 0], scale=durations[1, 1])
    wanted = [chances[n] / chances[n:].sum() for n in range(AGES - 1)]
    np.testing.assert_allclose(hazards(durations)[1, :-1], wanted, rtol=1e-3)


def test_all_pole_cepstra_agree_with_scipy_and_an_fft():
    autocorrelation = np.fft.irfft(np.random.default_rng(0).uniform(0.2, 3, 17))[:7]
    predictor = linalg.solve_toeplitz(autocorrelation[:-1], autocorrelation[1:])
    error = autocorrelation[0] - predictor @ autocorrelation[1:]
    wanted = np.fft.irfft(np.log(error / abs(np.fft.rfft([1, *-predictor], 1024)) ** 2))[:7]
    np.testing.assert_allclose(all_pole_cepstra(autocorrelation[:, None])[:, 0], wanted, atol=1e-9)


def test_a_louder_sub_band_changes_its_own_plp_gain_alone():
    features, options = np.random.default_rng(0).normal(size=(3, 21)), PlpOptions(MelOptions(bands=21), 7, 3)
    louder = features + 0.75 * (np.arange(21) // 3 == 2)  # eight times the power, twice the loudness
    change = plp_cepstra(louder, options) - plp_cepstra(features, options)
    np.testing.assert_allclose(change, np.tile(np.log(2) * (np.arange(28) == 8), (3, 1)), atol=1e-5)


@pytest.mark.parametrize("stride", [1, 2, 4])
def test_utterances_projected_together_do_not_hear_each_other(stride):
    rng, projection = np.random.default_rng(0), cepstral_projection(8, 4, stride, from_bands=True)
    utterances = [rng.normal(size=(steps * stride, 8)).astype(np.float32) for steps in (5, 0, 1, 9)]
    wanted = np.concatenate([projection(features) for features in utterances])
    np.testing.assert_allclose(project(projection, utterances)[0], wanted, atol=1e-5)
