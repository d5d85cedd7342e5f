"""What `auto` measures of a passage before it repairs it."""

import math
from dataclasses import dataclass

import numpy as np

from spade_core.pipeline.excerpt import Excerpt
from spade_core.samples.arrays import Floats
from spade_core.solvers.plateaus import ripple_of
from spade_core.solvers.stereo import principal_axes
from spade_core.solvers.stft import Stft, powers_of
from spade_core.solvers.windows import block_length

_LONGEST_MS = 260
_MEASURING_RATE = 11_000
_TRIED_MS = (46.5, 93, 186, 372)
# A repair needs more context than a description does.
_REPAIR_STRETCH = 1.3
# Coefficients under this share of the clipping level, at 44.1 kHz, count as nearly free.
_FLOOR = 0.09
# Rotating unrelated channels mixes them, and costs at least this much more.
_UNRELATED = 1.02
_DAMAGE_SECONDS = 0.05
# The network is lost under this rate, and in hiss: half of the power must lie under a voice's top.
_LOWEST_RATE, _VOICE_HZ = 7000, (70, 1800)
# A pair is more often music, and costs the network twice as much, so it must be more like speech.
_LONGEST_MONO_VOICE_MS, _LONGEST_STEREO_VOICE_MS, _MOST_BASS = 125, 85, 0.15
_LOPSIDED = 0.2
# Under this coherence a channel gains less from the other than it does by a repair of its own.
_COHERENT_MUSIC, _COHERENT_VOICES = 0.1, 0.5


