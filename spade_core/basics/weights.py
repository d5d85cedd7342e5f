"""The models' weights: plain arrays under their names, in a format that runs no code."""

from functools import cache
from pathlib import Path
from threading import Lock

import numpy as np
from numpy.typing import NDArray

# Workers start together, and would each read the file.
_reading = Lock()


def weights_at(path: Path) -> dict[str, NDArray[np.float32]]:
    with _reading:
        return _read(path)


@cache
def _read(path: Path) -> dict[str, NDArray[np.float32]]:
    with np.load(path, allow_pickle=False) as stored:
        return {name: stored[name].astype(np.float32) for name in stored}
