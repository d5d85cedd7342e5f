"""Flat tops that are meant: square waves, straight lines and sums of a few tones."""

import numpy as np

from spade_core.detection.locating.peaks import CELL, Peaks

_EXCERPTS = 64
_JUMP = 0.25
_STILL = 0.002
# Even noise at twenty times the level is caught on its way across more often than this.
_CROSSINGS_PER_JUMP = 0.06
# A few square waves together.
_RESTLESS, _FEW_STEPS = 0.1, 16
_BETWEEN_RAILS = 0.05
_FEW_TONES = 5
# As a share of the strongest: in a fine recording, and in the coarsest.
_FAINTEST_TONE = 0.003, 0.1


def is_stepped(peaks: Peaks, cells: np.ndarray) -> bool:
    """Whether the wave in `cells` only jumps and rests. Clipped sound slopes between its rails."""
    rows = peaks.excerpts(cells, _EXCERPTS, CELL)
    moves = np.diff(rows) / np.abs(rows - peaks.mean).max(axis=1, keepdims=True)
    moving = np.abs(moves) > _STILL
    if np.mean(moving) < _RESTLESS and len(np.unique(rows)) <= _FEW_STEPS:
        return True
    sloped = np.count_nonzero(moving[:, 1:] & moving[:, :-1] & (moves[:, 1:] * moves[:, :-1] > 0))
    return bool(sloped < _CROSSINGS_PER_JUMP * np.count_nonzero(np.abs(moves) > _JUMP))


def is_square(peaks: Peaks) -> bool:
    """Whether the loud parts are steps, or hardly ever between their rails."""
    loud = _loud_cells(peaks)
    heights = np.abs(peaks.excerpts(loud, _EXCERPTS, CELL) - peaks.mean)
    between = heights < heights.mean(axis=1, keepdims=True) / 2
    return bool(between.mean() < _BETWEEN_RAILS) or is_stepped(peaks, loud)


def is_geometric(peaks: Peaks) -> bool:
    """Whether the loud parts are square, or straight lines."""
    rows = peaks.excerpts(_loud_cells(peaks), _EXCERPTS, CELL)
    bent = np.abs(np.diff(rows, 2)) > _STILL * np.abs(np.diff(rows)).mean()
    return bool(bent.mean() < _BETWEEN_RAILS) or is_square(peaks)


def resting_height(peaks: Peaks, side: int) -> float:
    """Where the loud parts of a square wave lie, under any ringing."""
    heights = side * peaks.excerpts(_loud_cells(peaks), _EXCERPTS, CELL)
    return float(np.median(heights[heights >= heights.mean()]))


def is_a_few_tones(peaks: Peaks) -> bool:
    """Whether the loud parts are a handful of tones, which can add up to any shape.

    Clipping would have added many more.
    """
    rows = peaks.excerpts(_loud_cells(peaks), 5, 8 * CELL) - peaks.mean
    window = np.blackman(rows.shape[1])
    spectra = np.abs(np.fft.rfft(rows * window))
    # Rounding adds tones of its own, of up to half a step. A voice's may all be weaker.
    floors = np.clip(peaks.step * window.sum() / 4, *np.outer(_FAINTEST_TONE, spectra.max(axis=1)))
    middle = spectra[:, 1:-1]
    tones = (middle > spectra[:, :-2]) & (middle >= spectra[:, 2:]) & (middle > floors[:, None])
    return bool(np.mean(tones.sum(axis=1) <= _FEW_TONES) > 0.5)


def _loud_cells(peaks: Peaks) -> np.ndarray:
    cells = np.maximum(peaks.cell_tops[1] - peaks.mean, peaks.cell_tops[-1] + peaks.mean)
    # A click does not set what counts as loud, even if it is split between two cells of a few.
    loud = min(np.quantile(cells, 0.99), np.sort(cells)[-3:][0]) or cells.max()
    return np.asarray((cells >= 0.75 * loud) & (cells > 0))
