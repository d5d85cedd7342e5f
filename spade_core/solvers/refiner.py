"""A second opinion on a repaired telephone call, by a small U-Net.

Behind a telephone's filter the marks are unsure, and the solvers err in ways that recur: a whole
syllable rises too far, or a top rises at the wrong end. This network sees the repair beside the
marks, and moves the marked samples once more. `docs/methods.md` has its card, and its plain
definition is in `resources/training/refiner/`.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spade_core.basics.weights import weights_at
from spade_core.samples.arrays import Floats
from spade_core.samples.bounds import Bounds

WEIGHTS = Path(__file__).with_name("refiner.npz")
BLOCK, OVERLAP = 4096, 512
FRAME, FEATURES, TERMS = 4, 9, 4
# The dilations of each level's blocks, on the way down and on the way up.
DOWN, UP = ((1, 2), (1, 3), (1, 3)), ((2, 1), (1,))
# Blocks that overlap add up to 1.
TAPER = np.interp(np.arange(BLOCK) + 0.5, (0, OVERLAP, BLOCK - OVERLAP, BLOCK), (0, 1, 1, 0))
# In Hz: near enough to the 8 kHz that it was trained at.
RATES = 7000, 10_000


class Question(NamedTuple):
    """What the network is given of a block. Samples are in rows, and count in `level`.

    Its answer weighs the `terms`, and their sum is how far each sample moves outwards, to its
    `side`. None comes back by more than its `room`.
    """

    features: Floats
    terms: Floats
    room: Floats
    sides: Floats
    level: float


def marks_of(gamma: Bounds) -> Floats:
    """The root of each sample's chance, with the sign of its side. A gap has no side, so 0."""
    sides = np.isinf(gamma.upper).astype(np.float32) - np.isinf(gamma.lower)
    return np.asarray(sides if gamma.chances is None else sides * np.sqrt(gamma.chances))


def question(y: Floats, x: Floats, marks: Floats, response: NDArray[np.complex128]) -> Question:
    """For the block `y`, with some `marks`, and its repair `x`. The filter had this `response`."""
    y, sides = np.where(marks, y, x), np.sign(marks)
    wave, trust = y - y.mean(), marks.astype(float) ** 4
    level = float(np.abs(wave) @ trust / trust.sum()) or 1.0
    wave, change = rows = np.array([wave, x - y]) / level
    heard, heard_change = np.fft.irfft(np.fft.rfft(rows) * at_block_length(response))
    slope, rise = np.diff(rows, prepend=rows[:, :1])
    signed = heard, 2 * heard_change, wave, 2 * change, marks, 2 * slope, 2 * (slope + rise)
    features = np.array([*signed, 2 * np.abs(change), np.abs(marks)], np.float32)
    terms = sides * np.array([change, np.full(BLOCK, 0.1), rise, np.roll(rise, -1)])
    room = np.maximum(sides * change, 0)
    return Question(features.T, terms.T.astype(np.float32), room.astype(np.float32), sides, level)


def at_block_length(response: NDArray[np.complex128]) -> NDArray[np.complex128]:
    return response[:: (len(response) - 1) // (BLOCK // 2)]


def refined(y: Floats, x: Floats, marks: Floats, response: NDArray[np.complex128]) -> Floats:
    """A better `x`: the mean over both polarities, which err differently. It stays in Γ."""
    moves = np.zeros(BLOCK)
    for sign in (1, -1):
        asked = question(sign * y, sign * x, sign * marks, response)
        moves += np.einsum("ij,ij->i", answer(asked.features), asked.terms) / 2
    return np.asarray(x + asked.level * np.sign(marks) * np.maximum(moves, -asked.room))


def answer(features: Floats) -> Floats:
    """The weight of each term. Layers have a row for each frame."""
    half = FRAME // 2
    x = np.pad(features, ((half, half), (0, 0))).reshape(-1, FRAME * FEATURES)
    x, skips = np.hstack([x[:-1], x[1:]]), []
    for level, dilations in enumerate(DOWN):
        x = _linear(f"pool.{level}", x.reshape(len(x) // FRAME, -1) if level else x)
        x = _blocks(f"down.{level}", dilations, x)
        skips.append(x)
    marks = features[:, -1].reshape(len(x), -1).mean(axis=1) + 1e-4
    x = x + np.maximum(_linear("whole", marks @ x / marks.sum()), 0)
    for level in reversed(range(len(UP))):
        x = skips[level] + _linear(f"spread.{level + 1}", x).reshape(skips[level].shape)
        x = _blocks(f"up.{level}", UP[level], x)
    early, late = np.hsplit(_linear("spread.0", x), 2)
    frames = np.pad(early, ((0, 1), (0, 0))) + np.pad(late, ((1, 0), (0, 0)))
    return np.asarray(frames.reshape(-1, TERMS)[half:-half])


def _blocks(name: str, dilations: tuple[int, ...], x: Floats) -> Floats:
    for index, step in enumerate(dilations):
        taps = np.zeros((len(x), 3, x.shape[1]), np.float32)
        taps[step:, 0], taps[:, 1], taps[:-step, 2] = x[:-step], x, x[step:]
        mixed = _linear(f"{name}.{index}.taps", taps.reshape(len(x), -1))
        x = x + _linear(f"{name}.{index}.back", np.maximum(mixed, 0))
    return x


def _linear(name: str, x: Floats) -> Floats:
    weights = weights_at(WEIGHTS)
    return np.asarray(x @ weights[f"{name}.weight"].T + weights[f"{name}.bias"])
