"""What the network's own CPU kernels share. NumPy has no bfloat16, so they take its bits as int16.

Flat arrays with unsigned indices let the compiler vectorize them, which makes them ten times as fast.
"""

from typing import Any

import numpy as np
import torch
from numba import njit, types
from numba.extending import overload

kernel = njit(cache=True, fastmath=True, error_model="numpy")


def flat(tensor: torch.Tensor) -> np.ndarray:
    tensor = tensor.detach().view(-1)
    return (tensor.view(torch.int16) if tensor.dtype == torch.bfloat16 else tensor).numpy()


def widened(value: Any) -> Any:
    """As float32."""


def narrowed(value: Any, like: np.ndarray) -> Any:
    """In the format of `like`."""


@overload(widened)
def _widened_for(value):  # type: ignore[no-untyped-def]  # numba compares signatures, annotations too
    if isinstance(value, types.Float):
        return lambda value: value
    return lambda value: np.int32(value << 16).view(np.float32)


@overload(narrowed)
def _narrowed_for(value, like):  # type: ignore[no-untyped-def]
    if isinstance(like.dtype, types.Float):
        return lambda value, like: value
    return lambda value, like: np.int32(np.float32(value).view(np.int32) + 0x8000) >> 16
