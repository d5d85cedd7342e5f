"""Whether a wave has wrapped around: undoing its calmest jumps then makes it more predictable."""

from threading import Event

import numpy as np

from spade_core.detection.locating.peaks import CELL, Peaks
from spade_core.detection.undoing.unwrapping.blocks import LENGTH
from spade_core.detection.undoing.unwrapping.counts import count_wraps
from spade_core.detection.undoing.unwrapping.prediction import FAINTEST_ERROR, centred, fit
from spade_core.samples.arrays import Floats, Positions, padded

# In periods. Among many wraps some are gentle, and so jump nearly all the way.
_JUMP = 0.8
# In samples: how far on either side the slopes tell how calm a jump is.
_REACH = 6
_EACH_WAY, _SEARCHED_EACH_WAY = 8, 3
# In nats: what undoing them must gain, and how much more for each doubling of the crowd at the
# rails. Clipped treble and square waves jump from rail to rail as well, but they linger there.
_CONVINCING, _FOR_A_CROWD, _NO_CROWD = 1.2, 0.9, 0.5


def has_wrapped(peaks: Peaks, period: float) -> bool:
    """A sawtooth has not, as it jumps only one way."""

    def around(frames: Positions, length: int) -> Floats:
        rows = np.array([padded(peaks.channel, at, at + length) for at in frames - length // 2])
        return np.asarray(rows / period, np.float32)

    ways = _calmest_jumps(peaks, period)
    if not all(map(len, ways)):
        return False
    windows, wider = (around(np.concatenate(ways), length) for length in (LENGTH, CELL))
    crowd = max(_crowd_at_the_rails(wider), 0)
    counts = -np.rint(np.diff(windows, prepend=windows[:, :1])).cumsum(axis=1)
    if _gain(windows, counts) > _CONVINCING + _FOR_A_CROWD * crowd:
        return True
    # In loud treble not every jump is a wrap, and it takes a slow search to count them.
    few = around(np.concatenate([at[:_SEARCHED_EACH_WAY] for at in ways]), LENGTH)
    return crowd < _NO_CROWD and _gain(few, _searched(few, peaks.cancel)) > _CONVINCING


def _calmest_jumps(peaks: Peaks, period: float) -> list[Positions]:
    """The frames of some upwards and of some downwards, the calmest first, and one to a window."""
    ways: list[tuple[np.ndarray, np.ndarray]] = [(np.empty(0, np.int64), np.empty(0))] * 2
    for chunk in peaks.chunks_reaching(_JUMP / 2 * period):
        slopes = np.diff(peaks.channel[max(chunk.start - 1, 0) : chunk.stop]) / period
        at = np.flatnonzero(np.abs(slopes) > _JUMP)
        near = slopes.take(at[:, np.newaxis] + np.arange(-_REACH, _REACH + 1), mode="clip")
        unrest = np.abs(near - np.rint(near)).sum(axis=1)
        for index, own in enumerate((slopes[at] > 0, slopes[at] < 0)):
            frames, unrests = map(np.append, ways[index], (chunk.start + at[own], unrest[own]))
            order = np.argsort(unrests, kind="stable")
            firsts = np.unique(frames[order] // LENGTH, return_index=True)[1]
            kept = order[np.sort(firsts)[:_EACH_WAY]]
            ways[index] = frames[kept], unrests[kept]
    return [frames for frames, _ in ways]


def _crowd_at_the_rails(windows: Floats) -> float:
    """By how many doublings high samples are commoner than those halfway to a rail."""
    _, _, halfway, *high = np.histogram(np.abs(windows), 5, (0, 0.5))[0] + 10
    return float(np.log2(max(high) / halfway))


def _searched(windows: Floats, cancel: Event | None) -> Positions:
    ((_, counts),) = count_wraps(windows.ravel(), 1, cancel)
    return counts.reshape(windows.shape)


def _gain(windows: Floats, counts: np.ndarray) -> float:
    """How far the log of the errors' power falls in the usual window."""
    recorded, undone = (
        np.square(fit(centred(one)).errors).mean(axis=1) + FAINTEST_ERROR
        for one in (windows, windows + counts)
    )
    return float(np.median(np.log(recorded / undone)))
