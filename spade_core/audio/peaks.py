"""One pass over a repair that finds its peaks, from which every level mode follows at no cost."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from threading import Event
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from spade_core.audio.loudness import step_powers
from spade_core.audio.recording import Recording
from spade_core.samples.arrays import CHUNK_FRAMES, Floats, check, chunks, padded
from spade_core.samples.patch import Patch

STEP_SECONDS = 0.01
# Repairs that are closer than half a second are one passage, as clipping is.
_PASSAGE_GAP_STEPS = 50
# The wave between samples: a windowed sinc, at sixteenths of a sample on both sides of a crest.
_REACH = 32
_OFFSETS = np.arange(-15, 16) / 16
_DISTANCES = np.arange(-_REACH, _REACH + 1)[:, np.newaxis] - _OFFSETS
_KERNEL = (np.sinc(_DISTANCES) * np.cos(np.pi * _DISTANCES / (2 * _REACH + 2)) ** 2).astype("f4")
# A crest whose sample is under this share of the highest nearby cannot hide the true peak.
_LOWEST_CREST = 0.5


@dataclass(frozen=True, eq=False)
class Peaks:
    """The patched recording in steps of `step` frames, with all channels taken together.

    `highest` and `deepest` are the magnitudes of each step's extreme samples. `true` is its true
    peak in the passages that were repaired, and 0 elsewhere. `own` is the peak before the repair.
    `powers` has a row before and a row after the repair, for a loudness meter.

    Only the limiter needs them `metered`. Otherwise there are no `powers`, and a true peak is that
    of the samples.
    """

    recording: Recording
    patch: Patch = field(repr=False)
    step: int
    highest: Floats = field(repr=False)
    deepest: Floats = field(repr=False)
    true: Floats = field(repr=False)
    own: float
    powers: Floats | None = field(repr=False)

    @classmethod
    def measure(
        cls, recording: Recording, patch: Patch, cancel: Event | None = None, metered: bool = True
    ) -> "Peaks":
        samples, step = recording.samples, max(round(STEP_SECONDS * recording.rate), 1)
        repaired = _repaired_steps(patch, -(-len(samples) // step), step, cancel)
        highest, deepest, true = np.zeros((3, len(repaired)))
        powers = np.zeros((2, len(repaired))) if metered else None
        own, stride = 0.0, max(CHUNK_FRAMES // step, 1)
        for first in range(0, len(repaired), stride):
            check(cancel)
            steps = slice(first, min(first + stride, len(repaired)))
            start, stop = steps.start * step, steps.stop * step
            lead = min(start, _REACH)
            part = patch.applied(samples, start - lead, stop + _REACH)
            part = padded(part, lead - _REACH, lead + stop - start + _REACH)
            rows = part[_REACH:-_REACH].reshape(steps.stop - first, -1)
            highest[steps], deepest[steps] = rows.max(axis=1), -rows.min(axis=1)
            tops, changed = np.maximum(highest[steps], deepest[steps]), repaired[steps].any()
            true[steps] = tops * repaired[steps]
            own = max(own, float((np.abs(samples[start:stop]) if changed else tops).max()))
            if powers is None:
                continue
            powers[:, steps] = [
                step_powers(partial(one.applied, samples), start, stop, step, recording.rate)
                for one in ((Patch(), patch) if changed else (patch,))
            ]
            if changed:
                floors = np.where(repaired[steps], _LOWEST_CREST * tops, np.inf)
                frames, heights = _crests(part, floors.repeat(step))
                np.maximum.at(true, first + frames // step, heights)
        return cls(recording, patch, step, highest, deepest, true, own, powers)

    def of_decoded(self, parts: Iterable[Floats], rate: int) -> tuple[float, float]:
        """A lossy copy's true peak in the repaired passages, and its highest sample anywhere."""
        true = highest = 0.0
        steps_a_frame = self.recording.rate / (rate * self.step)
        for start, part in _overlapping(parts):
            steps = (start + np.arange(len(part) - 2 * _REACH)) * steps_a_frame
            repaired = self.true.take(steps.astype(np.int64), mode="clip") > 0
            tops = np.abs(part[_REACH:-_REACH])
            highest = max(highest, float(tops.max()))
            true = max(true, float(tops[repaired].max(initial=0)))
            _, heights = _crests(part, np.where(repaired, _LOWEST_CREST * true, np.inf))
            true = max(true, float(heights.max(initial=0)))
        return true, highest


def passages_in(marked: NDArray[np.bool_]) -> list[slice]:
    """The stretches of marked steps, with short gaps closed."""
    steps = np.flatnonzero(marked)
    groups = np.split(steps, np.flatnonzero(np.diff(steps) > _PASSAGE_GAP_STEPS) + 1)
    return [slice(int(group[0]), int(group[-1]) + 1) for group in groups if len(group)]


def _repaired_steps(patch: Patch, count: int, step: int, cancel: Event | None) -> NDArray[np.bool_]:
    marked = np.zeros(count, bool)
    for positions in patch.positions:
        for chunk in chunks(len(positions), cancel):
            marked[positions[chunk] // step] = True
    for passage in passages_in(marked):
        # A repair at a step's edge also moves the wave beside it.
        marked[max(passage.start - 1, 0) : passage.stop + 1] = True
    return marked


def _crests(part: Floats, floors: Floats) -> tuple[NDArray[Any], Floats]:
    """The frames and true heights of the crests above `floors`. `part` has `_REACH` to spare."""
    before, middle, after = (part[_REACH + lag : len(part) - _REACH + lag] for lag in (-1, 0, 1))
    rising, falling = middle > before, middle > after
    crest = np.where(middle > 0, rising & ~(middle < after), (middle < before) & ~falling)
    frames, channels = np.nonzero(crest & (np.abs(middle) > floors[:, np.newaxis]))
    windows = sliding_window_view(part, len(_KERNEL), axis=0)
    heights, batch = np.empty(len(frames)), 4096
    for at in (slice(first, first + batch) for first in range(0, len(frames), batch)):
        heights[at] = np.abs(windows[frames[at], channels[at]] @ _KERNEL).max(axis=1)
    return frames, heights


def _overlapping(parts: Iterable[Floats]) -> Iterator[tuple[int, Floats]]:
    """Short parts joined into long ones with `_REACH` to spare, and the first frame of each."""
    waiting: list[Floats] = []
    start = length = 0
    for part in parts:
        waiting = waiting or [np.zeros((_REACH, part.shape[1]), part.dtype)]
        waiting.append(part)
        if (length := length + len(part)) > CHUNK_FRAMES:
            yield start, (joined := np.concatenate(waiting))
            start += len(joined) - 2 * _REACH
            waiting, length = [joined[-2 * _REACH :]], 0
    if waiting and len(joined := np.concatenate(waiting)) > _REACH:
        yield start, padded(joined, 0, len(joined) + _REACH)
