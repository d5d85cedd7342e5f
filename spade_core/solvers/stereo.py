"""Turn a pair of channels so that what they share lies in one, and little is left in the other."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spade_core import kernels
from spade_core.samples.arrays import Floats


class Turn(NamedTuple):
    """A rotation for each bin. The phase of its sine is a delay between the channels."""

    cos: Floats
    sin: NDArray[np.complex64]


UNTURNED = Turn(np.empty(0, np.float32), np.empty(0, np.complex64))


def principal_axes(signal: Floats) -> Floats:
    """The one rotation that leaves the rows of `signal` uncorrelated."""
    # A product of matrices is slow on so few rows.
    return np.asarray(np.linalg.eigh(np.vecdot(signal[:, np.newaxis], signal))[1].T)


def joint_turn(pair: Floats, bins: int) -> Turn:
    """On to the principal axes, in all bins alike."""
    cos, sin = principal_axes(pair)[-1]
    return Turn(np.full(bins, cos, np.float32), np.full(bins, sin, np.complex64))


def turn_by_tone(spectra: Floats, turn: Turn, floor: float) -> Turn:
    """Follows each instrument's place and delay, in `spectra` that are seen through `turn`.

    Coefficients under `floor` have little say.
    """
    sums = np.zeros(spectra.shape[2:], np.float32), np.zeros_like(spectra[0, 0, :, 0], order="C")
    kernels.fourier.likeness(spectra, floor, *sums)
    cross, lead = (each @ np.ones(kernels.LANES, np.float32) for each in sums)
    shared = cross[:, 0] + 1j * cross[:, 1]
    if len(turn.cos):
        cos, sin = turn
        shared, lead = (
            cos * sin * lead + cos**2 * shared - sin**2 * shared.conj(),
            (cos**2 - np.abs(sin) ** 2) * lead - 4 * cos * (shared * sin.conj()).real,
        )
    # A tone spreads over three bins.
    shared, lead = (np.convolve(each, np.ones(3, np.float32))[1:-1] for each in (shared, lead))
    angle = np.arctan2(2 * np.abs(shared), lead) / 2
    return Turn(np.cos(angle), np.sin(angle) * np.exp(1j * np.angle(shared)))
