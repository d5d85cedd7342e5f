"""Loud parts of clips, each with a pitch and a tone of its own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import next_fast_len

from spade_core.samples.arrays import Floats
from spade_core.solvers.learned import TRAINED_RATE
from spade_core.solvers.warp import Warp
from training.corpus import Clip

_FULL_CLIP_SECONDS = 4
_MOST_TRIES = 1000
_HISSING_SHARE = 0.6
_GLIDE_MS = 50


def steadied(clip: Clip) -> Clip:
    """The clip at a steady pitch, as most of the network's runs see a voice."""
    rows = clip.samples.T
    return Clip(Warp.following(rows, clip.rate, _GLIDE_MS).read(rows).T, clip.rate)


@dataclass(frozen=True)
class Cropper:
    """Makes crops of `frames` frames, at `oversampling` times the base rate."""

    frames: int
    oversampling: int
    rng: np.random.Generator

    def crop(self, source: Sequence[Clip], channels: int) -> Floats:
        """Of the shape (channels, frames), at unit power."""
        spectrum = np.fft.rfft(self._loud_part(source, channels))
        if self.oversampling > 1:
            spectrum = self._with_air(spectrum)
        x = np.fft.irfft(spectrum * self._tone(spectrum.shape[1]), self.frames)
        x /= x.std()
        if self.oversampling > 1 and self.rng.random() < _HISSING_SHARE:
            x += self.rng.normal(size=x.shape) * 10 ** self.rng.uniform(-4.5, -2.5)
        return np.asarray(x)

    def _loud_part(self, source: Sequence[Clip], channels: int) -> Floats:
        """About as many seconds as the crop has."""
        rng = self.rng
        for _ in range(_MOST_TRIES):
            samples, rate = source[int(rng.integers(len(source)))]
            # Else single words, of which there are many, would crowd out the sentences.
            if len(samples) < rng.uniform(0, _FULL_CLIP_SECONDS) * rate:
                continue
            stride = max(round(rate / TRAINED_RATE + rng.uniform(-0.7, 0.2)), 1)
            length = self.frames / self.oversampling * stride * np.exp(rng.normal(0, 0.12))
            # At the base rate samples are picked with no filter, as the highs do blur the plateaus.
            step = stride if self.oversampling == 1 else 1
            picked = samples[rng.integers(step) :: step]
            taken = next_fast_len(round(length / step), real=True)
            if len(picked) <= taken or picked.shape[1] < channels:
                continue
            start = rng.integers(len(picked) - taken)
            x = picked[start : start + taken, rng.permutation(picked.shape[1])[:channels]].T
            if x.std() > rng.uniform(0.5, 1.1) * picked[::7].std():
                return x
        raise ValueError("The clips are too short or too quiet. Give a second or more of each.")

    def _with_air(self, spectrum: np.ndarray) -> np.ndarray:
        """Most open speech ends at 8 kHz. Fading copies of its top octave stand in for the rest."""
        bins, missing = spectrum.shape[1], self.frames // 2 + 1 - spectrum.shape[1]
        if missing < bins // 4:
            return spectrum
        above = np.arange(missing)
        decibels = self.rng.uniform(0, 10) + self.rng.uniform(4, 30) * above / bins
        air = spectrum[:, bins // 2 + above % (bins // 2 - 1)] * 10 ** (-decibels / 20)
        return np.hstack([spectrum, air * (above < self.rng.uniform(0, 2) * missing)])

    def _tone(self, bins: int) -> np.ndarray:
        """A random low cut and shelf, with the phase that real filters have."""
        s = 1j * np.arange(bins) * TRAINED_RATE * self.oversampling / self.frames
        cut, corner = np.exp(self.rng.uniform(np.log([3, 200]), np.log([150, 3000])))
        shelf = (corner + s * np.exp(self.rng.normal(0, 0.5))) / (corner + s)
        return np.asarray(s / (s + cut) * shelf)
