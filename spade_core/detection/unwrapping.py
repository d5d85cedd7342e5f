"""Count how many times each sample of an overflowed channel has wrapped around.

Where the wave is smooth, a jump is a wrap. In loud treble a true slope can pass for one, so there
linear prediction decides, with a beam search where it is in doubt. Samples are in periods.
"""

from threading import Event

import numpy as np

from spade_core.arrays import Floats, Positions, check

_FRAME, _LOOKAHEAD, _MEMORY = 128, 96, 384
_STEEP = 0.35
_ORDER = 16
_BEAM = 64
# A sample this near to its prediction needs no search.
_SURE = 0.35
_MOST_MENDS = 64
# Among paths that are about as predictable, the one nearer to zero wins.
_PULL_TO_ZERO = 0.004
# No sound has its mean beyond a rail for this many samples: a count has gone wrong.
_LONGEST_WRAP = 1 << 13
_CHECK_EVERY = 8 * _FRAME


class Unwrapper:
    """Walks a channel from its start. `count` is that of the last sample so far."""

    def __init__(self, channel: Floats, period: float) -> None:
        self._channel, self._period = channel, period
        self._past = np.zeros(_MEMORY)
        self.count = 0

    def wraps(self, chunk: slice, cancel: Event | None) -> Positions:
        """The counts of the next `chunk`."""
        samples = self._channel[chunk.start : chunk.stop + _LOOKAHEAD].astype(float) / self._period
        length = chunk.stop - chunk.start
        slopes = np.diff(
            samples, prepend=self._past[-1] - self.count if chunk.start else samples[0]
        )
        steps = -np.rint(slopes)
        slopes += steps
        rough = (np.abs(slopes) > _STEEP) | (np.abs(np.diff(slopes, prepend=0)) > _STEEP)
        wave = np.r_[self._past, samples]
        counts = np.empty(length, np.int64)
        for start in range(0, length, _FRAME):
            stop = min(start + _FRAME, length)
            ahead = slice(start, stop + _LOOKAHEAD)
            found = self.count + steps[ahead].cumsum()
            if rough[start : stop + 2].any():
                check(cancel)
                past = wave[start : start + _MEMORY]
                found = _mended(past, samples[ahead], found)
            counts[start:stop] = found[: stop - start]
            wave[_MEMORY + start : _MEMORY + stop] += counts[start:stop]
            if stop >= _LONGEST_WRAP and (stop % _CHECK_EVERY == 0 or stop == length):
                recent = slice(max(stop - 2 * _LONGEST_WRAP, 0), stop)
                _recentre(wave[_MEMORY:][recent], counts[recent], rough[recent])
            self.count = int(counts[stop - 1])
        self._past = wave[length : length + _MEMORY]
        return counts


def _recentre(wave: Floats, counts: Positions, rough: np.ndarray) -> None:
    """Undo a miscount in place, from the rough sample that leaves `wave` nearest to zero."""
    if periods := round(wave[-_LONGEST_WRAP:].mean()):
        gains = np.cumsum((periods * (2 * wave - periods))[::-1])[::-1]
        first = np.where(rough, gains, -np.inf).argmax()
        wave[first:] -= periods
        counts[first:] -= periods


def _mended(past: Floats, samples: Floats, counts: Floats) -> Positions:
    """Put right each sample that lies a whole period from its prediction, or else search."""
    weights = np.r_[-_predictor(past), 1]
    wave = np.r_[past[-_ORDER:], samples + counts]
    for _ in range(_MOST_MENDS):
        errors = np.correlate(wave, weights)
        surprises = np.flatnonzero(np.abs(errors) > _SURE)
        if not len(surprises):
            return np.asarray(np.rint(wave[_ORDER:] - samples), np.int64)
        first = surprises[0]
        periods = round(errors[first])
        if abs(errors[first] - periods) > _SURE:
            break
        wave[_ORDER + first :] -= periods
    return _search(past, samples)


def _search(past: Floats, samples: Floats) -> Positions:
    """The likeliest counts, by a predictor of the past, and again by one of that first answer."""
    counts = _best_path(_predictor(past), past, samples)
    return _best_path(_predictor(np.r_[past[len(samples) :], samples + counts]), past, samples)


def _predictor(wave: Floats) -> Floats:
    """The weights of the last `_ORDER` samples, oldest first. They never make a wave grow."""
    rise = np.linspace(0, 1, len(wave))
    faded = wave * np.sin(np.pi * rise**2)
    lags = np.correlate(np.r_[faded, np.zeros(_ORDER)], faded, "valid")
    lags[0] = 1.0001 * lags[0] + 1e-9
    places = np.arange(_ORDER)
    return np.linalg.solve(lags[np.abs(places - places[:, np.newaxis])], lags[:0:-1])


def _best_path(weights: Floats, past: Floats, samples: Floats) -> Positions:
    paths = np.r_[past[-_ORDER:], samples][np.newaxis]
    costs = np.zeros(1)
    for at, sample in enumerate(samples):
        guesses = paths[:, at : at + _ORDER] @ weights
        below = sample + np.floor(guesses - sample)
        values = np.concatenate([below, below + 1])
        errors = values - np.concatenate([guesses, guesses])
        costs = np.concatenate([costs, costs]) + errors**2 + _PULL_TO_ZERO * values**2
        kept = costs.argsort()[:_BEAM]
        paths, costs = paths[kept % len(paths)], costs[kept]
        paths[:, at + _ORDER] = values[kept]
    return np.asarray(np.rint(paths[0, _ORDER:] - samples), np.int64)
