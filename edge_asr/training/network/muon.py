"""The Muon optimizer. `torch.optim.Muon` always works in bfloat16, which most CPUs only emulate."""

from itertools import groupby
from typing import Any

import torch

MOMENTUM = 0.95
NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)
ITERATIONS = 4


class Muon(torch.optim.Optimizer):
    """Momentum whose singular values are levelled, scaled so that it takes Adam's learning rates."""

    def __init__(self, matrices: list[torch.nn.Parameter], weight_decay: float, dtype: torch.dtype) -> None:
        super().__init__(matrices, {"lr": 0.0, "weight_decay": weight_decay})
        self._dtype = dtype

    @torch.no_grad()
    def step(self, closure: Any = None) -> None:  # type: ignore[override]
        for group in self.param_groups:
            for shape, run in groupby(group["params"], lambda matrix: matrix.shape):
                matrices = list(run)
                directions = _orthogonalized(torch.stack([self._ahead(matrix) for matrix in matrices]))
                for matrix, direction in zip(matrices, directions, strict=True):
                    matrix.mul_(1 - group["lr"] * group["weight_decay"])
                    matrix.sub_(direction, alpha=group["lr"] * 0.2 * max(shape) ** 0.5)

    def _ahead(self, matrix: Any) -> torch.Tensor:
        """Nesterov's momentum, at a norm of 1."""
        momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix))
        momentum.lerp_(matrix.grad, 1 - MOMENTUM)
        ahead = matrix.grad.lerp(momentum, MOMENTUM)
        return (ahead / (ahead.norm() + 1e-12)).to(self._dtype)


def _orthogonalized(matrices: torch.Tensor) -> torch.Tensor:
    if matrices.shape[1] > matrices.shape[2]:
        return _orthogonalized(matrices.mT).mT
    a, b, c = NEWTON_SCHULZ
    for _ in range(ITERATIONS):
        gram = matrices @ matrices.mT
        matrices = torch.baddbmm(matrices, torch.baddbmm(gram, gram, gram, beta=b, alpha=c), matrices, beta=a)
    return matrices
