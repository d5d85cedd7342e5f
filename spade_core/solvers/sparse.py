"""Two ways to a k-sparse approximation: hard thresholding and orthogonal matching pursuit."""

from collections.abc import Callable

import numpy as np

from spade_core.arrays import Floats
from spade_core.solvers.frames import Coefficients, Frame, row_norms

# An atom with less than this share outside the chosen ones' span is rounding noise.
_INDEPENDENT = 1e-3


def hard_threshold(frame: Frame, coefficients: Coefficients, k: int) -> Coefficients:
    """H_k: keep the k largest coefficients of each row and zero the rest."""
    if k >= frame.size:
        return coefficients
    magnitudes = frame.ranking(coefficients)
    cut = frame.size - k
    kth = np.partition(magnitudes, cut, axis=1)[:, cut, np.newaxis]
    keep = magnitudes >= kth
    if np.count_nonzero(keep) > k * len(keep):
        for row in np.flatnonzero(keep.sum(axis=1) > k):
            tied = np.flatnonzero(magnitudes[row] == kth[row])
            keep[row, tied[k - keep[row].sum() :]] = False
    return np.asarray(coefficients * keep)


def matching_pursuit(
    frame: Frame, targets: Floats, k: int, checkpoint: Callable[[], None]
) -> Floats:
    """Dz for the k-sparse z that orthogonal matching pursuit finds for each row of `targets`.

    The chosen atoms are kept orthonormal, so the least-squares fit is a running projection.
    `checkpoint` is called for each atom, since one pursuit can outlast a wish to cancel.
    """
    rows = np.arange(len(targets))
    basis = np.empty((len(targets), k * len(frame.phases), frame.length), targets.dtype)
    rest = targets.copy()
    chosen = 0
    for _ in range(k):
        checkpoint()
        correlations = frame.analyse(rest)
        best = frame.ranking(correlations).argmax(axis=1)
        for phase in frame.phases:
            unit = np.zeros_like(correlations)
            unit[rows, best] = phase
            atom = basis[:, chosen] = _orthonormalised(frame.synthesise(unit), basis[:, :chosen])
            rest -= atom * np.einsum("ij,ij->i", atom, rest)[:, np.newaxis]
            chosen += 1
    return targets - rest


def _orthonormalised(atoms: Floats, basis: Floats) -> Floats:
    """What each atom adds to its row's `basis`, at unit length; zero if it adds nothing."""
    overlaps = basis @ atoms[:, :, np.newaxis]
    novel = atoms - (overlaps.transpose(0, 2, 1) @ basis)[:, 0]
    lengths = row_norms(novel)
    lengths[lengths <= _INDEPENDENT * row_norms(atoms)] = np.inf
    return np.asarray(novel / lengths[:, np.newaxis])
