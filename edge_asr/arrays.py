"""Short names for the arrays that pass between stages."""

import numpy as np
from numpy.typing import NDArray

Pcm = NDArray[np.int16]
Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Indices = NDArray[np.int32]

Chain = tuple[int, ...]
"""The HMM states that say a word or a part of one, in order."""
