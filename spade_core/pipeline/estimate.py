"""How much a repair helps where there is no clean original: hide known peaks, and restore them."""

import math
from dataclasses import dataclass

import numpy as np

from spade_core.arrays import Floats, chunks
from spade_core.bounds import Bounds
from spade_core.detection.clipping import ChannelClipping, Clipping
from spade_core.patch import Patch
from spade_core.pipeline.work import Damaged

# Peaks that passed this share of the level, but never reached it, are hidden.
_HIDDEN_FROM = 0.7
_TRIAL_SECONDS = 1.0
_FEWEST_TRIALS, _MOST_TRIALS = 2, 8
# One second in so many that hold clipping is tried.
_TRIED_ONE_IN = 4
_FEWEST_PEAKS = 12


@dataclass(frozen=True, eq=False)
class Trial:
    """An excerpt with more clipping than it had. `truth` is the excerpt as it was."""

    damaged: Damaged
    truth: Floats
    hidden: np.ndarray

    @property
    def peaks(self) -> int:
        return int(np.count_nonzero(self.hidden[1:] & ~self.hidden[:-1]))

    def distortion(self, patch: Patch) -> float:
        error = (patch.applied(self.damaged.samples) - self.truth)[self.hidden]
        return float(np.square(error, dtype=np.float64).sum())


def plan_trials(damaged: Damaged) -> list[Trial]:
    """Trials spread over the clipping, or none where they would hide too few peaks to tell."""
    length = math.ceil(_TRIAL_SECONDS * damaged.rate)
    counts = np.zeros(len(damaged.samples) // length + 1, np.int64)
    for channel in damaged.clipping.channels:
        for chunk in chunks(len(channel.positions)):
            counts += np.bincount(channel.positions[chunk] // length, minlength=len(counts))
    if not counts.any():
        return []
    wanted = min(max(int(np.count_nonzero(counts)) // _TRIED_ONE_IN, _FEWEST_TRIALS), _MOST_TRIALS)
    # A second is drawn by its share of the clipped samples, as the true score weighs it.
    quantiles = (np.arange(wanted) + 0.5) / wanted * counts.sum()
    seconds = np.unique(np.searchsorted(counts.cumsum(), quantiles))
    trials = [_trial(damaged, int(second) * length, length) for second in seconds]
    trials = [trial for trial in trials if trial.peaks]
    return trials if sum(trial.peaks for trial in trials) >= _FEWEST_PEAKS else []


def improvement(trials: list[Trial], patches: list[Patch]) -> float | None:
    """By how many dB the repairs lowered the distortion of the hidden samples."""
    before = sum(trial.distortion(Patch()) for trial in trials)
    after = sum(trial.distortion(patch) for trial, patch in zip(trials, patches, strict=True))
    return 10 * math.log10(before / after) if before and after else None


def _trial(damaged: Damaged, start: int, length: int) -> Trial:
    stop = min(start + length, len(damaged.samples))
    columns, truths, masks, channels = [], [], [], []
    for index, channel in enumerate(damaged.clipping.channels):
        truth, bounds = damaged.excerpt(index, start, stop)
        samples, lower, upper = truth.copy(), bounds.lower.copy(), bounds.upper.copy()
        hidden = np.zeros(len(truth), bool)
        for side, clipped, inner, outer in (
            (1, np.isposinf(bounds.upper), lower, upper),
            (-1, np.isneginf(bounds.lower), upper, lower),
        ):
            tops, heights = _unclipped_tops(side * truth, clipped)
            samples[tops] = inner[tops] = side * heights
            outer[tops] = side * np.inf
            hidden[tops] = True
        positions = np.flatnonzero(lower < upper)
        limits = Bounds(lower[positions], upper[positions])
        channels.append(ChannelClipping(channel.upper, channel.lower, positions, limits))
        columns.append(samples)
        truths.append(truth)
        masks.append(hidden)
    clipping = Clipping(stop - start, tuple(channels))
    worse = Damaged(np.column_stack(columns), damaged.rate, clipping, damaged.first_frame + start)
    return Trial(worse, np.column_stack(truths), np.column_stack(masks))


def _unclipped_tops(samples: Floats, clipped: np.ndarray) -> tuple[np.ndarray, Floats]:
    """The frames of the positive peaks to hide, and the height at which each is cut."""
    plateaus = np.flatnonzero(clipped)
    if not len(plateaus):
        return plateaus, samples[:0]
    heights = _HIDDEN_FROM * np.interp(np.arange(len(samples)), plateaus, samples[plateaus])
    high = samples > heights
    peak_numbers = np.cumsum(high & ~np.r_[False, high[:-1]])
    tops = np.flatnonzero(high & ~np.isin(peak_numbers, peak_numbers[plateaus]))
    return tops, heights[tops]
