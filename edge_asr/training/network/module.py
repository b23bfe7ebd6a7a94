"""The compact network as PyTorch trains it, and its conversion to plain layers and Gaussians."""

import numpy as np
import torch
from torch import nn

from edge_asr.arrays import Floats
from edge_asr.model.projection import Layer, Projection
from edge_asr.training.network.batch_norm import normalized_relu
from edge_asr.training.network.depthwise import depthwise
from edge_asr.training.recipe import NetworkOptions


class Normalized(nn.Module):
    """A full layer with a ReLU and batch normalization, which folds into the weights afterwards."""

    def __init__(self, inputs: int, outputs: int, gain: float = 1.0) -> None:
        super().__init__()
        self.linear = nn.Linear(inputs, outputs, bias=False)
        self.norm = nn.BatchNorm1d(outputs, momentum=0.02)
        nn.init.constant_(self.norm.weight, gain)

    def forward(self, inputs: torch.Tensor, skipped: torch.Tensor | None = None) -> torch.Tensor:
        sums = self.linear(inputs)
        return normalized_relu(self.norm, sums, torch.zeros_like(sums) if skipped is None else skipped)

    def folded(self, taps: int) -> tuple[Floats, Floats]:
        mean, variance = self.norm.get_buffer("running_mean"), self.norm.get_buffer("running_var")
        gain = self.norm.weight / torch.sqrt(variance + self.norm.eps)
        weights = _array(self.linear.weight * gain[:, None])
        return weights.reshape(len(weights), taps, -1), _array(self.norm.bias - gain * mean)


class Block(nn.Module):
    def __init__(self, width: int, taps: int, dilation: int) -> None:
        super().__init__()
        self.dilation = dilation
        self.filters = nn.Parameter(torch.randn(taps, width) / taps**0.5)
        self.mix = Normalized(width, width, gain=0.5)

    def forward(self, inputs: torch.Tensor, ages: torch.Tensor) -> torch.Tensor:
        return self.mix(depthwise(inputs, self.filters, ages, self.dilation), inputs)

    def layers(self) -> list[Layer]:
        # Each filter's size moves into the next layer, so that all channels use the same integer range.
        filters = _array(self.filters).T
        sizes = np.linalg.norm(filters, axis=1) + np.float32(1e-6)
        weights, bias = self.mix.folded(1)
        return [
            Layer(
                (filters / sizes[:, None])[:, :, None],
                np.zeros_like(bias),
                dilation=self.dilation,
                groups=len(bias),
            ),
            Layer(weights * sizes, bias, relu=True, skip=2),
        ]


class Network(nn.Module):
    """Spliced frames to a short vector, and one unit-variance Gaussian a state to score it."""

    def __init__(self, channels: int, stride: int, states: int, options: NetworkOptions) -> None:
        super().__init__()
        self.stride, self.options = stride, options
        self.entry = Normalized(options.input_taps * channels, options.width)
        self.blocks = nn.ModuleList(Block(options.width, options.taps, d) for d in options.dilations)
        self.exit = nn.Linear(options.width, options.dimension)
        self.means = nn.Parameter(torch.randn(states, options.dimension) * 0.3)
        self.biases = nn.Parameter(torch.zeros(states))

    def forward(self, spliced: torch.Tensor, ages: torch.Tensor) -> torch.Tensor:
        """Call it under `torch.autocast` for bfloat16; the observations are float32 all the same."""
        values = self.entry(spliced)
        for block in self.blocks:
            values = block(values, ages)
        return nn.functional.linear(values, self.exit.weight).float() + self.exit.bias

    def logits(self, observations: torch.Tensor) -> torch.Tensor:
        """The Gaussians' scores, less the term that all states share."""
        return torch.addmm(self.biases - 0.5 * self.means.square().sum(1), observations, self.means.T)

    def projection(self) -> Projection:
        layers = [Layer(*self.entry.folded(self.options.input_taps), stride=self.stride, relu=True)]
        layers += [layer for block in self.blocks if isinstance(block, Block) for layer in block.layers()]
        layers.append(Layer(_array(self.exit.weight)[:, None, :], _array(self.exit.bias)))
        return Projection(tuple(layers), self.options.delay)

    def gaussians(self) -> tuple[Floats, Floats]:
        return _array(self.means), _array(self.biases)


def _array(tensor: torch.Tensor) -> Floats:
    return tensor.detach().cpu().numpy().copy()
