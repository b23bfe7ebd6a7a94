"""The compact network's own kernels, its folding, and taking a run up again."""

from itertools import islice, product

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from edge_asr import load_recipe, save_model, train  # noqa: E402
from edge_asr.model.projection import Projection  # noqa: E402
from edge_asr.training.augment.augmenter import Example  # noqa: E402
from edge_asr.training.multiband.module import Multiband  # noqa: E402
from edge_asr.training.network import batches, trainer  # noqa: E402
from edge_asr.training.network.batch_norm import normalized_relu  # noqa: E402
from edge_asr.training.network.depthwise import depthwise, portable_depthwise  # noqa: E402
from edge_asr.training.network.learner import Learner  # noqa: E402
from edge_asr.training.network.module import Network  # noqa: E402
from edge_asr.training.network.sequence import TOLERANCE, aligned_posteriors, free_posteriors  # noqa: E402
from edge_asr.training.recipe import MultibandOptions, NetworkOptions  # noqa: E402


def assert_alike(own, wanted, dtype):
    for a, b in zip(own, wanted, strict=True):
        torch.testing.assert_close(a.float(), b.float(), **CLOSE[dtype])


CLOSE = {torch.float32: {"atol": 2e-5, "rtol": 2e-5}, torch.bfloat16: {"atol": 0.01, "rtol": 0.01}}


@pytest.mark.parametrize("dtype", CLOSE)
def test_the_fused_normalization_and_its_gradients_are_pytorchs(dtype):
    torch.manual_seed(0)
    inputs, skipped, gradient = (torch.randn(3, 40, 6) * 2 + 1).to(dtype).float()
    found = []
    for kind in (dtype, None):
        torch.manual_seed(1)
        norm = torch.nn.BatchNorm1d(6)
        torch.nn.init.normal_(norm.weight), torch.nn.init.normal_(norm.bias)
        own = [tensor.to(kind or torch.float32).clone().requires_grad_() for tensor in (inputs, skipped)]
        outputs = normalized_relu(norm, *own) if kind else (norm(own[0]) + own[1]).relu()
        gradients = torch.autograd.grad(outputs, [*own, *norm.parameters()], gradient.to(outputs))
        found.append([outputs, *gradients, norm.running_mean, norm.running_var])
    assert_alike(*found, dtype)


@pytest.mark.parametrize("dtype", CLOSE)
@pytest.mark.parametrize("dilation", [1, 3])
def test_the_depthwise_kernel_and_its_gradients_are_the_portable_ones(dilation, dtype):
    torch.manual_seed(0)
    inputs, weights = torch.randn(30, 6, requires_grad=True), torch.randn(4, 6, requires_grad=True)
    ages, gradient = torch.cat([torch.arange(n, dtype=torch.int32) for n in (17, 2, 11)]), torch.randn(30, 6)
    narrow, gradient = inputs.to(dtype), gradient.to(dtype)
    outputs = (
        depthwise(narrow, weights, ages, dilation),
        portable_depthwise(narrow.float(), weights, ages, dilation),
    )
    found = [(own, *torch.autograd.grad(own, (narrow, weights), gradient.to(own))) for own in outputs]
    assert_alike(*found, dtype)


def test_both_sequence_posteriors_sum_every_path():
    rng, labels = np.random.default_rng(0), np.array([0, 0, 0, 0, 2, 1, 1], np.int32)
    likelihoods, bigram = (rng.uniform(0.1, 1, shape).astype(np.float32) for shape in ((7, 3), (3, 3)))
    free, aligned = np.zeros((2, 7, 3))
    for path in map(np.array, product(range(3), repeat=7)):
        weight = likelihoods[np.arange(7), path].prod() * bigram[path[:-1], path[1:]].prod()
        free[np.arange(7), path] += weight
        begins = np.flatnonzero(np.diff(path, prepend=-1))
        if path[begins].tolist() == [0, 2, 1] and abs(begins - [0, 4, 5]).max() <= TOLERANCE:
            aligned[np.arange(7), path] += weight
    twice, ends = np.tile(likelihoods, (2, 1)), np.array([7, 14], np.int32)
    found = free_posteriors(twice, bigram, ends), aligned_posteriors(twice, bigram, ends, np.tile(labels, 2))
    for own, wanted in zip(found, (free, aligned), strict=True):
        np.testing.assert_allclose(own, np.tile(wanted / wanted[0].sum(), (2, 1)), atol=1e-5)


