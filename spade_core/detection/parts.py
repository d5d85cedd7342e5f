"""A recording that was cut together from takes, each of which may have clipped in its own way.

The takes are set aside one by one, those with the plainest signs first.
"""

from threading import Event

import numpy as np

from spade_core.basics.threads import one_blas_thread, thread_count
from spade_core.detection.clipping import USUAL_RATE
from spade_core.detection.examination import Examination, Part, examine_as_a_call, examine_as_one
from spade_core.detection.locating.muting import alone
from spade_core.detection.locating.peaks import Peaks
from spade_core.detection.locating.plateau import find_plateaus
from spade_core.detection.locating.stretches import Stretches
from spade_core.detection.undoing.saturation import SoftRail
from spade_core.samples.arrays import Floats, Positions

# A few stretches that were picked for looking clipped need more evidence than a whole does.
_PICKED = 2
# A filter of their own must leave sloping tops so many times more level.
_LEVELLED = 3
# Tops this uneven are tried without any louder sound, and must then be so many times flatter.
_UNEVEN, _FLATTER = 0.03, 1.5
# Parts that miss more than this share of what the whole shows are no better than the whole.
_MOST_LOST = 0.1
# Each costs an examination, and a copy of the recording on disk. The rest is one more.
MOST_PARTS = 6


@one_blas_thread()
def examine(
    samples: Floats, rate: float | None, cancel: Event | None = None, jobs: int | None = None
) -> Examination:
    threads = thread_count(jobs)
    whole = examine_as_one(samples, rate, threads, cancel)
    search = _Search(Part(samples, whole), rate, threads, cancel)
    if whole.is_all_plain:
        search.take_the_rest()
    while search.take_a_plateau():
        pass
    search.take_a_call()
    if whole.is_convincing(1) and not whole.is_all_plain:
        # A whole that barely convinces may owe that to the takes which were just set aside.
        borrowed = bool(search.parts) and not whole.is_convincing(_PICKED)
        flatter = search.take_what_is_flatter_alone()
        if not search.take_the_rest() and not (flatter or borrowed):
            return whole
    while search.take_what_looks_clipped():
        pass
    is_one_take = all(part.examination is whole for part in search.parts)
    return whole if is_one_take else whole._replace(parts=tuple(search.parts))


class _Search:
    """Each `take_` method adds to the `parts` if it can, and says whether it did."""

    def __init__(self, whole: Part, rate: float | None, threads: int, cancel: Event | None) -> None:
        self._whole, self._rate, self._threads, self._cancel = whole, rate, threads, cancel
        peaks = [found.peaks for found in whole.examination.channels]
        # An exact plateau is found in a moment, and a look at all else would take far longer.
        hurried = whole.examination.is_all_plain
        self._stretches = Stretches(peaks, rate or USUAL_RATE, threads, cancel, hurried)
        self.parts: list[Part] = []

    def take_a_plateau(self) -> bool:
        if not self._has_room(kept := self._stretches.on_one_plateau()):
            return False
        own = alone(self._whole.samples, kept, self._cancel)
        # A call's high values are so coarse that healthy stretches share their tops too.
        plateaus = (find_plateaus(Peaks(one, self._cancel)) for one in own.T)
        if not any(rail.evidence >= 1 for rails in plateaus for rail in rails.values()):
            return False
        part = Part(own, examine_as_one(own, self._rate, self._threads, self._cancel))
        return part.examination.is_plain and self._add(part, kept)

    def take_a_call(self) -> bool:
        whole = self._whole.examination
        if not self._rate or (whole.former and whole.former.resampling.is_of_a_call):
            return False
        if not self._has_room(kept := self._stretches.of_a_call()):
            return False
        own = alone(self._whole.samples, kept, self._cancel)
        call = examine_as_a_call(own, self._rate, self._threads, self._cancel)
        part = Part(own, Examination(whole.channels, former=call))
        return part.examination.is_convincing(1) and self._add(part, kept)

    def take_the_rest(self) -> bool:
        """Of a convincing whole. It also succeeds where hardly any of its clipping is left."""
        if self.parts and not self._stretches.any_seem_clipped() and self._little_is_left():
            return True
        rest = self._examined(self._stretches.left) if self.parts else self._whole
        while rest.examination.is_convincing(1):
            if not self._take_what_slopes(rest.examination):
                kept = self._stretches.around(self._cells(rest.examination))
                return self._add(self._in_more_channels(rest, kept), kept)
            rest = self._examined(self._stretches.left)
        return self._little_is_left()

    def take_what_is_flatter_alone(self) -> bool:
        """Louder sound can spoil the fit of a filter, and still leave the whole convincing."""
        noise = self._whole.examination.noise
        if noise < _UNEVEN or self._stretches.loudest_seem_clipped():
            return False
        return self.take_what_looks_clipped(noisiest=noise / _FLATTER)

    def take_what_looks_clipped(self, noisiest: float = np.inf) -> bool:
        part = self._another(kept := self._stretches.clipped())
        if part is None or part.examination.noise > noisiest:
            return False
        # Automatic gain turns clipped passages down, so that the whole's excerpts miss them.
        least = 1 if self._stretches.many_seem_clipped() else _PICKED
        rails = [
            one for found in part.examination.telling for one in found.convincing(least).values()
        ]
        # Any quiet stretch of a distorted instrument fits some curve.
        return any(not isinstance(rail, SoftRail) for rail in rails) and self._add(part, kept)

    def _take_what_slopes(self, rest: Examination) -> bool:
        """Tops that slope where the `rest` are level were behind another filter."""
        if rest.former:
            return False
        falls = self._falls(rest)
        part = self._another(kept := self._stretches.sloping(falls))
        if part is None or not part.examination.is_convincing(1):
            return False
        before, after = (
            abs(drops.sum()) / max(steps.sum(), 1)
            for drops, steps in (falls[:, kept], self._falls(part.examination))
        )
        return bool(_LEVELLED * after < before) and self._add(part, kept)

    def _in_more_channels(self, rest: Part, kept: np.ndarray) -> Part:
        """What is left of a louder take can hide one channel's tops, so try the `kept` alone."""
        if not self.parts or rest.examination.is_convincing_throughout:
            return rest
        closer = self._examined(kept)
        return closer if closer.examination.is_convincing_throughout else rest

    def _little_is_left(self) -> bool:
        clipped = self._cells(self._whole.examination)
        return bool(self._stretches.left[clipped].sum() <= _MOST_LOST * len(clipped))

    def _falls(self, examination: Examination) -> Floats:
        return np.asarray(sum(found.falls(self._cancel) for found in examination.telling))

    def _cells(self, examination: Examination) -> Positions:
        """The clipped ones, counted at the recording's own rate."""
        clipped = np.any([found.clipped_cells(self._cancel) for found in examination.telling], 0)
        own = len(self._stretches.left)
        return np.flatnonzero(clipped[np.arange(own) * len(clipped) // own])

    def _has_room(self, kept: np.ndarray) -> bool:
        return bool(kept.any()) and len(self.parts) < MOST_PARTS

    def _another(self, kept: np.ndarray) -> Part | None:
        return self._examined(kept) if self._has_room(kept) else None

    def _examined(self, kept: np.ndarray) -> Part:
        own = alone(self._whole.samples, kept, self._cancel)
        return Part(own, examine_as_one(own, self._rate, self._threads, self._cancel))

    def _add(self, part: Part, cells: np.ndarray) -> bool:
        self.parts.append(part)
        self._stretches.set_aside(cells)
        return True