@dataclass(frozen=True)
class Material:
    """The block that suits a passage, whether its channels share enough, and its damage.

    `damage` is the share of samples that are clipped around a typical clipped sample. `ripple` is
    how far they pass their bounds, as a share of those: the noise that came after the clipping.
    A `voice` is anything that `suits_network` and changes as quickly as speech does.
    Marks are `guessed` where the detector gave each a chance.
    """

    block_ms: float
    joint: bool
    damage: float
    ripple: float
    suits_network: bool
    voice: bool
    guessed: bool = False

    @property
    def transience(self) -> float:
        """From 0 for held notes to 1 for speech and drums."""
        return float(np.interp(self.block_ms, (70, 140), (1, 0)))

    @classmethod
    def of(cls, excerpt: Excerpt) -> "Material | None":
        """The block and the mix of channels that describe the passage with the fewest tones.

        None for a pair in which each channel has a sound of its own, or one is silent.
        """
        # The highs fold down, but they are too weak to sway the choice.
        stride = max(int(excerpt.rate // _MEASURING_RATE), 1)
        signal: Floats = np.ascontiguousarray(excerpt.y[:, ::stride])
        rate, joint, costs = excerpt.rate / stride, False, dict[float, float]()
        coherence = 1.0
        if len(signal) > 1:
            spectra = _spectra(signal, _TRIED_MS[1], rate)
            coherence = float(_coherences(spectra)[excerpt.unknown.any(axis=1)].max(initial=0))
            if coherence < _COHERENT_MUSIC:
                return None
            rotated = principal_axes(signal) @ signal
            plain = _cost(powers_of(spectra), rate)
            together = _cost(_powers(rotated, _TRIED_MS[1], rate), rate)
            joint = together < _UNRELATED * plain
            signal = rotated if together < plain else signal
            costs[_TRIED_MS[1]] = min(plain, together)
        powers = _powers(signal, _TRIED_MS[2], rate)
        bass, body = _shares_below(_VOICE_HZ, powers, rate)
        costs[_TRIED_MS[2]] = _cost(powers, rate)
        tried = [costs.get(ms) or _cost(_powers(signal, ms, rate), rate) for ms in _TRIED_MS]
        block_ms = _TRIED_MS[0] * 2 ** _lowest_point(np.array(tried)) * _REPAIR_STRETCH

        suits_network = bool(
            rate >= _LOWEST_RATE and body > 0.5 and _is_clipped_as_in_training(excerpt, joint)
        )
        if len(signal) > 1:
            spoken = block_ms < _LONGEST_STEREO_VOICE_MS and bool(bass < _MOST_BASS)
        else:
            spoken = block_ms < _LONGEST_MONO_VOICE_MS
        if spoken and coherence < _COHERENT_VOICES:
            return None
        return cls(
            min(block_ms, _LONGEST_MS),
            joint,
            _damage(excerpt),
            ripple_of(excerpt.y, excerpt.gamma),
            suits_network,
            suits_network and spoken,
            excerpt.gamma.chances is not None,
        )


def _powers(signal: Floats, milliseconds: float, rate: float) -> Floats:
    """Of the shape (channels, groups, bins, LANES)."""
    return powers_of(_spectra(signal, milliseconds, rate))


def _spectra(signal: Floats, milliseconds: float, rate: float) -> Floats:
    length, nothing = block_length(milliseconds, rate), np.empty(0, np.int64)
    padded = np.zeros((len(signal), signal.shape[1] + 3 * length // 2), np.float32)
    padded[:, length // 2 : -length] = signal
    stft = Stft(padded, length, 2, np.arange(0, padded.shape[1], length // 2), nothing)
    stft.analyse(np.empty(0, np.float32))
    return stft.spectra


def _coherences(spectra: Floats) -> Floats:
    """For each of a pair, the share of its power that a fixed filter of the other would give."""
    pair = spectra[:, :, :, 0] + 1j * spectra[:, :, :, 1]
    powers, shared = np.vecdot(pair, pair).real.sum(axis=1), np.vecdot(*pair).sum(axis=0)
    given = np.square(np.abs(shared)) / (powers[::-1] + 1e-30)
    return np.asarray(given.sum(axis=1) / (powers.sum(axis=1) + 1e-30))


def _cost(powers: Floats, rate: float) -> float:
    """Roughly how many bits it takes to describe these coefficients."""
    ratios = powers * (44_100 / (float(rate) * _FLOOR**2))
    ratios += 1
    return float(np.log(ratios, out=ratios).sum())


def _shares_below(hertz: tuple[float, ...], powers: Floats, rate: float) -> Floats:
    # The lowest two bins hold any offset, which is no bass.
    below = np.cumsum(powers.sum(axis=(0, 1)).sum(axis=1)[2:])
    places = np.linspace(0, rate / 2, len(below) + 2)[2:]
    return np.asarray(np.interp(hertz, places, below) / (below[-1] or 1))


def _is_clipped_as_in_training(excerpt: Excerpt, joint: bool) -> bool:
    lower, upper = excerpt.gamma.lower[excerpt.unknown], excerpt.gamma.upper[excerpt.unknown]
    cut_off = np.count_nonzero(np.isinf(lower) != np.isinf(upper))
    # The network has not learned to read one channel's peaks from the other.
    counts = np.count_nonzero(excerpt.unknown, axis=1)
    lopsided = joint and counts.min() < _LOPSIDED * counts.max()
    return bool(2 * cut_off > len(lower) and not lopsided)


def _lowest_point(costs: Floats) -> float:
    """Where `costs` is lowest, as a fractional index."""
    lowest = int(costs.argmin())
    if lowest in (0, len(costs) - 1):
        return lowest
    before, at, after = costs[lowest - 1 : lowest + 2]
    return lowest + float((before - after) / (2 * (before - 2 * at + after)))


def _damage(excerpt: Excerpt) -> float:
    unknown = excerpt.unknown[:, excerpt.core]
    cell = math.ceil(_DAMAGE_SECONDS * excerpt.rate)
    cells = np.arange(0, unknown.shape[1], cell)
    shares = np.add.reduceat(unknown, cells, axis=1, dtype=np.int64) / cell
    return float((shares**2).sum() / (shares.sum() or 1))
