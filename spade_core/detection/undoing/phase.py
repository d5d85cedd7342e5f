"""Find how far a steep low cut or a crossover has turned the phase, which least squares cannot.

Clipped sound has the lowest peaks for its power, and any turn raises them. So the all-passes
that bring them down the most, when undone, are likely to be the right ones.
"""

from functools import cache
from threading import Event

import numpy as np
from numpy.typing import NDArray

from spade_core.detection.locating.network import Network
from spade_core.detection.locating.tops import Tops
from spade_core.detection.proof import evidence
from spade_core.detection.rails import WORTH_A_MENTION
from spade_core.detection.undoing.filter_fit import fit_filter, loudest_rows, seen_before
from spade_core.detection.undoing.filters import NO_FILTER, Filter, Turns, all_passes
from spade_core.detection.undoing.low_passes import TAPS
from spade_core.samples.arrays import Floats

# In cycles a sample: 35 to 470 Hz at 44.1 kHz, a quarter of an octave apart.
_CORNERS = 8e-4 * 2 ** (np.arange(16) / 4)
# Tops that are flat to this share of their level have little to gain.
_FLAT_ENOUGH = 0.015
_LEAST_DROP = 0.02
# Least squares undoes some of a low cut's turn along with its slope, and then needs a lesser one.
_SHARES = 0.7, 1, 0.5
# Against the clarity without any turn: what is worth one fit, more of them, and keeping.
_PROMISING, _BETTER, _FAR_BETTER = 0.4, 1.2, 1.7


def fit_filter_and_phase(
    rows: Floats, tops: Tops, network: Network, cancel: Event | None, guess: Filter | None = None
) -> tuple[Filter | None, Tops]:
    """As `fit_filter`, with all-passes too where they make the tops far clearer."""
    if guess and guess.bands is not None:
        return guess, seen_before(network, cancel, guess, rows)
    if guess and guess.turns:
        return _fit_behind(guess.turns, rows, network, cancel, Filter(guess.weights))
    found, flat = fit_filter(rows, tops, network, cancel, guess)
    if flat.runs and flat.noise < _FLAT_ENOUGH:
        return found, flat
    if better := _better_than(found, rows[loudest_rows(rows)], network, cancel):
        turned, seen = _fit_behind(better.turns, rows, network, cancel, Filter(better.weights))
        if seen.clarity > _FAR_BETTER * flat.clarity:
            return turned, seen
    return found, flat


def _better_than(
    found: Filter | None, rows: Floats, network: Network, cancel: Event | None
) -> Filter | None:
    """A filter with turns. The cheapest tests come first, as healthy sound meets them too."""
    turns = _likeliest_turns(rows[:, TAPS:], network.oversampling)
    if not turns:
        return None
    glimpse = seen_before(network, cancel, Filter(NO_FILTER, turns), rows)
    if evidence(glimpse, glimpse) < WORTH_A_MENTION:
        return None
    rival = seen_before(network, cancel, found or Filter(NO_FILTER), rows).clarity
    if glimpse.clarity < _PROMISING * rival:
        return None
    lesser = (tuple(share * corner for corner in turns) for share in _SHARES)
    fits = (_fit_behind(tried, rows, network, cancel) for tried in lesser)
    first = next(fits)
    if first[1].clarity <= _BETTER * rival:
        return None
    return max(first, *fits, key=lambda fit: fit[1].clarity)[0]


def _fit_behind(
    turns: Turns, rows: Floats, network: Network, cancel: Event | None, guess: Filter | None = None
) -> tuple[Filter, Tops]:
    turned = Filter(NO_FILTER, turns).undone_in_excerpts(np.pad(rows, ((0, 0), (TAPS, 0))))
    tops = Tops.seen_in(turned[:, TAPS:], network, cancel)
    found, flat = fit_filter(turned, tops, network, cancel, guess)
    return Filter(found.weights if found else NO_FILTER, turns), flat


def _likeliest_turns(excerpts: Floats, oversampling: int) -> Turns:
    """There are none where the peaks would hardly come down."""
    length = excerpts.shape[1]
    taper = np.minimum(10 * np.hanning(length), 1) / (np.abs(excerpts).max() or 1)
    spectra = np.fft.rfft((taper * excerpts).astype(np.float32), norm="ortho")
    peaks = {
        turns: _soft_peak(np.fft.irfft(spectra * undoing, norm="ortho"))
        for turns, undoing in _undoings(length, oversampling).items()
    }
    best = min(peaks, key=peaks.__getitem__)
    return best if peaks[best] < (1 - _LEAST_DROP) * peaks[()] else ()


def _soft_peak(waves: Floats) -> float:
    return float(np.square(np.square(np.square(waves))).mean() ** (1 / 8))


@cache
def _undoings(length: int, oversampling: int) -> dict[Turns, NDArray[np.complex64]]:
    """One all-pass stands for a crossover or a low cut of 24 dB an octave, and two for 48 dB."""
    corners = (oversampling * _CORNERS).tolist()
    tried = [(), *((corner,) * count for count in (1, 2) for corner in corners)]
    return {turns: all_passes(turns, length).conj().astype(np.complex64) for turns in tried}
