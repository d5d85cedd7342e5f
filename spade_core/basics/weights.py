"""The models' weights: plain arrays under their names, in a format that runs no code.

A file holds the `layout`, which is each name with its shape as JSON, and all `values` end to end in
half precision. NumPy takes many times as long to open the same as hundreds of small arrays.
"""

import json
import math
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from threading import Lock
from typing import Any

import numpy as np
from numpy.typing import NDArray

Weights = dict[str, NDArray[np.float32]]

# Workers start together, and would each read the file.
_reading = Lock()


def weights_at(path: Path) -> Weights:
    """Read once, and shared by all callers."""
    with _reading:
        return _kept(path)


def read_weights(path: Path) -> Weights:
    with np.load(path, allow_pickle=False) as stored:
        shapes, values = json.loads(stored["layout"].tobytes()), stored["values"].astype(np.float32)
    parts = np.split(values, np.cumsum([math.prod(shape) for shape in shapes.values()])[:-1])
    return {name: part.reshape(shapes[name]) for name, part in zip(shapes, parts, strict=True)}


def write_weights(path: Path, weights: Mapping[str, NDArray[Any]]) -> None:
    layout = json.dumps({name: array.shape for name, array in weights.items()}).encode()
    values = np.concatenate([array.ravel() for array in weights.values()]).astype(np.float16)
    np.savez(path, layout=np.frombuffer(layout, np.uint8), values=values)


_kept = cache(read_weights)
