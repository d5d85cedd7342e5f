"""Whether an exact plateau is all of the clipping. It may be a clamp, or the highest of several."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spade_core.detection.locating.peaks import Peaks
from spade_core.detection.locating.surprise import surprises_explained
from spade_core.detection.locating.tops import SURE, Tops
from spade_core.detection.rails import CLEAN_TOPS, USUAL_RIPPLE, Rail
from spade_core.samples.arrays import FLOAT_ROUNDING, Floats

_NEARLY_ALL, _JUST_UNDER = 0.85, 0.8


class _Count(NamedTuple):
    """A test for flat samples off the plateau: `width` in a row must have this `chance`."""

    chance: float
    width: int
    share: float
    fewest: int


# The network's slips pass the first for 1 in 100 clean plateaus. The second sees the short tops of
# speech too, but 3 in 100 pass it, so the third checks it on all excerpts, with any filter undone.
_PLAINLY, _HINTED = _Count(0.9, 3, 0.06, 40), _Count(SURE, 1, 0.25, 8)
_BORNE_OUT = _Count(0.9, 1, 0.2, 24)
# A top that a fade or a leveller has turned down is still straight for so many samples.
_STRAIGHT, _FEWEST_LEVELS, _LEAST_LOWERED = 5, 4, 0.01
# In steps: how far rounding bends it, how far its corner falls, and what sets two levels apart.
_ROUNDING_BEND, _CORNER, _APART = 2.5, 32, 5
# As shares of the plateau: the lowest of such tops, and the steepest slope.
_LOWEST, _STEEPEST = 0.3, 1e-3
# Tops that stray by this share of their level overrule no plateau.
_UNEVEN = 0.2
# In samples, on average. Longer tops are not tried: in dull sound a mere clamp surprises the most.
_CREST = 2.8
# The surprise that a true plateau explains, and how many times more than the tops off it.
_EXPLAINED, _FAR_MORE = 0.5, 3


@dataclass(frozen=True)
class Clamp:
    """Exact `rails` with flat tops off them. `share` of the flat samples plainly are, or else 0.

    Tops that are `lowered` lie further under the rails than dither could put them.
    """

    peaks: Peaks
    rails: dict[int, Rail]
    share: float
    lowered: bool

    @classmethod
    def suspected(
        cls, peaks: Peaks, rails: dict[int, Rail], glimpse: Tops, rows: Floats
    ) -> "Clamp | None":
        """The `glimpse` is of the loudest moments of the `rows`, so it misses quieter tops."""
        lowered = _share_lowered(peaks, rails, rows)
        share = _share_off(peaks, rails, glimpse, _PLAINLY) or lowered
        hinted = share or _share_off(peaks, rails, glimpse, _HINTED)
        return cls(peaks, rails, share, bool(lowered)) if hinted else None

    def is_borne_out(self, recorded: Tops, flat: Tops) -> bool:
        """In clipped hiss the network marks many samples off the plateau too, but at any height."""
        in_place = Tops(recorded.wave, flat.chances, flat.verdicts)
        off = _share_off(self.peaks, self.rails, in_place, _BORNE_OUT)
        return bool(off) and flat.noise < USUAL_RIPPLE

    def hides_clipping(self, recorded: Tops, flat: Tops, filtered: bool, borne_out: bool) -> bool:
        """Whether the `flat` tops explain the wave better than the plateau alone does."""
        if not (self.share or borne_out):
            return False
        if not filtered and self._belong_to_the_sound(recorded):
            return False
        return not flat.runs or (flat.noise <= _UNEVEN and not self._are_crests(recorded, flat))

    def spared(self, tops: Tops) -> Tops:
        """The parts of the `tops` that lie under the clamp, and so have kept their shape."""
        return tops.only(~self._resting(tops))

    def _are_crests(self, recorded: Tops, flat: Tops) -> bool:
        """In a high tone the network marks every crest, at whatever height its samples fall."""
        if len(flat.frames) > _CREST * flat.runs:
            return False
        by_plateau, by_tops = surprises_explained(
            recorded.wave, self._resting(recorded), flat.frames
        )
        return bool(by_plateau > max(_EXPLAINED, _FAR_MORE * by_tops))

    def _belong_to_the_sound(self, tops: Tops) -> bool:
        """Uneven flat stretches far under a well-filled plateau are no clipping."""
        plateaus = {side: rail.level - side * self.peaks.mean for side, rail in self.rails.items()}
        far = any(level < _JUST_UNDER * plateaus.get(s, 0) for s, level in tops.levels.items())
        return self.share < _NEARLY_ALL and far and tops.noise > CLEAN_TOPS

    def _resting(self, tops: Tops) -> np.ndarray:
        plateau = min(rail.level - rail.margin for rail in self.rails.values())
        rounding = max(self.peaks.step / 2, FLOAT_ROUNDING * self.peaks.peak)
        return np.asarray(np.abs(tops.wave + self.peaks.mean) >= plateau - rounding)


def _share_off(peaks: Peaks, rails: dict[int, Rail], tops: Tops, test: _Count) -> float:
    """Of the flat samples, or 0 where they are too few."""
    likely = np.convolve(tops.chances.max(axis=0) > test.chance, np.ones(test.width), "same")
    flat = likely == test.width
    # Silence is flat too: in the recording, or where it is muted or has ended.
    flat &= np.minimum(*np.abs([tops.wave, tops.wave + peaks.mean])) > peaks.step / 2
    wave = tops.wave[flat] + peaks.mean
    distances = np.min([rail.level - side * wave for side, rail in rails.items()], axis=0)
    margin = max(rail.margin for rail in rails.values())
    off = distances >= margin + max(peaks.step / 2, FLOAT_ROUNDING * peaks.peak)
    return float(off.mean()) if off.sum() >= max(test.fewest, test.share * len(off)) else 0.0


def _share_lowered(peaks: Peaks, rails: dict[int, Rail], rows: Floats) -> float:
    """Of the straight tops with a corner, those under the plateau, or 0 where they are too few.

    Tops at only a few levels are the plateaus of other takes, which keep their exact rule.
    """
    level = min(rail.level for rail in rails.values())
    step = max(peaks.step, FLOAT_ROUNDING * level) + max(rail.margin for rail in rails.values())
    wave = rows.ravel() + np.float32(peaks.mean)
    drops = [one.level - _straight_tops(side * wave, level, step) for side, one in rails.items()]
    every = np.sort(np.concatenate(drops))
    lowered = every[every > _APART * step]
    levels = np.count_nonzero(np.diff(lowered, prepend=0) > _APART * step)
    share = len(lowered) / max(len(every), 1)
    return share if levels >= _FEWEST_LEVELS and share >= _LEAST_LOWERED else 0.0


def _straight_tops(heights: Floats, level: float, step: float) -> Floats:
    """The height of each, at the corner where it ends."""
    slopes = np.diff(heights)
    ends = np.flatnonzero((heights[:-1] > _LOWEST * level) & (slopes < -_CORNER * step))
    ends = ends[ends >= _STRAIGHT]
    ends = ends[np.abs(slopes[ends - 1]) <= _STEEPEST * level + step]
    before = slopes[ends[:, np.newaxis] - np.arange(1, _STRAIGHT)]
    return np.asarray(heights[ends[np.ptp(before, axis=1) <= _ROUNDING_BEND * step]])
