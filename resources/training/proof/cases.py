"""Whole channels, healthy or clipped, as the measures that the proof takes of them."""

from collections.abc import Iterator

import numpy as np
from scipy.signal import resample_poly

from spade_core.detection.locating.by_design import is_a_few_tones, is_geometric
from spade_core.detection.locating.excerpts import LENGTH, loud_rows, loud_starts
from spade_core.detection.locating.network import NARROWBAND, WIDEBAND, Network, network_for
from spade_core.detection.locating.peaks import Peaks
from spade_core.detection.locating.tops import Tops
from spade_core.detection.proof import measures
from spade_core.detection.undoing.low_passes import TAPS
from spade_core.detection.undoing.phase import fit_filter_and_phase
from spade_core.detection.undoing.resampling import PHONE_RATE
from spade_core.samples.arrays import Floats, padded
from training.detector.chains import MESSAGE_RATE, Chain, Labels
from training.detector.sources import Groups, random_clip, source
from training.detector.synthesiser import synthesised

# More of what misleads the network than it was trained on itself.
_HEALTHY, _SYNTHESISED, _REPAIRED, _COARSE = 0.55, 0.25, 0.15, 0.05
# A new pitch smooths a recording's own quirks away, so many keep theirs. Some go through nothing,
# and so does some synthesised sound, whose tops a chain would bend.
_SHARES, _UNTOUCHED = (0.38, 0.47, 0.15), 0.3
_NARROWBAND_SHARE, _MESSAGE_SHARE = 0.2, 0.3
_SHORTEST, _LONGEST = 20_000, 90_000
# With fewer clipped samples, a case would only teach the proof to guess.
_FEWEST_CLIPPED = 100
# Under a wrong filter the network can see tops that never were. To act on those would do harm.
_MOSTLY_WRONG, _MOSTLY_RIGHT = 0.4, 0.6


def cases(groups: Groups, seed: int) -> Iterator[tuple[Floats, bool]]:
    """The measures of each case in which the network sees any tops, and whether they are true."""
    random = np.random.default_rng(seed)
    while True:
        make = (_as_recorded, _simulated, _as_synthesised)[random.choice(3, p=_SHARES)]
        network = NARROWBAND if random.random() < _NARROWBAND_SHARE else WIDEBAND
        wave, labels, rate = make(groups, network, random)
        yield from _judged(wave, labels, network_for(rate))


def _as_recorded(
    groups: Groups, network: Network, random: np.random.Generator
) -> tuple[Floats, Labels, int]:
    samples, rate = random_clip(groups, random)
    wave = samples[:, random.integers(samples.shape[1])].astype(float)
    narrowband = network is NARROWBAND
    if random.random() < _UNTOUCHED:
        if narrowband:
            wave, rate = resample_poly(wave, PHONE_RATE, rate), PHONE_RATE
        return wave, np.zeros(len(wave), np.int8), rate
    if narrowband:
        chain = Chain.for_network(network, random, _REPAIRED)
    else:
        chain = Chain(MESSAGE_RATE if random.random() < _MESSAGE_SHARE else rate, random, _REPAIRED)
    wave = resample_poly(wave, chain.rate, rate)
    wave = padded(wave, 0, max(len(wave), _SHORTEST))
    draws = iter([wave, wave[::-1]])
    return *chain.example(lambda _: next(draws), _HEALTHY), chain.final_rate


def _simulated(
    groups: Groups, network: Network, random: np.random.Generator
) -> tuple[Floats, Labels, int]:
    chain = Chain.for_network(network, random, _REPAIRED)
    draw = source(groups, chain.rate, _length(random), random, _SYNTHESISED)
    wave, labels = chain.example(draw, _HEALTHY)
    if random.random() < _COARSE:
        step = wave.std() * 2 ** -random.uniform(0, 4)
        dither = random.integers(2) * random.triangular(-1, 0, 1, len(wave))
        wave = np.rint(wave / step + dither) * step
    return wave, labels, chain.final_rate


def _as_synthesised(
    groups: Groups, network: Network, random: np.random.Generator
) -> tuple[Floats, Labels, int]:
    rate, length = Chain.for_network(network, random).final_rate, _length(random)
    return synthesised(rate, length, random, flat=True), np.zeros(length, np.int8), rate


def _length(random: np.random.Generator) -> int:
    return int(random.integers(_SHORTEST, _LONGEST))


def _judged(wave: Floats, labels: Labels, network: Network) -> Iterator[tuple[Floats, bool]]:
    peaks = Peaks(wave, None)
    if 0 < np.count_nonzero(labels) < _FEWEST_CLIPPED:
        return
    if not peaks.peak or is_a_few_tones(peaks) or is_geometric(peaks):
        return
    starts = loud_starts(peaks, network.oversampling)
    rows = loud_rows(peaks, TAPS, starts)
    recorded = Tops.seen_in(rows[:, TAPS:], network, None)
    _, flat = fit_filter_and_phase(rows, recorded, network, None)
    marked = labels.astype(np.float32)
    truth = np.concatenate([padded(marked, at, at + LENGTH) for at in starts])
    highest = recorded.highest()
    for before, after in ((recorded, flat), (highest, highest)):
        if before and after and after.runs:
            right = np.mean(truth[after.frames] == after.sides % 3)
            if not _MOSTLY_WRONG < right < _MOSTLY_RIGHT:
                yield measures(before, after), bool(right >= _MOSTLY_RIGHT)
