"""One network with its loss and its optimizers, which can be saved and taken up again."""

from pathlib import Path

import numpy as np
import safetensors.torch
import torch

from edge_asr.arrays import Floats
from edge_asr.io.atomic import write_atomically
from edge_asr.training.data.aligned import TEACHER_COST_STEPS
from edge_asr.training.network.batches import Batch
from edge_asr.training.network.module import Network
from edge_asr.training.network.muon import Muon
from edge_asr.training.network.sequence import aligned_posteriors, free_posteriors
from edge_asr.training.precision import fastest_float

WARM_UP_UPDATES = 200
DECAY_SHARE = 0.7  # the learning rate falls to zero over this last share of the run
LEAST_LIKELIHOOD = 1e-10  # keeps forward-backward clear of underflow


class Learner:
    def __init__(self, network: Network) -> None:
        self.device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
        self.network = network.to(self.device)
        self.options = network.options
        self.updates = 0
        self._dtype = fastest_float(self.device) if self.options.bf16 else torch.float32
        named = dict(network.named_parameters())
        matrices = [named.pop(name) for name in list(named) if name.endswith("linear.weight")]
        filters = [named.pop(name) for name in list(named) if name.endswith("filters")]
        decay = self.options.weight_decay
        rest = [
            {"params": filters, "weight_decay": decay},
            {"params": list(named.values()), "weight_decay": 0.0},
        ]
        self.optimizers = [
            Muon(matrices, decay, self._dtype),
            torch.optim.AdamW(rest, betas=(0.9, 0.98), fused=True),
        ]

    def learn(self, batch: Batch, bigram: Floats, priors: Floats) -> float:
        """Make one update, and return minus the log posterior of the alignment before it."""
        options, network = self.options, self.network
        spliced, ages = self._tensor(batch.spliced), self._tensor(batch.ages)
        with torch.autocast(self.device.type, torch.bfloat16, enabled=self._dtype == torch.bfloat16):
            observations = network(spliced, ages)
        observations = observations.index_select(0, torch.nonzero(ages >= options.delay)[:, 0])
        logits = network.logits(observations)
        with torch.no_grad():
            posteriors = logits.softmax(1)
            likelihoods = np.maximum(posteriors.cpu().numpy() / priors, np.float32(LEAST_LIKELIHOOD))
            aligned = self._tensor(aligned_posteriors(likelihoods, bigram, batch.ends, batch.labels))
            # Every loss has the same form of gradient: what the network believes, less what is wanted.
            error = posteriors - aligned
            if batch.teacher_costs.size:
                taught = (self._tensor(batch.teacher_costs) / -TEACHER_COST_STEPS).softmax(1)
                error.lerp_(posteriors - taught, options.distillation)
            if options.mmi:
                error.lerp_(
                    self._tensor(free_posteriors(likelihoods, bigram, batch.ends)) - aligned, options.mmi
                )
        pull = (observations - aligned @ network.means).square().sum()
        torch.autograd.backward([logits, options.pull / len(logits) * pull], [error / len(logits), None])
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0, foreach=True)

        self.updates += 1
        left = 1 - (self.updates - 1) / options.updates
        rate = options.learning_rate * min(self.updates / WARM_UP_UPDATES, left / DECAY_SHARE, 1)
        for optimizer in self.optimizers:
            for group in optimizer.param_groups:
                group["lr"] = rate
            optimizer.step()
            optimizer.zero_grad()
        return -float((aligned * posteriors).sum(1).clamp_(min=LEAST_LIKELIHOOD).log_().mean())

    def _tensor(self, array: np.ndarray) -> torch.Tensor:
        return torch.from_numpy(array).to(self.device)

    def save(self, path: Path) -> None:
        tensors = {f"network/{name}": value for name, value in self.network.state_dict().items()}
        for number, optimizer in enumerate(self.optimizers):
            for parameter, state in optimizer.state_dict()["state"].items():
                tensors |= {f"{number}/{parameter}/{name}": value for name, value in state.items()}
        write_atomically(path, safetensors.torch.save(tensors | {"updates": torch.tensor(self.updates)}))

    def restore(self, path: Path) -> None:
        tensors = safetensors.torch.load(path.read_bytes())
        self.updates = int(tensors.pop("updates"))
        weights, states = {}, [optimizer.state_dict() for optimizer in self.optimizers]
        for key, value in tensors.items():
            owner, *place = key.split("/")
            if owner == "network":
                weights[place[0]] = value
            else:
                states[int(owner)]["state"].setdefault(int(place[0]), {})[place[1]] = value.clone()
        self.network.load_state_dict(weights)
        for optimizer, state in zip(self.optimizers, states, strict=True):
            optimizer.load_state_dict(state)
