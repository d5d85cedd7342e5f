"""Round tops that the network has traced, and a curve that is undone around them."""

from dataclasses import dataclass, replace

import numpy as np

from spade_core.detection.locating.peaks import CELL
from spade_core.detection.locating.tops import SURE, highest_around
from spade_core.detection.locating.traced import TracedRail
from spade_core.detection.rails import Cause, Marks, Rail
from spade_core.detection.undoing.saturation import SoftRail
from spade_core.samples.arrays import Floats, padded, within

# In cells: how far from a top the curve is undone, and from a peak that cannot have met it.
_REACH, _CLEARANCE = 1, 3
# Noise does not lift a top to so many times the ceiling.
_BEYOND = 1.3


@dataclass(frozen=True, kw_only=True, eq=False)
class RoundedRail(TracedRail):
    """The `curve` spares healthy takes. With another cause, only the traced tops are marked."""

    curve: SoftRail

    @classmethod
    def of(cls, traced: Rail, curve: SoftRail) -> "RoundedRail":
        return replace(cls(**vars(traced), curve=curve), cause=curve.cause)

    def marks(self, channel: Floats, side: int, chunk: slice) -> Marks:
        if self.cause is not Cause.SATURATED:
            return super().marks(channel, side, chunk)
        frames, least, most, _ = self.curve.marks(channel, side, chunk)
        # Noise, or an error of the filter, takes a long top under the knee here and there.
        found = self.trace.candidates()[side]
        own = within(found.frames, chunk.start, chunk.stop)
        most = np.where(np.isin(frames, found.frames[own][found.chances[own] > SURE]), np.inf, most)
        shares = np.interp(frames, *self._saturated_cells(channel, side, chunk))
        # The correction fades, since a step in it would click.
        heights, some = side * channel[frames], shares > 0
        least = np.where(shares < 1, heights + shares * (least - heights), least)
        return Marks(frames[some], least[some], np.where(shares < 1, least, most)[some])

    def _saturated_cells(self, channel: Floats, side: int, chunk: slice) -> tuple[Floats, Floats]:
        """The middle of each cell around the `chunk`, and whether the curve holds there."""
        first, last = chunk.start // CELL - _CLEARANCE - 1, chunk.stop // CELL + _CLEARANCE + 2
        cells, span = np.arange(first, last), (CELL * first, CELL * last)
        tops = np.zeros(len(cells), bool)
        for found in self.trace.candidates().values():
            own = within(found.frames, *span)
            tops[found.frames[own][found.chances[own] > SURE] // CELL - first] = True
        heights = side * (padded(channel, *span).reshape(-1, CELL) - self.curve.middle)
        beyond = heights.max(axis=1) > _BEYOND * self.curve.level
        holds = highest_around(tops, _REACH) & ~highest_around(beyond, _CLEARANCE)
        return CELL * (cells + 0.5), holds.astype(float)
