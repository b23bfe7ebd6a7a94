import numpy as np
import pytest

from edge_asr.adaptation.mllr_map import Evidence, adapted_shifts, map_shifts, mllr_shifts
from edge_asr.model.options import AdaptationOptions
from firmware_sim.constants import RIDGE_Q14
from firmware_sim.fixed import records
from firmware_sim.mllr_map import adapt_means

SOLVER_ERROR = 0.125  # observation steps; docs/adaptation.md states it


def drawn(seed, gaussians=30, dimension=5, steps=2000):
    rng = np.random.default_rng(seed)
    return rng, rng.normal(0, 3, (gaussians, dimension)), rng.integers(gaussians, size=steps)


def test_mllr_recovers_a_known_transform_even_for_unseen_gaussians():
    rng, means, chosen = drawn(0)
    chosen %= 20
    moved = means @ (np.eye(5) + rng.normal(0, 0.2, (5, 5))) + rng.normal(size=5)
    np.testing.assert_allclose(
        means + mllr_shifts(means, Evidence.of(means, moved[chosen], chosen)), moved, atol=1e-4
    )


def test_the_plain_form_is_the_papers_formula():
    rng, means, chosen = drawn(1)
    seen = means[chosen] * 1.2 + rng.normal(1, 1, (len(chosen), 5))
    augmented = np.column_stack([np.ones(len(means)), means])
    transform = seen.T @ augmented[chosen] @ np.linalg.inv(augmented[chosen].T @ augmented[chosen])
    for alpha in (0, 0.2):
        options = AdaptationOptions(guarded=False, alpha=alpha, first_mllr=0).in_effect()
        got = means + adapted_shifts(means, Evidence.of(means, seen, chosen), options)
        for g in range(len(means)):
            weight = np.sum(chosen == g) * alpha
            wanted = (weight * seen[chosen == g].mean(0) + transform @ augmented[g]) / (weight + 1)
            np.testing.assert_allclose(got[g], wanted, atol=1e-4)


def test_map_alone_has_its_closed_form():
    evidence = Evidence.of(np.zeros((2, 1)), np.array([[2.0], [4.0], [6.0]]), np.zeros(3, int))
    np.testing.assert_allclose(map_shifts(np.zeros((2, 1)), evidence, 0.5), [[4 * 1.5 / 2.5], [0]])


@pytest.mark.parametrize(("first_mllr", "moves"), [(101, False), (100, True)])
def test_mllr_waits_for_enough_observations(first_mllr, moves):
    _, means, chosen = drawn(2, steps=100)
    options = AdaptationOptions(alpha=0, offset_prior=0, first_mllr=first_mllr)
    assert adapted_shifts(means, Evidence.of(means, means[chosen] + 1, chosen), options).any() == moves


def test_evidence_adds_up():
    rng, means, chosen = drawn(3)
    seen = rng.normal(size=(len(chosen), 5))
    parts = Evidence.of(means, seen[:700], chosen[:700]) + Evidence.of(means, seen[700:], chosen[700:])
    np.testing.assert_allclose(parts.sums, Evidence.of(means, seen, chosen).sums)


@pytest.mark.parametrize(("offset_prior", "prior"), [(0, 0), (0, 200), (100, 1000)])
@pytest.mark.parametrize(
    "kind", ["full", "one seen", "three seen", "none seen", "flat anchors", "equal anchors", "extreme"]
)
def test_the_integer_solver_stays_close_to_float64(kind, offset_prior, prior):
    for seed in range(5):
        rng, gaussians, dimension = np.random.default_rng(seed), 80, 32
        anchors_q4 = rng.normal(0, 300, (gaussians, dimension))
        counts_q4 = rng.integers(0, 3200, gaussians)
        residuals_q7 = rng.normal(200, 600, anchors_q4.shape)
        if kind.endswith("seen"):
            counts_q4[{"one": 1, "three": 3, "none": 0}[kind.split()[0]] :] = 0
        elif kind == "flat anchors":
            anchors_q4 = anchors_q4[:, :3] @ rng.normal(0, 0.5, (3, dimension))
        elif kind == "equal anchors":
            anchors_q4[:] = anchors_q4[0]
        elif kind == "extreme":
            anchors_q4, residuals_q7 = np.sign(anchors_q4) * 2047, np.sign(residuals_q7) * 8000
            counts_q4[:] = 65520
        anchors_q4, residuals_q7 = (
            anchors_q4.clip(-2047, 2047).astype(np.int16),
            residuals_q7.astype(np.int16),
        )
        prior_q8, means_q4 = round(prior / gaussians * 256), np.zeros_like(anchors_q4)
        p = records(1, "offset_prior_q4 prior_q8 mllr_count_q4 first_mllr_q4 alpha_q12")
        p[0] = offset_prior * 16, prior_q8, 65520, 0, 410
        adapt_means(p[0], means_q4.copy(), anchors_q4, counts_q4.astype(np.uint16), residuals_q7, 1, means_q4)

        evidence = Evidence(counts_q4 / 16, residuals_q7 / 128 * counts_q4[:, None] / 16)
        ridge = np.full(dimension, RIDGE_Q14 / 2**14)
        options = AdaptationOptions(
            alpha=410 / 4096,
            offset_prior=offset_prior,
            first_mllr=0,
            prior=prior_q8 / 256 * gaussians,
            mllr_count=4095,
        )
        wanted = adapted_shifts(anchors_q4 / 16, evidence, options, 1, ridge)
        assert np.abs(means_q4 / 16 - wanted).max() < SOLVER_ERROR


def test_before_mllr_all_speech_moves_by_one_cautious_offset():
    means = np.array([[0.0], [1.0], [5.0]])
    evidence = Evidence.of(means, np.array([[9.0]] * 5 + [[3.0]] * 10), np.array([0] * 5 + [1] * 10))
    options = AdaptationOptions(alpha=0, offset_prior=30, first_mllr=100, mllr_count=10)
    np.testing.assert_allclose(adapted_shifts(means, evidence, options), [[0], [0.5], [0.5]])
