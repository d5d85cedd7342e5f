"""The stretches of a recording that are worth a look of their own.

A guest who clipped, and was then mixed under a host, has none of the recording's highest peaks.
"""

import math
from collections.abc import Sequence
from threading import Event

import numpy as np

from spade_core.basics.threads import side_by_side
from spade_core.detection.locating.bandwidth import are_calls
from spade_core.detection.locating.network import Network
from spade_core.detection.locating.peaks import CELL, SIDES, Peaks
from spade_core.detection.locating.tops import highest_around
from spade_core.samples import spill
from spade_core.samples.arrays import Floats, Positions, check, chunks, padded

_SECONDS, _MOST, _AT_ONCE = 0.5, 2400, 32
# As a share of the loudest stretch. The network is deaf to level, and finds tops in any pause.
_AUDIBLE = 0.05
# Verdicts, as log-odds: what few healthy stretches reach, and how far under the usual one of the
# clipped stretches another may lie.
_SUSPECT, _LEEWAY = 4, 4
_FEWEST = 2
# How far a filter or automatic gain lifts the peaks of one clipped stretch over the usual ones.
_HIGHEST = 1.7
# In stretches: so far from one that surely clipped, a lighter clipping is still looked for.
_REACH = 2


class Stretches:
    """About half a second each. They part in the pauses, as speakers and splices do.

    A glimpse of each one's loudest moment marks those `of_a_call`, and those that look `clipped`.
    """

    def __init__(
        self, channels: Sequence[Peaks], network: Network, rate: float, cancel: Event | None
    ) -> None:
        self._channels, self._network, self._rate, self._cancel = channels, network, rate, cancel
        swings = np.array([peaks.cell_tops[1] + peaks.cell_tops[-1] for peaks in channels])
        self._firsts = _quietest_cells(swings.max(axis=0), rate)
        parts = np.split(swings, self._firsts[1:], axis=1)
        self._loudest = self._firsts + np.array([part.argmax(axis=1) for part in parts]).T
        sizes = np.maximum.reduceat(swings, self._firsts, axis=1)
        audible = sizes > _AUDIBLE * sizes.max()
        verdicts, narrow = np.stack(list(map(self._judged, range(len(channels)))), axis=1) * audible
        worst = int(np.maximum(verdicts - _SUSPECT, 0).sum(axis=1).argmax())
        self.clipped = self._clipped(channels[worst], verdicts[worst])
        self.of_a_call = _of_a_call(narrow[worst] > 0, audible[worst])

    def alone(self, samples: Floats, kept: np.ndarray) -> Floats:
        """The `samples`, with silence in all but the `kept` stretches.

        It lies at their own offset, since undoing a low cut would magnify any step.
        """
        cells = kept.repeat(np.diff(self._firsts, append=math.ceil(len(samples) / CELL)))

        def kept_in(chunk: slice) -> np.ndarray:
            return np.asarray(cells[np.arange(chunk.start, chunk.stop) // CELL])

        total, count = np.zeros(samples.shape[1]), 0
        for chunk in chunks(len(samples), self._cancel):
            own = samples[chunk][kept_in(chunk)]
            total, count = total + own.sum(axis=0, dtype=float), count + len(own)
        result = spill.zeros(samples.shape, samples.dtype)
        for chunk in chunks(len(samples), self._cancel):
            result[chunk] = np.where(kept_in(chunk)[:, np.newaxis], samples[chunk], total / count)
        return result

    def _judged(self, index: int) -> Floats:
        """In two rows: each glimpse's verdict, and whether its band is a telephone's."""
        channel, reach = self._channels[index].channel, CELL // min(self._network.oversampling, 2)

        def look(middles: Positions) -> Floats:
            check(self._cancel)
            rows = np.array([padded(channel, at - reach, at + reach) for at in middles])
            # At one level, so that none hides its neighbour.
            rows -= rows.mean(axis=1, keepdims=True)
            rows /= np.abs(rows).max(axis=1, keepdims=True) + 1e-30
            verdicts = self._network.look(rows.astype(np.float32).ravel())[1].reshape(len(rows), -1)
            return np.array([verdicts.max(axis=1), are_calls(rows[:, np.newaxis], self._rate)])

        middles = CELL * self._loudest[index] + CELL // 2
        parts = np.array_split(middles, math.ceil(len(middles) / _AT_ONCE))
        return np.hstack(list(side_by_side(look, parts, self._network.threads)))

    def _clipped(self, peaks: Peaks, verdicts: Floats) -> np.ndarray:
        """None are chosen where no other sound is as loud, for then nothing hid them."""
        weights = np.exp(verdicts / 2) * (verdicts > _SUSPECT)
        if np.count_nonzero(weights) < _FEWEST:
            return np.zeros(len(verdicts), bool)
        flat = verdicts > max(_SUSPECT, _median(verdicts, weights) - _LEEWAY)
        louder = np.zeros_like(flat)
        for side in SIDES:
            heights = np.maximum.reduceat(peaks.cell_tops[side], self._firsts) - side * peaks.mean
            level = _median(heights, weights)
            exact = np.count_nonzero(flat & (heights == level)) > 1
            flat &= heights <= (1 if exact else _HIGHEST) * level
            louder |= heights > level
        kept = flat | (highest_around(flat, _REACH) & ~louder)
        return np.asarray(kept & (louder & ~kept).any())


def _of_a_call(narrow: np.ndarray, audible: np.ndarray) -> np.ndarray:
    """One dull vowel is no call. None are chosen where all the sound is narrow."""
    kept = np.zeros_like(narrow)
    heard = np.pad(narrow[audible], 1)
    kept[audible] = heard[1:-1] & (heard[:-2] | heard[2:]) & (not narrow[audible].all())
    return np.asarray(kept | (highest_around(kept, 1) & ~audible))


def _quietest_cells(swings: Floats, rate: float) -> Positions:
    cells = max(math.ceil(_SECONDS * rate / CELL), len(swings) // _MOST)
    rows = np.pad(swings, (0, -len(swings) % cells), constant_values=np.inf).reshape(-1, cells)
    return np.union1d(0, cells * np.arange(len(rows)) + rows.argmin(axis=1))


def _median(values: Floats, weights: Floats) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))
