"""A quick look at single moments of a recording, each in the channel that is loudest there."""

from collections.abc import Sequence
from threading import Event

import numpy as np

from spade_core.basics.threads import side_by_side
from spade_core.detection.locating.bandwidth import are_calls
from spade_core.detection.locating.network import NARROWBAND, Network, network_for
from spade_core.detection.locating.peaks import CELL, Peaks
from spade_core.detection.undoing.resampling import PHONE_RATE
from spade_core.samples.arrays import Floats, Positions, check, padded

_AT_ONCE = 24


class Glimpses:
    """Moments are given as cells. Verdicts are as in `Network.look`."""

    def __init__(
        self, channels: Sequence[Peaks], rate: float, threads: int, cancel: Event | None
    ) -> None:
        self._channels, self._rate, self._cancel = channels, rate, cancel
        self._network = network_for(rate, threads)
        self._loudest = np.argmax([peaks.cell_swings() for peaks in channels], axis=0)
        self._verdicts = np.full(len(self._loudest), np.nan)

    def verdicts(self, cells: Positions) -> Floats:
        network = self._network

        def look(some: Positions) -> Floats:
            return self._seen(self._rows(some, CELL // min(network.oversampling, 2)), network)

        batches = _batches(cells[np.isnan(self._verdicts[cells])])
        for some, seen in zip(batches, side_by_side(look, batches, network.threads), strict=True):
            self._verdicts[some] = seen
        return self._verdicts[cells]

    def verdicts_on_a_call(self, cells: Positions) -> Floats:
        """Only a telephone's weights know a call's tops."""
        rows = self._rows(cells, round(CELL / 4 * self._rate / PHONE_RATE))
        return self._seen(np.fft.irfft(np.fft.rfft(rows), CELL // 2), NARROWBAND)

    def are_narrow(self, cells: Positions) -> np.ndarray:
        """Whether each has a telephone's band."""
        windows = (self._rows(some, CELL)[:, np.newaxis] for some in _batches(cells))
        return np.concatenate([np.zeros(0, bool), *(are_calls(one, self._rate) for one in windows)])

    def _rows(self, cells: Positions, reach: int) -> Floats:
        check(self._cancel)
        channels = (self._channels[index].channel for index in self._loudest[cells])
        middles = zip(channels, CELL * cells + CELL // 2, strict=True)
        rows = np.array([padded(channel, at - reach, at + reach) for channel, at in middles])
        return np.asarray(rows - rows.mean(axis=1, keepdims=True))

    def _seen(self, rows: Floats, network: Network) -> Floats:
        # At one level, so that none hides its neighbour.
        even = rows / (np.abs(rows).max(axis=1, keepdims=True) + 1e-30)
        _, verdicts = network.look(even.astype(np.float32).ravel(), self._cancel)
        return np.asarray(verdicts.reshape(len(rows), -1).max(axis=1))


def _batches(cells: Positions) -> list[Positions]:
    return [cells[first : first + _AT_ONCE] for first in range(0, len(cells), _AT_ONCE)]