def test_every_batch_has_the_same_size_and_each_step_its_own_frames_and_label(monkeypatch):
    monkeypatch.setattr(batches, "POOL", 5)
    rng, options = np.random.default_rng(0), NetworkOptions(batch_steps=50, delay=3, input_taps=2)

    def examples():
        while True:
            states = rng.integers(1, 99, rng.integers(1, 30), np.int32)
            yield Example(states.repeat(2)[:, None].astype(np.float32), states, (), states[:, None])

    for batch in islice(batches.batches(examples(), 2, options, rng), 100):
        due = np.flatnonzero(batch.ages >= options.delay)
        assert len(batch.spliced) == 50 and batch.ends[-1] == len(due) and (np.diff(batch.ends) > 0).all()
        assert (batch.labels == batch.spliced[due - options.delay].T).all()
        assert (batch.teacher_costs[:, 0] == batch.labels).all()


def test_folded_layers_compute_what_the_module_does():
    torch.manual_seed(0)
    rng, options = np.random.default_rng(0), NetworkOptions(width=8, dilations=(1, 2), dimension=4, delay=2)
    examples = [
        Example(rng.normal(1, 2, (2 * n, 5)).astype(np.float32), np.zeros(n, np.int32), (), np.zeros((n, 0)))
        for n in (9, 4)
    ]
    network, batch = Network(5, 2, 3, options), batches.pack(examples, 2, options)
    inputs = torch.from_numpy(batch.spliced), torch.from_numpy(batch.ages)
    for _ in range(20):  # moves the normalizations away from the identity
        network(*inputs)
    wanted = network.eval()(*inputs).detach().numpy()[batch.ages >= options.delay]
    np.testing.assert_allclose(
        np.vstack([network.projection()(e.features) for e in examples]), wanted, atol=1e-4
    )


@pytest.mark.parametrize("hybrid", [False, True])
def test_folded_bands_compute_what_the_module_does(hybrid):
    torch.manual_seed(0)
    network, frames = Multiband(6, 5, MultibandOptions(bands=3, context=4, hybrid=hybrid)), torch.randn(4, 6)
    network.bands.entry.standardize(torch.randn(3, 50, 8) * 2 + 1)
    spliced = frames.reshape(4, 3, 2).permute(1, 0, 2).reshape(3, 1, 8)
    wanted = network.merger(network.to_merge(spliced, torch.ones(1)))[0, 0].detach()
    found = Projection(network.layers(2), 0)(frames.numpy())[-1]
    np.testing.assert_allclose(found, wanted.log_softmax(0) if hybrid else wanted, atol=1e-4)


def test_an_interrupted_run_on_tied_states_resumes_to_the_same_bytes(corpus, quick, tmp_path, monkeypatch):
    for module, name, value in (
        (trainer, "LEG", 2),
        (trainer, "SAMPLE_UTTERANCES", 20),
        (batches, "POOL", 10),
    ):
        monkeypatch.setattr(module, name, value)
    network = {
        "width": 8,
        "dilations": [1],
        "dimension": 4,
        "updates": 6,
        "batch_steps": 200,
        "realign_at": [0.34],
    }
    units, tree = {"kind": "triphone", "words": []}, {"leaves": 90, "fewest_steps": 10}
    recipe, learn, updates = (
        quick("words-en", units=units | {"phone_states": 2}, tree=tree, network=network),
        Learner.learn,
        [],
    )

    def interrupted_once(self, *arguments):
        updates.append(self.updates)
        if updates == [*range(6)]:
            raise KeyboardInterrupt
        return learn(self, *arguments)

    save_model(model := train(corpus, recipe, workers=1), tmp_path / "whole")
    monkeypatch.setattr(Learner, "learn", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        train(corpus, recipe, work=tmp_path / "work", workers=1)
    save_model(train(corpus, recipe, work=tmp_path / "work", workers=1), tmp_path / "resumed")
    assert updates[6:] == [4, 5] and model.gaussians.states == 91 and model.tree is not None
    assert (tmp_path / "whole").read_bytes() == (tmp_path / "resumed").read_bytes()


def test_fine_tuning_goes_on_from_the_first_runs_weights_in_its_own_conditions(corpus, tmp_path, monkeypatch):
    monkeypatch.setattr(trainer, "SAMPLE_UTTERANCES", 20)
    monkeypatch.setattr(batches, "POOL", 10)
    first = """calibration_utterances = 40
        gmm = { mixtures = 1, first_passes = 3 }
        augment = { warp = 0.2, quiet_share = 0.5 }
        network = { width = 8, dilations = [1], dimension = 4, updates = 4, batch_steps = 200, realign_at = [] }
    """

    def trained(second):
        (tmp_path / "r.toml").write_text(first + second)
        return train(corpus, tmp_path / "r.toml", work=tmp_path / "work", workers=1).gaussians.means

    plain, still = trained(""), trained("fine_tuning = { updates = 3, learning_rate = 0 }")
    moved = trained("fine_tuning = { updates = 3, augment = { quiet_share = 0 } }")
    assert (still == plain).all() and 0 < np.abs(moved - plain).max() < 0.01
    conditions = load_recipe(tmp_path / "r.toml").fine_tuning.augment
    assert (conditions.warp, conditions.quiet_share) == (0.2, 0)
