"""Add the corrections of a repair's chunks up to a patch."""

import numpy as np

from spade_core.arrays import Floats, Positions
from spade_core.patch import Patch
from spade_core.pipeline.work import Choice, Correction, Damaged
from spade_core.units import from_db


class Tally:
    def __init__(self, damaged: Damaged) -> None:
        self.damaged = damaged
        self.choices: list[Choice] = []
        self._changes = [np.zeros(channel.clipped_samples) for channel in damaged.clipping.channels]

    def add(self, corrections: list[Correction], choice: Choice | None) -> None:
        for channel, clipped, amounts in corrections:
            self._changes[channel][clipped] += amounts
        if choice is not None:
            self.choices.append(choice)

    def patch(self, max_rise: float) -> Patch:
        """The result, with no peak more than `max_rise` dB above where it was clipped."""
        channels = self.damaged.clipping.channels
        values = []
        for samples, channel, change in zip(
            self.damaged.samples.T, channels, self._changes, strict=True
        ):
            recorded = samples[channel.positions]
            bounds = channel.bounds(slice(None), recorded)
            start = bounds.project(recorded)
            capped = _capped(change, start, channel.positions, from_db(max_rise))
            # Rounding must not leave a sample inside the level.
            values.append(bounds.project((start + capped).astype(samples.dtype)))
        return Patch(tuple(channel.positions for channel in channels), tuple(values))


def _capped(change: Floats, start: Floats, positions: Positions, rise: float) -> Floats:
    """Shrink each peak that rises too far as a whole. Cutting it off would clip it again."""
    room = (rise - 1) * np.abs(start, dtype=np.float64)
    over = (np.abs(change) > room) & (room > 0)
    if not over.any():
        return change
    begins = np.r_[True, (np.diff(positions) > 1) | (np.diff(np.signbit(start)))]
    fits = np.divide(room, np.abs(change), out=np.ones(len(change)), where=over)
    scales = np.minimum.reduceat(fits, np.flatnonzero(begins))
    return np.asarray(change * scales[np.cumsum(begins) - 1])
