from dataclasses import replace

import numpy as np
import pytest
import soxr
from scipy import stats

from edge_asr.adaptation.affine import Affine, folded
from edge_asr.adaptation.fmllr import FmllrOptions, estimate_fmllr, unprojected, widening
from edge_asr.adaptation.frames import Frames
from edge_asr.adaptation.linear_regression import (
    RegressionOptions,
    class_mllr_shifts,
    maplr_shifts,
    rescaled,
    shifted,
)
from edge_asr.adaptation.matching import LEVELS, CdfMatch, Marginals, match_moments
from edge_asr.adaptation.regression import regression_tree
from edge_asr.adaptation.speaking_rate import (
    Gamma,
    average_peak,
    fit_durations,
    implied_durations,
    state_places,
    stretch,
    unit_visits,
)
from edge_asr.adaptation.vtln import best_warp, warped
from edge_asr.features.front_end import FrontEnd
from edge_asr.features.mel import log_power, mel_power
from edge_asr.model.gaussians import Gaussians
from edge_asr.transcription.features import observe
from edge_asr_export import build_image
from firmware_sim.spectrum import Spectrum
from models import random_model, warble

SIZE, COUNT = 5, 60


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def gaussians(rng):
    """Silence has 12, and each other state 2."""
    means, variances = rng.normal(0, 3, (COUNT, SIZE)), rng.uniform(0.2, 2, (COUNT, SIZE))
    biases = -0.5 * np.log(2 * np.pi * variances).sum(1)
    first = np.array([0, *range(12, COUNT + 1, 2)], np.int32)
    return Gaussians(first, *(table.astype(np.float32) for table in (means, variances, biases)))


def drawn(gaussians, rng, steps=30000):
    own = rng.integers(COUNT, size=steps).astype(np.int32)
    rows = rng.normal(gaussians.means[own], np.sqrt(gaussians.variances[own]))
    return Frames(rows.astype(np.float32), own, np.ones(steps, np.float32))


def planted(rng, size=SIZE):
    return Affine(np.eye(size) + rng.normal(0, 0.15, (size, size)), rng.normal(0, 1, size))


def log_likelihood(gaussians, frames):
    own = frames.gaussians
    return (
        stats.norm.logpdf(frames.observations, gaussians.means[own], gaussians.variances[own] ** 0.5)
        .sum(1)
        .mean()
    )


def test_mllr_recovers_means_and_variances(gaussians, rng):
    scales = rng.uniform(0.5, 2, SIZE).astype(np.float32)
    true = replace(gaussians, means=planted(rng)(gaussians.means), variances=gaussians.variances * scales)
    frames, tree, options = drawn(true, rng), regression_tree(gaussians, 1), RegressionOptions()
    moved = shifted(gaussians, class_mllr_shifts(gaussians, frames.evidence(gaussians.means), tree, options))
    found = rescaled(moved, frames, tree, options)
    assert np.abs(found.means - true.means).max() < 0.1
    assert np.allclose(found.variances, true.variances, rtol=0.04)
    assert log_likelihood(gaussians, frames) < log_likelihood(moved, frames) < log_likelihood(found, frames)
    scores = found.scores(frames.observations)[np.arange(len(frames.weights)), frames.gaussians]
    assert scores.mean() == pytest.approx(log_likelihood(found, frames), abs=1e-3)


def test_classes_recover_a_transform_each(gaussians, rng):
    means = np.where(
        gaussians.owners[:, None] == 0, planted(rng)(gaussians.means), planted(rng)(gaussians.means)
    )
    evidence = drawn(replace(gaussians, means=means), rng).evidence(gaussians.means)

    def miss(estimate, leaves):
        shifts = estimate(gaussians, evidence, regression_tree(gaussians, leaves), RegressionOptions())
        return np.abs(gaussians.means + shifts - means).mean()

    assert max(miss(class_mllr_shifts, 2), miss(maplr_shifts, 8)) < 0.05 < 0.2 < miss(class_mllr_shifts, 1)


def test_maplr_overfits_less_than_mllr_with_many_classes(gaussians, rng):
    evidence, tree = drawn(gaussians, rng, 150).evidence(gaussians.means), regression_tree(gaussians, 8)
    options = RegressionOptions(fewest_steps=5, mllr_prior=0, maplr_prior=100)
    mllr, maplr = (
        np.abs(own(gaussians, evidence, tree, options)).mean() for own in (class_mllr_shifts, maplr_shifts)
    )
    assert maplr < 0.6 * mllr


def test_too_little_evidence_moves_nothing(gaussians, rng):
    frames = drawn(gaussians, rng, 50)
    tree, evidence = regression_tree(gaussians, 4), frames.evidence(gaussians.means)
    assert not maplr_shifts(gaussians, evidence, tree, RegressionOptions()).any()
    assert estimate_fmllr(gaussians, frames, FmllrOptions()) is None


def test_fmllr_undoes_a_planted_transform_and_its_objective_rises(gaussians, rng):
    clean = drawn(gaussians, rng)
    frames, options = (
        replace(clean, observations=planted(rng)(clean.observations)),
        FmllrOptions(prior=0),
    )
    found = [estimate_fmllr(gaussians, frames, replace(options, sweeps=n)) for n in (1, 2, 30)]
    assert 0 < found[0][1] < found[1][1] < found[2][1]
    affine, gain = found[-1]
    restored = replace(frames, observations=affine(frames.observations))
    assert np.abs(restored.observations - clean.observations).mean() < 0.03
    direct = log_likelihood(gaussians, restored) + np.linalg.slogdet(affine.matrix)[1]
    assert gain == pytest.approx(direct - log_likelihood(gaussians, frames), abs=1e-3)


