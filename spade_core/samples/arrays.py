"""The one array layout, (frames, channels), and how long arrays are walked."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from threading import Event
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spade_core.basics.errors import Cancelled, SignalError
from spade_core.samples import spill

Floats = NDArray[np.floating[Any]]
Positions = NDArray[np.int64]
# The first frame, and the one after the last.
Span = tuple[int, int]

CHUNK_FRAMES = 1 << 17
# The most that float32 arithmetic moves a sample, as a share of the sound.
FLOAT_ROUNDING = 1e-6
# How far it can spread samples that were equal, as in a pass through an FFT.
FLOAT_SPREAD = 4 * FLOAT_ROUNDING


def check(cancel: Event | None) -> None:
    if cancel is not None and cancel.is_set():
        raise Cancelled


def chunks(frames: int, cancel: Event | None = None) -> Iterator[slice]:
    """Cover `frames` with short slices, so that a pass needs little memory and can stop."""
    for start in range(0, frames, CHUNK_FRAMES):
        check(cancel)
        spill.relax()
        yield slice(start, min(start + CHUNK_FRAMES, frames))


def padded(samples: Floats, start: int, stop: int) -> Floats:
    """Copy `samples[start:stop]`, with silence where the span runs past either end."""
    spill.relax()
    excerpt = np.zeros((stop - start, *samples.shape[1:]), samples.dtype)
    inside = samples[max(start, 0) : max(stop, 0)]
    offset = max(-start, 0)
    excerpt[offset : offset + len(inside)] = inside
    return excerpt


def united(spans: Iterable[Span]) -> tuple[Span, ...]:
    """The same frames, as sorted spans that do not touch."""
    merged: list[Span] = []
    for start, stop in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], stop)
        elif start < stop:
            merged.append((start, stop))
    return tuple(merged)


def within(positions: Positions, start: int, stop: int) -> slice:
    """The part of the sorted `positions` that lies in [start, stop)."""
    first, last = np.searchsorted(positions, (start, stop))
    return slice(int(first), int(last))


def whole_runs(positions: Positions, start: int, stop: int) -> slice:
    """The part of `positions` in [start, stop), and the rest of any run that an edge cuts."""
    inside = within(positions, start, stop)
    if inside.start == inside.stop:
        return inside

    # Along one run, a position less its index stays the same.
    def run_of(index: int) -> int:
        return int(positions[index]) - index

    indices = range(len(positions))
    return slice(
        bisect_left(indices, run_of(inside.start), key=run_of),
        bisect_right(indices, run_of(inside.stop - 1), key=run_of),
    )


def run_starts(positions: Positions) -> Positions:
    """The indices at which the unbroken runs of the sorted `positions` begin."""
    return np.flatnonzero(np.diff(positions, prepend=-2) > 1)


def peak(samples: Floats, cancel: Event | None = None) -> float:
    """The largest magnitude in `samples`, or 0 where there are none."""
    return max(
        (float(np.abs(samples[chunk]).max()) for chunk in chunks(len(samples), cancel)),
        default=0.0,
    )


def as_frames(samples: ArrayLike, cancel: Event | None = None) -> Floats:
    """Check a caller's samples and view them as (frames, channels)."""
    array = np.asarray(samples)
    if array.dtype not in (np.float32, np.float64):
        raise SignalError(
            f"The samples are {array.dtype}, but restored peaks need float32 or float64. "
            "Convert them with full scale at 1.0, as in `samples / 32768` for int16."
        )
    if array.ndim not in (1, 2) or array.size == 0:
        raise SignalError(
            f"The samples have shape {array.shape}. "
            "Give (frames,) or (frames, channels), with at least one sample."
        )
    frames = array[:, np.newaxis] if array.ndim == 1 else array
    if frames.shape[1] > max(len(frames), 64):
        raise SignalError(
            f"The samples have shape {array.shape}, which would be {frames.shape[1]} channels. "
            "The layout is (frames, channels): pass `samples.T`."
        )
    for chunk in chunks(len(frames), cancel):
        finite = np.isfinite(frames[chunk])
        if not finite.all():
            frame = chunk.start + int(np.argwhere(~finite)[0, 0])
            raise SignalError(
                f"Sample {frame} is NaN or infinite. Replace such samples, then try again."
            )
    return frames
