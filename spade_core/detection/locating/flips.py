"""Overloads that a converter put on the opposite rail, for one sample or for a whole peak."""

from typing import NamedTuple

import numpy as np

from spade_core.detection.locating.flip_clicks import are_clicks, clearings
from spade_core.detection.locating.peaks import CELL, SIDES, Peaks
from spade_core.detection.locating.polarity import WINDOW, shows_flips
from spade_core.detection.locating.round_trips import mostly_return, round_trips
from spade_core.detection.locating.surprise import surprise
from spade_core.detection.locating.tops import highest_around
from spade_core.samples.arrays import Floats, Positions, padded, run_starts, within

_CONTEXT = 16 * CELL
# With the rails at ±1: what counts as on one, as well over on one side, and as a leap across.
_RAIL, _OVER, _LEAP = 0.99, 0.2, 1.2
# Undoing a flip leaves under this share of the roughness in and around it. In loud treble, which
# also leaps from rail to rail, most is left.
_ROUGHNESS_LEFT, _AROUND = 0.2, 24
# The mean square slope over which a sample's neighbours tell nothing of its side.
_NOISE = 0.15
# The mean square slope of a high tone. Turning every other half of it over would calm it too.
_HIGH_TONE = 0.6
_CALM_AS_A_RULE = 0.4
_MOST_WINDOWS = 48


class _Suspects(NamedTuple):
    """Frames on a rail that are `wrong`, as their neighbours lie on the other side, or `noisy`.

    `sides` are the neighbours', or 0 where those disagree. `calm` frames surely flipped.
    """

    frames: Positions
    sides: np.ndarray
    wrong: np.ndarray
    calm: np.ndarray
    noisy: np.ndarray

    def only(self, chosen: slice | np.ndarray) -> "_Suspects":
        return _Suspects(*(np.asarray(column)[chosen] for column in self))


def find_flips(peaks: Peaks, upper: float, lower: float) -> dict[int, Positions]:
    """For each side, the frames that were beyond it but hold the opposite extreme.

    Under 0 are the frames that may have been beyond either. The levels are heights.
    """

    def between_rails(start: int, stop: int) -> Floats:
        return (2 * padded(peaks.channel, start, stop) - upper + lower) / (upper + lower)

    parts, leaping, cleared, returned = [], [], list[float](), list[bool]()
    for chunk in peaks.chunks_reaching(_RAIL * min(upper, lower)):
        start = chunk.start - _CONTEXT
        wave = between_rails(start, chunk.stop + _CONTEXT)
        leaps = np.flatnonzero(np.abs(np.diff(wave)) > _LEAP)
        if len(leaps):
            railed = np.abs(wave) > _RAIL
            railed[[0, -1]] = False
            near = _frames_near(railed)
            found = _suspects(wave[near])
            found = found._replace(frames=near[found.frames])
            found = found.only(within(found.frames, _CONTEXT, chunk.stop - start))
            parts.append(found._replace(frames=start + found.frames))
            likely = found.frames[found.wrong & (found.sides != 0)]
            cleared.extend(clearings(wave, railed, likely))
            firsts, trips = round_trips(wave, railed)
            returned.extend(trips[within(firsts, _CONTEXT, chunk.stop - start)].tolist())
            own = within(leaps, _CONTEXT - 1, chunk.stop - start - 1)
            leaping.append(np.unique((start + leaps[own] + 1) // WINDOW) * WINDOW)
    if not any(map(len, leaping)):
        return {}
    frames, sides, wrong, calm, noisy = map(np.concatenate, zip(*parts, strict=True))
    starts = np.concatenate(leaping)
    starts = starts[:: len(starts) // _MOST_WINDOWS + 1]
    windows = np.array([between_rails(start, start + WINDOW) for start in starts], np.float32)
    as_a_rule = _calm_as_a_rule(frames[wrong], calm[wrong])
    stand_out = as_a_rule or are_clicks(cleared)
    in_pairs = mostly_return(returned) and not stand_out
    if shows_flips(windows, np.abs(windows) > _RAIL) or (
        in_pairs and _is_plainer_undone(windows, starts, frames[wrong & (sides != 0)])
    ):
        # Flips are common in the treble too, so no rail can be trusted there.
        marked, sure = wrong | noisy, ~noisy
    elif stand_out:
        marked, sure = wrong, calm | as_a_rule
    else:
        return {}
    flips = {side: frames[marked & (sides * sure == side)] for side in (*SIDES, 0)}
    return {side: at for side, at in flips.items() if len(at)}


def _calm_as_a_rule(wrong: Positions, calm: np.ndarray) -> bool:
    # By samples too, or a few leaps of treble would outvote one long peak that surely flipped.
    return bool(calm.any() and max(calm[run_starts(wrong)].mean(), calm.mean()) > _CALM_AS_A_RULE)


def _is_plainer_undone(windows: Floats, starts: Positions, flipped: Positions) -> bool:
    """The beats of a few tones can leap in pairs too."""
    turned = np.isin(starts[:, np.newaxis] + np.arange(WINDOW), flipped)
    return sum(map(surprise, np.where(turned, -windows, windows))) < sum(map(surprise, windows))


def _frames_near(railed: np.ndarray) -> Positions:
    """All that `_suspects` looks at, and the ends, so that it is never empty."""
    cells = np.logical_or.reduceat(railed, np.arange(0, len(railed), 2 * _AROUND))
    cells[[0, -1]] = True
    return np.flatnonzero(highest_around(cells, 1).repeat(2 * _AROUND)[: len(railed)])


def _suspects(wave: Floats) -> _Suspects:
    """A stretch of samples on either rail belongs to the side by which the wave comes and goes."""
    railed = np.abs(wave) > _RAIL
    railed[0] = railed[-1] = False
    starts, stops = np.flatnonzero(np.diff(railed)).reshape(-1, 2).T + 1
    before, after = wave[starts - 1], wave[stops]
    sides = np.sign(before + after).astype(np.int8)
    one_sided = np.minimum(sides * before, sides * after) > _OVER
    frames = np.flatnonzero(railed)
    stretches = np.repeat(np.arange(len(starts)), stops - starts)
    wrong = sides[stretches] * wave[frames] < 0
    mended = wave.copy()
    mended[frames[wrong]] *= -1
    recorded, left = (np.cumsum(np.diff(one) ** 2, dtype=float) for one in (wave, mended))

    def around(roughness: Floats, first: Positions, last: Positions) -> Floats:
        later, earlier = (
            roughness.take(at, mode="clip") for at in (last + _AROUND, first - _AROUND)
        )
        return np.asarray((later - earlier) / (last - first + 2 * _AROUND))

    rough = around(recorded, starts, stops)
    most = np.minimum(_ROUGHNESS_LEFT * rough, _NOISE)
    calm = one_sided & (around(left, starts, stops) < most) & (rough < _HIGH_TONE)
    noisy = around(left, frames, frames) > _NOISE
    on_rails = _Suspects(frames, (sides * one_sided)[stretches], wrong, calm[stretches], noisy)
    return on_rails.only(wrong | noisy)
