"""Take the repair of a telephone call through the refiner, block by block."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from threading import Event

import numpy as np

from spade_core.basics.threads import one_blas_thread, side_by_side
from spade_core.detection.clipping import ChannelClipping
from spade_core.detection.undoing.chain import Chain
from spade_core.detection.undoing.filters import Filter
from spade_core.detection.undoing.low_passes import TAPS
from spade_core.detection.undoing.resampling import Resampling
from spade_core.pipeline.tally import Tally
from spade_core.pipeline.work import Correction, Damaged
from spade_core.samples.arrays import Span, check, within
from spade_core.samples.patch import Patch
from spade_core.solvers.refiner import BLOCK, OVERLAP, RATES, TAPER, marks_of, refined

# A telephone leaves less than this share of the bass. Behind a milder filter nothing is gained.
_BASS_HZ, _MOST_BASS = 100, 0.55
# About a tenth of a second of work.
_BLOCKS_A_REPORT = 50


@dataclass(frozen=True)
class Refining:
    """The `flat` wave, and the filter of each of its channels that the refiner was trained for."""

    flat: Damaged
    filters: tuple[Filter | None, ...]

    @classmethod
    def if_a_call(cls, flat: Damaged, chain: Chain | Resampling) -> "Refining | None":
        if not isinstance(chain, Chain) or not RATES[0] <= flat.rate <= RATES[1]:
            return None
        # It was trained with no turns of the phase, and does better when it is not told of them.
        unturned = (found and Filter(found.weights) for found in chain.filters)
        each = zip(unturned, flat.clipping.channels, strict=True)
        filters = tuple(found if _suits(found, one, flat.rate) else None for found, one in each)
        return cls(flat, filters) if any(filters) else None

    @staticmethod
    def context(span: Span) -> Span:
        """What must be repaired first: the blocks that reach any run which reaches the `span`."""
        return max(span[0] - 2 * BLOCK, 0), span[1] + 2 * BLOCK

    @one_blas_thread()
    def patch(
        self,
        first: Patch,
        span: Span | None,
        max_rise: float,
        jobs: int,
        cancel: Event | None,
        done: Callable[[float], None] | None = None,
    ) -> Patch:
        """The `first` repair, refined. The blocks lie where they do whatever the `span`.

        `done` is told the share of them that is finished.
        """
        tally = Tally(self.flat, span)
        every = range(-OVERLAP, len(self.flat.samples), BLOCK - OVERLAP)
        starts = [start for start in every if tally.needs((start, start + BLOCK))]
        blocks = side_by_side(partial(self._block, first, cancel), starts, jobs)
        for count, corrections in enumerate(blocks, 1):
            tally.add(corrections, None)
            if done and (count % _BLOCKS_A_REPORT == 0 or count == len(starts)):
                done(count / len(starts))
        return tally.patch(max_rise)

    def _block(self, first: Patch, cancel: Event | None, start: int) -> list[Correction]:
        check(cancel)
        corrections = []
        for index, found in enumerate(self.filters):
            positions = self.flat.clipping.positions[index]
            clipped = within(positions, start, start + BLOCK)
            if clipped.start == clipped.stop:
                continue
            y, gamma = self.flat.excerpt(index, start, start + BLOCK)
            x, own = y.astype(float), within(first.positions[index], start, start + BLOCK)
            x[first.positions[index][own] - start] = first.values[index][own]
            if found and (marks := marks_of(gamma)).any():
                x = refined(y, x, marks, found.response)
            changes = np.take(TAPER * (x - y), positions[clipped] - start)
            corrections.append(Correction(index, clipped, changes))
        return corrections


def _suits(found: Filter | None, channel: ChannelClipping, rate: float) -> bool:
    if found is None or not channel.is_guessed:
        return False
    return bool(abs(found.response[round(2 * TAPS * _BASS_HZ / rate)]) < _MOST_BASS)
