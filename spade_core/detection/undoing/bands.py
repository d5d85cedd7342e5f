"""Find an equaliser that tone controls cannot mimic: a parametric, graphic or linear-phase one.

Each third of an octave gets a gain and a phase of its own. That much freedom fits any few tops,
so a fit is judged on tops that it has not seen.
"""

from functools import cache
from itertools import product
from threading import Event
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spade_core.detection.locating.excerpts import LENGTH
from spade_core.detection.locating.network import NARROWBAND, Network
from spade_core.detection.locating.tops import Tops, Unevenness
from spade_core.detection.undoing.filter_fit import (
    FEWEST_DEVIATIONS,
    FLAT_ENOUGH,
    flattest,
    mean_spread,
    seen_before,
)
from spade_core.detection.undoing.filters import AHEAD, NO_FILTER, Filter, all_passes
from spade_core.detection.undoing.low_passes import TAPS, TIME_CONSTANTS, low_passes
from spade_core.samples.arrays import Floats, check

# In cycles a sample: 62 Hz at 44.1 kHz.
_LOWEST, _IN_AN_OCTAVE = 1.4e-3, 3
# The wave itself, and the low-passes that undo a low cut. Bands stand in for the others.
_SLOPES = (TIME_CONSTANTS >= 32) | (NO_FILTER > 0)
_SLOPE_COUNT = int(_SLOPES.sum())
# The usual weights, in units of the wave's own.
_USUAL_SLOPE, _USUAL_BAND = 0.5, 0.15
_ROUNDS, _EXCERPTS = 3, 6
# NumPy transforms so many rows side by side, and any that are left over one by one.
_TOGETHER = 4
# The two halves take turns of so many samples, so that each has some of every sound.
_TURN = 2048
# How many times flatter the tops must come out: in each round, and in all. A fit that only smooths
# a codec's noise away gains less.
_PROMISING, _FLATTER = 1.15, 1.5


class _Sample(NamedTuple):
    """Some tops, in each of the waves that are summed, and their `spread` so far."""

    unevenness: Unevenness
    height: Floats
    spread: float


def fit_bands(
    rows: Floats, found: Filter | None, tops: Tops, network: Network, cancel: Event | None
) -> tuple[Filter | None, Tops]:
    """A finer filter and its tops, or else the one `found`, behind which `tops` were seen."""
    # A call has little but its few harmonics to fit, and the refiner knows no bands.
    if network.path == NARROWBAND.path:
        return found, tops
    best, latest, flatter = found, tops, 1.0
    for _ in range(_ROUNDS):
        if latest.noise < FLAT_ENOUGH:
            break
        if not (fit := _fitted(rows, best or Filter(NO_FILTER), latest, network, cancel)):
            break
        seen = seen_before(network, cancel, fit[0], rows)
        if seen.clarity < latest.clarity:
            break
        best, latest, flatter = fit[0], seen, flatter * fit[1]
    return (best, latest) if flatter > _FLATTER else (found, tops)


