"""A safety track: another channel that holds the same sound, quieter, with its peaks whole.

It has been through all that came after the clipping, so it is matched in the recording as it is.
A filter drags a smooth trail behind each flat top, so the slopes and bends are compared too.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spade_core.detection.locating.tops import spread, weighted_median
from spade_core.samples.arrays import FLOAT_ROUNDING, Floats, Positions, padded, within

_EXCERPTS, _LENGTH, _LONGEST_DELAY = 16, 4096, 32
# A copy's error, as a share of the sound. Past this, a solver can do as well.
MOST_ERROR = 0.04
# The copy must rise over the flat tops by this many times its error.
_LEAST_RISE = 3
# Beside the marks, its error must be 25 dB under the damage.
_FAR_UNDER = 0.056
_FEWEST_RELIABLE, _MOST_FITTED = 32, 1 << 14


class Pair(NamedTuple):
    """A clipped channel, its safety track at the same time and level, and where it is `marked`."""

    own: Floats
    copied: Floats
    marked: np.ndarray

    def views(self) -> Iterator[tuple[Floats, Floats]]:
        """Both waves off the marks, then their slopes and their bends, where there are enough."""
        own, copied, marked = self
        for _ in range(3):
            if np.count_nonzero(own[~marked]) >= _FEWEST_RELIABLE:
                yield own[~marked], copied[~marked]
            own, copied, marked = np.diff(own), np.diff(copied), marked[..., 1:] | marked[..., :-1]


@dataclass(frozen=True, eq=False)
class SafetyTrack:
    """The true wave is `gain` times the `channel`, `delay` samples later, plus `offset`.

    The `noise` is the copy's, at that gain. It can mend the samples `around_marks` too, unless
    they are sound already, or it strays too far for that.
    """

    channel: int
    delay: int
    around_marks: bool
    gain: float = 1.0
    offset: float = 0.0
    noise: float = 0.0

    def copied(self, wave: Floats) -> Floats:
        return np.asarray(self.gain * wave.astype(float) + self.offset)

    def pair(self, samples: Floats, index: int, marks: Positions, start: int, stop: int) -> Pair:
        own = padded(samples[:, index], start, stop).astype(float)
        other = padded(samples[:, self.channel], start + self.delay, stop + self.delay)
        return Pair(own, self.copied(other), _marked(marks, start, stop))


def find_safety_track(
    samples: Floats, marks: Sequence[Positions], index: int, exact: bool, trailed: bool
) -> SafetyTrack | None:
    """For channel `index`. The `marks` are every channel's.

    They are `exact` on a plateau, and `trailed` where a filter may have followed.
    """
    own = marks[index]
    # A copy that is as clipped is of no use, and this saves the search in ordinary stereo.
    spare = [other for other, theirs in enumerate(marks) if len(theirs) < len(own) / 2]
    if not spare:
        return None
    middles = own[np.linspace(0, len(own) - 1, _EXCERPTS, dtype=int)]
    starts = np.unique(middles // _LENGTH) * _LENGTH
    # Each ends inside the recording, as an offset would make a step there.
    length = min(_LENGTH, len(samples))
    spans = [(at, at + length) for at in np.minimum(starts, len(samples) - length).tolist()]
    tracks = []
    for channel in spare:
        track = SafetyTrack(channel, _delay(samples, own, index, channel, spans), not exact)
        each = (track.pair(samples, index, own, *span) for span in spans)
        pair = Pair._make(map(np.array, zip(*each, strict=True)))
        tracks.append(_matched(track, pair, trailed))
    return min(filter(None, tracks), key=lambda track: track.noise, default=None)


def _marked(marks: Positions, start: int, stop: int) -> np.ndarray:
    marked = np.zeros(stop - start, bool)
    marked[marks[within(marks, start, stop)] - start] = True
    return marked


def _delay(
    samples: Floats, marks: Positions, index: int, channel: int, spans: list[tuple[int, int]]
) -> int:
    """That at which the slopes off the marks agree best."""
    reach = _LONGEST_DELAY
    rows = [
        padded(samples, start - reach, stop + reach)[:, [index, channel]] for start, stop in spans
    ]
    own, other = np.moveaxis(np.diff(np.array(rows, float), axis=1), 2, 0)
    reliable = ~np.array([_marked(marks, *span) for span in spans])
    steady = (reliable[:, 1:] & reliable[:, :-1])[:, np.newaxis].astype(float)
    delayed, squares = (sliding_window_view(one, steady.shape[2], 1) for one in (other, other**2))
    shared = np.vecdot(delayed, steady * own[:, np.newaxis, reach:-reach]).sum(axis=0)
    return int(np.argmax(shared**2 / (np.vecdot(squares, steady).sum(axis=0) + 1e-300))) - reach


def _matched(track: SafetyTrack, pair: Pair, trailed: bool) -> SafetyTrack | None:
    """The `track` at its gain and offset, if it is a copy and holds what the tops lost."""
    reliable = ~pair.marked
    if np.count_nonzero(reliable) < _FEWEST_RELIABLE:
        return None
    own, copied = (wave - wave[reliable].mean() for wave in (pair.own, pair.copied))
    centred, size = Pair(own, copied, pair.marked), own[reliable].std()
    mismatch, gain = min((_fit(*view) for view in centred.views()), default=(np.inf, 0))
    if mismatch > MOST_ERROR:
        return None
    # Slopes also agree where only one of the two has a low cut, so the waves must as well.
    lack = (pair.own - gain * pair.copied)[_settled(centred, trailed)]
    offset = float(np.median(lack))
    # A trail is no offset.
    offset *= abs(offset) > spread(lack - offset)
    error = max(spread(lack - offset), FLOAT_ROUNDING * size)
    pair = pair._replace(copied=gain * pair.copied + offset)
    tops, peaks = pair.own[pair.marked], pair.copied[pair.marked]
    rise = np.mean((peaks - tops) ** 2) ** 0.5
    # Where mid clipped, the quieter side of a panned sound differs too, but inwards.
    if error > MOST_ERROR * size or rise <= _LEAST_RISE * error or peaks.var() <= tops.var():
        return None
    # Hiss can be kept out. Any other error would be spread over far more samples than clipped.
    noise, damage = _hiss(pair), rise * np.sqrt(pair.marked.mean())
    around = track.around_marks and bool(error < max(2 * noise, _FAR_UNDER * damage))
    if trailed and not around:
        return None
    return replace(track, around_marks=around, gain=gain, offset=offset, noise=noise)


def _hiss(pair: Pair) -> float:
    # White noise grows by these factors from view to view.
    views = zip(pair.views(), np.sqrt([1, 2, 6]), strict=False)
    return float(min((spread(copied - own) / growth for (own, copied), growth in views), default=0))


def _settled(pair: Pair, trailed: bool) -> np.ndarray:
    """The louder samples off the marks, or the tenth of them where a trail is oldest."""
    frames, sizes = np.arange(pair.marked.shape[1]), np.abs(pair.own)
    ages = frames - np.maximum.accumulate(frames * pair.marked, axis=1)
    loud = ~pair.marked & (sizes >= sizes[~pair.marked].mean() / 2)
    return np.asarray(loud & (ages >= np.quantile(ages[loud], 0.9 * trailed)))


def _fit(own: Floats, copied: Floats) -> tuple[float, float]:
    """The copy's error as a share of the sound, and its gain. Missed tops sway neither."""
    own, copied = (wave[:: len(wave) // _MOST_FITTED + 1] for wave in (own, copied))
    # The copy is the noisier, so it is what is fitted.
    if not own.any() or not (ratio := _usual_ratio(copied * np.sign(own), np.abs(own))):
        return np.inf, 0
    return _usual_ratio(np.abs(copied / ratio - own), np.abs(own)), 1 / ratio


def _usual_ratio(values: Floats, sizes: Floats) -> float:
    """Of the `values` over their `sizes`, which are also their weights."""
    ratios = np.divide(values, sizes, out=np.zeros(len(sizes)), where=sizes > 0)
    return weighted_median(ratios, sizes)
