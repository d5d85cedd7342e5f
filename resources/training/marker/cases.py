"""Suspected samples of simulated recordings, as the marker sees them, and which truly clipped."""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.signal

from spade_core.detection.findings import Findings
from spade_core.detection.locating.network import NARROWBAND, WIDEBAND, network_for
from spade_core.detection.locating.traced import Trace, TracedRail
from spade_core.detection.rails import Cause
from spade_core.samples.arrays import Floats
from training.detector.chains import Chain, Labels, beyond
from training.detector.sources import Groups, source

_NARROWBAND_SHARE, _SYNTHESISED_SHARE = 0.14, 0.06
# Played up to three octaves higher, a recording has the short tops of a whistle or of metal.
_RAISED_SHARE, _OCTAVES, _LOWEST_RATE = 0.25, (0.5, 3), 6500
_SHORTEST, _LONGEST = 40_000, 80_000
_PLAIN_SHARE, _WHISTLE_SHARE = 0.2, 0.3
# How many bits the level spans.
_COARSE_BITS, _FINE_BITS = (4, 8), (10, 16)
# A higher sensitivity acts on this much evidence too.
_LEAST_EVIDENCE = 0.6
_MOST_SAMPLES = 1500


def cases(groups: Groups, seed: int) -> Iterator[Floats]:
    """For each recording that is traced, a row for each sample: its hints, then 1 if it clipped."""
    random = np.random.default_rng(seed)
    while True:
        make = _plain if random.random() < _PLAIN_SHARE else _chained
        wave, labels, rate = make(groups, random)
        found = Findings(wave.astype(np.float32), network_for(rate))
        rail = next(iter(found.convincing(_LEAST_EVIDENCE).values()), None)
        if not isinstance(rail, TracedRail) or rail.cause is Cause.SATURATED:
            continue
        if rows := list(_rows(rail.trace, labels)):
            yield random.permutation(np.vstack(rows))[:_MOST_SAMPLES]


def _chained(groups: Groups, random: np.random.Generator) -> tuple[Floats, Labels, int]:
    network = NARROWBAND if random.random() < _NARROWBAND_SHARE else WIDEBAND
    chain = Chain.for_network(network, random, repaired_share=0)
    return *chain.example(_source(groups, chain.rate, random), healthy_share=0), chain.final_rate


def _plain(groups: Groups, random: np.random.Generator) -> tuple[Floats, Labels, int]:
    """Few chains leave tops that are so clean, or only dithered, and hardly any has a whistle."""
    chain = Chain.for_network(WIDEBAND, random)
    whistled = chain.chance(_WHISTLE_SHARE)
    wave = _whistle(chain) if whistled else _source(groups, chain.rate, random)(False)
    wave = wave / (np.quantile(np.abs(wave), 1 - chain.between(0.01, 0.4)) + 1e-9)
    labels, wave = beyond(wave, 1, 1), wave.clip(-1, 1)
    if whistled or chain.chance(0.4):
        cut = scipy.signal.butter(1, chain.between(20, 200), "high", fs=chain.rate)
        wave = scipy.signal.lfilter(*cut, wave)
    step = 2 ** -random.uniform(*(_COARSE_BITS if chain.chance(0.3) else _FINE_BITS))
    return np.rint(wave / step + random.triangular(-1, 0, 1, len(wave))) * step, labels, chain.rate


def _source(groups: Groups, rate: int, random: np.random.Generator) -> Callable[[bool], Floats]:
    speed = 2 ** random.uniform(*_OCTAVES) if random.random() < _RAISED_SHARE else 1
    length = int(random.integers(_SHORTEST, _LONGEST))
    return source(groups, max(int(rate / speed), _LOWEST_RATE), length, random, _SYNTHESISED_SHARE)


def _whistle(chain: Chain) -> Floats:
    """A high tone that wavers, swells and fades."""
    random, turns = chain.random, 2 * np.pi * np.arange(_SHORTEST) / chain.rate
    wavering = 1 + random.uniform(0, 0.5) * np.sin(chain.between(1, 25) * turns)
    phases = 2 * np.pi * chain.between(0.03, 0.2) * wavering.cumsum()
    swell = np.sin(chain.between(1, 8) * turns).clip(0) ** random.uniform(0.5, 3)
    tone = np.sin(phases) + chain.between(0.001, 0.2) * np.sin(2 * phases + random.uniform(0, 7))
    return np.asarray(swell * tone + chain.between(3e-4, 0.02) * random.normal(size=_SHORTEST))


def _rows(trace: Trace, labels: Labels) -> Iterator[Floats]:
    for start in trace.starts:
        for side, (found, hints) in trace.in_block(start).items():
            shared = np.tile(trace.hints, (len(found.frames), 1))
            clipped = labels[found.frames] == side % 3
            yield np.column_stack([shared, hints.T, clipped]).astype(np.float16)