def _fitted(
    rows: Floats, former: Filter, tops: Tops, network: Network, cancel: Event | None
) -> tuple[Filter, float] | None:
    """A promising filter, and how many times flatter it leaves the `tops` than the `former`.

    It starts afresh, as the `former` has bent its bass out of shape to mimic the bells.
    """
    fullest = np.argsort(np.bincount(tops.frames // LENGTH, minlength=len(rows)))[-_EXCERPTS:]
    tops, responses = tops.in_excerpts(fullest, LENGTH), _responses(network.oversampling)
    spectra = np.fft.rfft(rows[fullest], norm="ortho") * all_passes(former.turns, 2 * TAPS).conj()
    # In step with the excerpts that the `former` gave, which start early if it looks ahead.
    waves = _through_each(responses, spectra.astype(np.complex64), TAPS - former.ahead, cancel)
    odd = np.arange(len(tops.wave)) // _TURN % 2 == 1
    first, second = (_sample(tops.only(half), waves) for half in (odd, ~odd))
    if not (first and second):
        return None
    flatter = np.sqrt(_foreseen(first, second) * _foreseen(second, first))
    if flatter < _PROMISING or not (both := _sample(tops, waves)):
        return None
    fitted, weights = _weights(both), np.zeros(len(_SLOPES))
    weights[_SLOPES] = fitted[:_SLOPE_COUNT]
    bands = (fitted[_SLOPE_COUNT:] @ responses[_SLOPE_COUNT:]).astype(np.complex64)
    return Filter(weights, former.turns, bands), flatter


def _through_each(
    responses: NDArray[np.complex64],
    spectra: NDArray[np.complex64],
    start: int,
    cancel: Event | None,
) -> Floats:
    """A column for each response: the excerpts from `start` of the rows with these `spectra`."""
    stack = np.empty((len(responses), len(spectra), LENGTH), np.float32)
    for first, row in product(range(0, len(responses), _TOGETHER), range(len(spectra))):
        check(cancel)
        some = slice(first, first + _TOGETHER)
        waves = np.fft.irfft(spectra[row] * responses[some], norm="ortho")
        stack[some, row] = waves[:, start : start + LENGTH]
    return stack.reshape(len(stack), -1).T


def _sample(tops: Tops, waves: Floats) -> _Sample | None:
    if not tops.runs:
        return None
    unevenness = tops.unevenness(waves)
    height, level = tops.mean_height(waves), float(tops.mean_height(tops.wave))
    if min(map(len, unevenness)) < FEWEST_DEVIATIONS or min(level, height[0]) <= 0:
        return None
    so_far = mean_spread(tops.unevenness(tops.wave[:, np.newaxis]), np.array([1 / level]))
    return _Sample(unevenness, height, so_far)


def _foreseen(seen: _Sample, unseen: _Sample) -> float:
    """How many times flatter a fit to the `seen` tops leaves the others."""
    weights = _weights(seen)
    return unseen.spread / mean_spread(unseen.unevenness, weights / (weights @ unseen.height))


def _weights(sample: _Sample) -> Floats:
    unit, count = 1 / sample.height[0], len(sample.height)

    def usual(weights: Floats) -> Floats:
        sizes = np.full(count, _USUAL_BAND * unit)
        # A low cut takes large weights. With none, they would only chase the rumble.
        largest = np.abs(weights[1:_SLOPE_COUNT]).max()
        sizes[0], sizes[1:_SLOPE_COUNT] = np.inf, np.hypot(_USUAL_SLOPE * unit, largest)
        return sizes

    start = unit * np.eye(count)[0]
    return flattest(sample.unevenness, sample.height, start, np.ones(count, bool), usual)


@cache
def _responses(oversampling: int) -> NDArray[np.complex64]:
    """The spectra of the slopes, then of the bands, then of the bands a quarter of a turn on."""
    cycles = np.maximum(np.fft.rfftfreq(2 * TAPS), 1e-9)
    places = _IN_AN_OCTAVE * np.log2(cycles / (oversampling * _LOWEST))
    distances = np.abs(places - np.arange(np.ceil(places[-1]) + 2)[:, np.newaxis])
    # Cubic B-splines, which add up to 1. The first takes in all the bass under it.
    bands = (np.maximum(2 - distances, 0) ** 3 - 4 * np.maximum(1 - distances, 0) ** 3) / 6
    bands[0] = 1 - bands[1:].sum(axis=0)
    # No real filter turns the phase at either end of the spectrum.
    inside = np.interp(cycles, (0, oversampling * _LOWEST, 0.45, 0.5), (0, 1, 1, 0))
    lags = np.abs(np.fft.fftfreq(2 * TAPS, 1 / (2 * TAPS)))
    taps = np.fft.irfft([*bands, *(1j * inside * bands)]) * np.clip(2 - 2 * lags / AHEAD, 0, 1)
    slopes = np.pad(low_passes()[_SLOPES], ((0, 0), (0, TAPS)))
    return np.fft.rfft([*slopes, *taps]).astype(np.complex64)
