"""The models' weights: plain arrays under their names, in a format that runs no code."""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray


@cache
def weights_at(path: Path) -> dict[str, NDArray[np.float32]]:
    with np.load(path, allow_pickle=False) as stored:
        return {name: stored[name].astype(np.float32) for name in stored}
