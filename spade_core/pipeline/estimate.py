"""How much a repair helps where there is no clean original: hide known peaks, and restore them."""

import math
from dataclasses import dataclass

import numpy as np

from spade_core.detection.clipping import ChannelClipping, Clipping
from spade_core.detection.rails import Cause
from spade_core.pipeline.report import LITTLE_DB
from spade_core.pipeline.work import Choice, Damaged
from spade_core.samples.arrays import Floats, Span, chunks, run_starts, within
from spade_core.samples.bounds import Bounds
from spade_core.samples.patch import Patch

# Peaks that passed this share of the level, but never reached it, are hidden.
_HIDDEN_FROM = 0.7
_TRIAL_SECONDS = 1.0
_FEWEST_TRIALS, _MOST_TRIALS = 3, 8
# One second in so many that hold clipping is tried.
_TRIED_ONE_IN = 8
_FEWEST_PEAKS = 12
# The peaks of one syllable or one drum hit are alike, and all go well or badly together.
_MOMENT_SECONDS, _FEWEST_MOMENTS = 0.2, 2
# A few tops of one or two samples may be just a clamp on damage that was not found.
_FEWEST_IN_LONG_TOPS = 30
# Fitted on speech and music, so that no promise is 4 dB too high.
_HIDDEN_WEIGHT, _STEADY_WEIGHT, _CAUTION_DB = 0.27, 0.46, 3.5
# Its repairs are steadier than they are right.
_TRUST_IN_THE_NETWORK = 0.85


@dataclass(frozen=True, eq=False)
class Trial:
    """An excerpt with more clipping than it had. `truth` is the excerpt as it was."""

    damaged: Damaged
    truth: Floats
    hidden: np.ndarray

    @property
    def peaks(self) -> int:
        return int(np.count_nonzero(self.hidden[1:] & ~self.hidden[:-1]))

    def energies(self, patch: Patch, repaired: Floats) -> Floats:
        """How the trial's `patch` did, beside the same frames as the real repair has them.

        The distortion of the hidden samples before and after, the real repair's size, and how
        far the trial's repair of the same samples strays from it.
        """
        tried, real = patch.applied(self.damaged.samples), repaired != self.truth
        parts = (
            (self.damaged.samples - self.truth)[self.hidden],
            (tried - self.truth)[self.hidden],
            (repaired - self.truth)[real],
            (repaired - tried)[real],
        )
        return np.array([np.square(part, dtype=np.float64).sum() for part in parts])


def plan_trials(damaged: Damaged, span: Span | None) -> list[Trial]:
    """Trials spread over the clipping, or none where they would hide too few peaks to tell."""
    length = math.ceil(_TRIAL_SECONDS * damaged.rate)
    counts = np.zeros(len(damaged.samples) // length + 1, np.int64)
    long_tops = 0
    for channel in damaged.clipping.channels:
        if channel.kind in ("blurred", "soft") or channel.cause is Cause.FILTERED:
            return []  # No peak has kept its true shape.
        if channel.may_be_a_clamp:
            return []  # Most of the damage would then be left.
        if channel.cause is Cause.FLIPPED:
            return []  # Most of the gain lies in undoing the flips, which no trial has.
        positions = channel.positions[within(channel.positions, *span or (0, len(damaged.samples)))]
        for chunk in chunks(len(positions)):
            counts += np.bincount(positions[chunk] // length, minlength=len(counts))
            long_tops += int((positions[chunk][2:] - positions[chunk][:-2] == 2).sum())
    if long_tops < _FEWEST_IN_LONG_TOPS:
        return []
    clipped_seconds = int(np.count_nonzero(counts))
    wanted = min(max(clipped_seconds // _TRIED_ONE_IN, _FEWEST_TRIALS), _MOST_TRIALS)
    if span is not None:
        # Someone is waiting for a preview, which its trials should not outlast.
        wanted = min(wanted, math.ceil(clipped_seconds / 3))
    # A second is drawn by its share of the clipped samples, as the true score weighs it.
    quantiles = (np.arange(wanted) + 0.5) / wanted * counts.sum()
    seconds = np.unique(np.searchsorted(counts.cumsum(), quantiles))
    trials = [_trial(damaged, int(second) * length, length) for second in seconds]
    trials = [trial for trial in trials if trial.peaks]
    return trials if sum(trial.peaks for trial in trials) >= _FEWEST_PEAKS else []


def improvement(
    damaged: Damaged,
    patch: Patch,
    trials: list[Trial],
    trial_patches: list[Patch],
    choices: list[Choice],
) -> float | None:
    """A cautious figure for the ΔSDR of `patch`, in dB.

    Hidden peaks are lower than the real ones, and score too low in steady music. The real repair's
    steadiness under the hiding scores too high. Together they err less than either.
    """
    size = error = 0.0
    for trial, trial_patch in zip(trials, trial_patches, strict=True):
        start = trial.damaged.first_frame
        repaired = patch.applied(damaged.samples, start, start + len(trial.truth))
        before, after, real, strayed = energies = trial.energies(trial_patch, repaired)
        if energies.all():
            # Errors add up, so a large repair that went badly outweighs many that went well.
            size += real
            error += real * (after / before) ** _HIDDEN_WEIGHT * (strayed / real) ** _STEADY_WEIGHT
    if not error or _is_a_matter_of_luck(damaged, patch):
        return None
    learned = [method == "learned" for choice in choices for method in choice.methods]
    trust = _TRUST_IN_THE_NETWORK if 2 * sum(learned) >= len(learned) > 0 else 1
    score = 10 * math.log10(size / error)
    # Caution alone is no reason to tell the user that the repair is of little use.
    return max(trust * (score - _CAUTION_DB), min(score - LITTLE_DB, LITTLE_DB))


def _is_a_matter_of_luck(damaged: Damaged, patch: Patch) -> bool:
    """Whether a few peaks hold most of the repair, or one moment does. No trial foretells that.

    Both are counted as the number of equal parts that would share it as unevenly.
    """
    length = math.ceil(_MOMENT_SECONDS * damaged.rate)
    moments, squares = np.zeros(len(damaged.samples) // length + 1), 0.0
    channels = zip(damaged.samples.T, patch.positions, patch.values, strict=True)
    for channel, positions, values in channels:
        for chunk in chunks(len(positions)):
            frames = positions[chunk]
            changes = np.square(values[chunk] - channel[frames], dtype=np.float64)
            moments += np.bincount(frames // length, changes, len(moments))
            peaks = np.add.reduceat(changes, run_starts(frames))
            squares += peaks @ peaks
    unevenness = max(_FEWEST_PEAKS * squares, _FEWEST_MOMENTS * moments @ moments)
    return bool(moments.sum() ** 2 < unevenness)


def _trial(damaged: Damaged, start: int, length: int) -> Trial:
    stop = min(start + length, len(damaged.samples))
    columns, truths, masks, channels = [], [], [], []
    for index, channel in enumerate(damaged.clipping.channels):
        truth, bounds = damaged.excerpt(index, start, stop)
        samples, lower, upper = truth.copy(), bounds.lower.copy(), bounds.upper.copy()
        hidden = np.zeros(len(truth), bool)
        for side, clipped, inner, outer in (
            (1, np.isinf(bounds.upper) & np.isfinite(bounds.lower), lower, upper),
            (-1, np.isinf(bounds.lower) & np.isfinite(bounds.upper), upper, lower),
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