def test_projecting_fmllr_cancels_noise_that_only_other_dimensions_show(gaussians, rng):
    clean = drawn(gaussians, rng)
    noise = rng.normal(0, 1, (len(clean.weights), 2)).astype(np.float32)
    noisy = clean.observations + noise @ rng.normal(0, 1, (2, SIZE)).astype(np.float32)
    misses = []
    for rows in (noisy, np.hstack([noisy, noise])):
        affine, _ = estimate_fmllr(gaussians, replace(clean, observations=rows), FmllrOptions(prior=0))
        misses.append(np.abs(affine(rows) - clean.observations).mean())
    assert misses[1] < 0.03 < 0.4 < misses[0]


@pytest.mark.parametrize("network", [False, True])
def test_folding_widening_and_pieces_leave_a_projection_as_it_is(network, rng):
    model = random_model(network=network)
    projection, features = model.projection, FrontEnd(model.front_end).feed(warble(8))
    rows, size = projection(features), projection.dimension
    assert np.allclose(observe(projection, features, 150, 200), rows[150:200], atol=1e-5)
    affine = planted(rng, size)
    assert np.allclose(folded(projection, affine)(features), affine(rows), atol=1e-4)
    opened = unprojected(projection)
    wide = folded(opened, widening(projection, [opened(features)], 3))(features)
    assert np.allclose(wide[:, :size], rows, atol=1e-4)
    assert np.allclose(np.cov(wide.T, bias=True)[size:], np.eye(size + 3)[size:], atol=1e-2)


def test_folding_after_a_rectifier_adds_a_layer(rng):
    model = random_model(network=True)
    projection = replace(model.projection, layers=model.projection.layers[:-1])
    features, affine = FrontEnd(model.front_end).feed(warble(1)), planted(rng, projection.dimension)
    assert np.allclose(folded(projection, affine)(features), affine(projection(features)), atol=1e-4)


def test_matching_undoes_a_monotone_distortion(gaussians, rng):
    frames = drawn(gaussians, rng)
    rows, wanted = frames.observations, Marginals.expected(gaussians, frames)
    assert np.abs(wanted.quantiles - np.quantile(rows, LEVELS, axis=0).T).mean() < 0.05
    bent, scaled = np.exp(rows / 4), 3 * rows + 2
    assert np.abs(CdfMatch(Marginals.of(bent), wanted)(bent) - rows).mean() < 0.05
    assert np.abs(match_moments(Marginals.of(scaled), wanted)(scaled) - rows).mean() < 0.05


@pytest.mark.parametrize("warp", [0.9, 1.0, 1.06])
def test_the_line_search_finds_a_planted_warp(warp):
    """Faster playing raises every frequency. The model has a Gaussian for each step of the original."""
    model, rng = random_model(), np.random.default_rng(1)
    time = np.arange(4000) / 16000
    chords = [np.sin(2 * np.pi * rng.uniform(300, 5000, (4, 1)) * time).sum(0) for _ in range(8)]
    pcm = (2000 * np.concatenate(chords) + rng.normal(0, 30, 32000)).astype(np.int16)
    rows = model.projection(FrontEnd(model.front_end).feed(pcm))
    steps = np.arange(len(rows) + 1, dtype=np.int32)
    model = replace(
        model, gaussians=Gaussians(steps, rows, np.ones_like(rows), np.zeros(len(rows), np.float32))
    )
    states = steps[(np.arange(int(len(rows) * warp)) / warp).astype(int)]
    found = best_warp(model, [(soxr.resample(pcm, 16000, 16000 * warp), states)])
    assert found == pytest.approx(warp, abs=0.021)  # one step of the search


def test_a_warp_exports():
    model, pcm = warped(random_model(), 1.12), warble(1)
    levels = Spectrum(build_image(model)).feed(pcm) / 256
    own, plain = (log_power(mel_power(pcm, m.front_end.mel)) for m in (model, warped(model, 1)))
    assert np.abs(levels - own).mean() < 0.02 < 0.2 < np.abs(levels - plain).mean()


@pytest.mark.parametrize("factor", [0.8, 1.0, 1.37])
def test_lanczos_stretching_follows_a_sine(factor):
    found = stretch(np.sin(0.5 * np.arange(100, dtype=np.float32))[:, None], factor)[:, 0]
    wanted = np.sin(0.5 * ((np.arange(round(100 * factor)) + 0.5) / factor - 0.5))
    assert np.abs(found - wanted)[5:-5].max() < 0.02


def test_average_peak_finds_a_planted_rate(rng):
    lengths = rng.gamma(6, 20, 5000).round().astype(int)
    durations = fit_durations([("a", n) for n in lengths])
    assert durations["a"].shape == pytest.approx(6, rel=0.05)
    assert average_peak([("a", n / 1.3) for n in lengths], durations) == pytest.approx(1.3, rel=0.02)
    assert average_peak([("a", 2), ("a", 8)], {"a": Gamma(5, 1)}) == (4 / 2 + 4 / 8) / 2


def test_a_unit_said_twice_is_two_visits():
    states = np.array([0, 1, 1, 2, 3, 4, 1, 2, 3, 4, 0, 0, 5, 6, 7, 8, 8, 8])
    assert unit_visits(state_places(random_model()), states) == [("alpha", 5), ("alpha", 4), ("bravo", 6)]


def test_speech_that_lasts_as_the_model_expects_has_a_rate_of_one(rng):
    model = random_model()
    stays = rng.geometric(1 - model.stay[list(model.units["alpha"])], (20000, 4))
    visits = [("alpha", steps) for steps in stays.sum(1)]
    assert average_peak(visits, implied_durations(model)) == pytest.approx(1, abs=0.01)
