"""A rail is what stopped one side of one channel. Each kind knows which samples it touched.

Rails work in heights: the samples times their side, 1 or -1, so that outwards is always up.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from threading import Event
from typing import NamedTuple

import numpy as np

from spade_core.detection.locating.peaks import Peaks
from spade_core.samples.arrays import Floats, Positions

# The evidence for a flat top that may well be meant: enough to mention, too little to act on.
DOUBTFUL = 0.7
WORTH_A_MENTION = 0.5
# As shares of the level: the ripple on a blurred top where it cannot be measured, and at the most.
USUAL_RIPPLE, WIDEST_MARGIN = 0.1, 0.35
# Tops that stray by more than this share of their level are blurred.
CLEAN_TOPS = 0.003


class Cause(Enum):
    """What happened: the kind that it counts as, how to say it of a level, and what followed."""

    FLAT = "hard", "Clipped at {}"
    DITHERED = "hard", "Clipped at {}", "dithered"
    MOVING = "hard", "Clipped at a level that changes, around {}"
    FILTERED = "hard", "Clipped near {}"
    FLIPPED = "hard", "Clipped at {}, with peaks flipped to the opposite side"
    WRAPPED = "hard", "Overflowed at {}, so that the peaks wrap around"
    BLURRED = "blurred", "Clipped at {}", "compressed or resampled, or mixed with other sound"
    SATURATED = "soft", "Saturated softly towards {}"

    @property
    def kind(self) -> str:
        return str(self.value[0])

    def describe(self, level: str, chain: Sequence[str] = ()) -> str:
        """`chain` names the filter or mix that came after. Behind those, a level means little."""
        _, clipping, *last = self.value
        alone = "Saturated softly" if self is Cause.SATURATED else "Clipped"
        return ", then ".join([alone, *chain] if chain else [clipping.format(level), *last])


class Marks(NamedTuple):
    """Damaged frames, with the least and the most that their true heights can be.

    `chances` are as in `Bounds`.
    """

    frames: Positions
    least: Floats
    most: Floats
    chances: Floats | None = None

    @classmethod
    def open_ended(cls, frames: Positions, least: Floats, chances: Floats | None = None) -> "Marks":
        return cls(frames, least, np.full_like(least, np.inf), chances)


@dataclass(frozen=True, kw_only=True, eq=False)
class Rail:
    """A fixed level. `evidence` is 1 where it is just convincing.

    Samples within `margin` under the level count as clipped too. A plateau `may_be_a_clamp` on
    earlier clipping where flat tops seem to lie off it.
    """

    level: float
    cause: Cause = Cause.FLAT
    evidence: float = np.inf
    margin: float = 0.0
    may_be_a_clamp: bool = False

    def widened(self, factor: float) -> "Rail":
        """The same rail with `factor` times the margin, where the margin is a judgement."""
        return replace(self, margin=factor * self.margin)

    def prepare(self, cancel: Event | None) -> None:
        """Do any long work that `marks` needs."""

    def cells(self, peaks: Peaks, side: int) -> Positions:
        """The cells whose clipping it accounts for."""
        return np.flatnonzero(peaks.cell_tops[side] >= self.level - self.margin)

    def marks(self, channel: Floats, side: int, chunk: slice) -> Marks:
        heights = side * channel[chunk]
        frames = np.flatnonzero(heights >= self.level - self.margin)
        # Over a blurred level is noise. Over one set by hand is what is left of the peak.
        least = np.minimum(heights[frames], self.level if self.margin else np.inf)
        return Marks.open_ended(chunk.start + frames, least)


def blurred(level: float, noise: float = 0, evidence: float = np.inf) -> Rail:
    margin = min(max(3 * noise, USUAL_RIPPLE), WIDEST_MARGIN) * level
    return Rail(level=level, margin=margin, cause=Cause.BLURRED, evidence=evidence)
