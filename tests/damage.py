"""Clipping as it really arrives, made from a clean signal. The tests and a benchmark share it."""

import subprocess
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.ndimage
import scipy.optimize
import scipy.signal
import soundfile
from signals import quantised

from spade_core.audio.read import read_audio
from spade_core.basics.units import from_db
from spade_core.detection.clipping import ChannelClipping, Clipping
from spade_core.pipeline.repair import repair
from spade_core.pipeline.work import Damaged
from spade_core.samples.arrays import padded
from spade_core.samples.bounds import Bounds
from spade_core.samples.metrics import level_for_sdr, sdr
from spade_core.settings.methods import make_settings

INPUT_SDR = 12
# Leaves a codec room for its ripple.
ENCODED_LEVEL = 0.6
# Of a shorter sound, ffmpeg's AAC may hold no sample at all.
_SHORTEST_CODED = 4096


class Case(NamedTuple):
    """`reference` is the clean signal after the same gain, filter or resampling.

    `high` and `low` mark the samples that were truly clipped.
    """

    damaged: np.ndarray
    reference: np.ndarray
    rate: int
    high: np.ndarray
    low: np.ndarray

    def gain(self, restored, where=slice(None)):
        reference = self.reference[where]
        return sdr(reference, restored[where]) - sdr(reference, self.damaged[where])

    def with_true_levels(self, preset):
        """The repair that is told exactly which samples were clipped."""
        channels = []
        for samples, high, low in zip(self.damaged.T, self.high.T, self.low.T, strict=True):
            at = np.flatnonzero(high | low)
            limits = Bounds(np.where(low, -np.inf, samples), np.where(high, np.inf, samples))
            channels.append(ChannelClipping(None, None, at, limits[at]))
        damaged = Damaged(self.damaged, self.rate, Clipping(len(self.damaged), tuple(channels)))
        return repair(damaged, make_settings(preset=preset)).patch.applied(self.damaged)

    def clipped_passages(self):
        """The frames within 10 ms of a clipped sample."""
        clipped = (self.high | self.low).any(axis=1)
        return scipy.ndimage.maximum_filter1d(clipped, self.rate // 50)

    def through(self, process):
        return self._replace(damaged=process(self.damaged), reference=process(self.reference))


def clipped(clean, rate, upper=1.0, lower=-1.0):
    """Scaled so that clipping at full scale gives `INPUT_SDR`, then clipped at the given levels."""
    loud = clean.astype(np.float64) / level_for_sdr(clean, INPUT_SDR)
    return Case(np.clip(loud, lower, upper), loud, rate, loud >= upper, loud <= lower)


def stored(case, bits, dither=False):
    noise = np.random.default_rng(0).triangular(-1, 0, 1, case.damaged.shape) * 2.0 ** (1 - bits)
    return case._replace(damaged=quantised(case.damaged + dither * noise, bits))


def turned_down(clean, rate, decibels, bits, dither):
    return stored(clipped(clean, rate).through(lambda x: x * from_db(-decibels)), bits, dither)


def offset(clean, rate):
    return stored(clipped(clean, rate).through(lambda x: 0.5 * x + 0.15), 16)


def unequal(clean, rate, upper, lower):
    return clipped(clean, rate, upper, lower).through(lambda x: x / 8)


def one_channel(clean, rate):
    limits = np.array([1.0, np.inf])[: clean.shape[1]]
    return unequal(clean, rate, limits, -limits)


def gain_curve(clean, rate, curve):
    gains = curve(np.linspace(0, 1, len(clean)))[:, np.newaxis]
    return stored(clipped(clean, rate).through(lambda x: 0.9 * gains * x), 16)


def spliced(clean, rate):
    levels = np.array([0.8, 1.3, 1.0])[np.arange(len(clean)) * 3 // len(clean), np.newaxis]
    return stored(unequal(clean, rate, levels, -levels), 24)


def high_passed(clean, rate, hertz, order):
    sections = scipy.signal.butter(order, hertz, "highpass", fs=rate, output="sos")
    case = clipped(clean, rate).through(lambda x: scipy.signal.sosfilt(sections, 0.4 * x, axis=0))
    return stored(case, 16)


def at_rate(case, rate):
    resample = partial(scipy.signal.resample_poly, up=rate, down=case.rate, axis=0)
    case = case.through(resample)
    frames = np.arange(len(case.damaged)) * case.rate // rate
    return case._replace(rate=rate, high=case.high[frames], low=case.low[frames])


def resampled(clean, rate):
    case = clipped(clean, rate).through(lambda x: 0.6 * x)
    return stored(at_rate(case, 44_100 if rate == 48_000 else 48_000), 16)


def encoded(clean, rate, suffix, *options):
    case = clipped(clean, rate).through(lambda x: ENCODED_LEVEL * x)
    if suffix == "opus":
        case = at_rate(case, 48_000)
    return case._replace(damaged=through_codec(case.damaged, case.rate, suffix, *options))


def high_passed_and_encoded(clean, rate):
    case = high_passed(clean, rate, 20, 1)
    return case._replace(damaged=through_codec(case.damaged, rate, "mp3", "-b:a", "192k"))


def through_codec(samples, rate, suffix, *options):
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.wav"), Path(folder, f"out.{suffix}")
        long_enough = padded(samples, 0, max(len(samples), _SHORTEST_CODED))
        soundfile.write(source, long_enough, rate, "FLOAT")
        subprocess.run(["ffmpeg", "-v", "error", "-i", source, *options, target], check=True)
        coded = read_audio(target)
        decoded = coded.samples.astype(np.float64)
    # A lossy encoder changes a rate that it does not have. WAV has any, so there it was asked for.
    if suffix != "wav":
        decoded = scipy.signal.resample_poly(decoded, rate, coded.rate)
    return padded(decoded, 0, len(samples))


def cubic(x):
    x = np.clip(x, -1.5, 1.5)
    return x - 4 / 27 * x**3


def saturated(clean, rate, curve, lower=1.0):
    def bend(x, ceiling):
        ceilings = np.where(x > 0, ceiling, lower * ceiling)
        return ceilings * curve(x / ceilings)

    clean = clean.astype(np.float64)
    ceiling = scipy.optimize.brentq(lambda c: sdr(clean, bend(clean, c)) - INPUT_SDR, 1e-4, 10)
    case = Case(bend(clean, ceiling), clean, rate, clean > ceiling, clean < -lower * ceiling)
    return stored(case.through(lambda x: 0.8 / ceiling * x), 16)


def wrapped(clean, rate):
    case = clipped(clean, rate)
    reference = np.rint(case.reference * 32768) / 32768
    return case._replace(damaged=(reference + 1) % 2 - 1, reference=reference)


def flipped(clean, rate):
    case = stored(clipped(clean, rate), 16)
    inside = case.high & np.roll(case.high, 1, 0) & np.roll(case.high, -1, 0)
    flips = inside & (np.random.default_rng(0).random(inside.shape) < 0.02)
    flips &= ~np.roll(flips, 1, 0)
    return case._replace(damaged=np.where(flips, -1.0, case.damaged))


DAMAGES = {
    "clean plateau": clipped,
    "-0.07 dB, 16 bits, dither": partial(turned_down, decibels=0.07, bits=16, dither=True),
    "-3 dB, 24 bits, dither": partial(turned_down, decibels=3, bits=24, dither=True),
    "-30 dB, 16 bits": partial(turned_down, decibels=30, bits=16, dither=False),
    "-30 dB, 16 bits, dither": partial(turned_down, decibels=30, bits=16, dither=True),
    "-3 dB, 8 bits": partial(turned_down, decibels=3, bits=8, dither=False),
    "-3 dB, 8 bits, dither": partial(turned_down, decibels=3, bits=8, dither=True),
    "-12 dB, 8 bits, dither": partial(turned_down, decibels=12, bits=8, dither=True),
    "one side": partial(unequal, upper=1, lower=-np.inf),
    "unequal sides": partial(unequal, upper=0.8, lower=-1.3),
    "DC offset": offset,
    "one channel": one_channel,
    "spliced takes": spliced,
    "gain step": partial(gain_curve, curve=lambda t: np.where(t < 0.45, 1, 0.5)),
    "fade": partial(gain_curve, curve=lambda t: 1 - 0.8 * t),
    "resampled": resampled,
    "MP3 192k": lambda *audio: encoded(*audio, "mp3", "-b:a", "192k"),
    "AAC 192k": lambda *audio: encoded(*audio, "m4a", "-b:a", "192k"),
    "Vorbis q5": lambda *audio: encoded(*audio, "ogg", "-q:a", "5"),
    "Opus 128k": lambda *audio: encoded(*audio, "opus", "-b:a", "128k"),
    "Opus 24k": lambda *audio: encoded(*audio, "opus", "-b:a", "24k"),
    "AAC 32k": lambda *audio: encoded(*audio, "m4a", "-b:a", "32k"),
    "high-pass 5 Hz": partial(high_passed, hertz=5, order=1),
    "high-pass 20 Hz": partial(high_passed, hertz=20, order=1),
    "high-pass 20 Hz, second order": partial(high_passed, hertz=20, order=2),
    "high-pass 20 Hz, then MP3": high_passed_and_encoded,
    "tanh": partial(saturated, curve=np.tanh),
    "cubic": partial(saturated, curve=cubic),
    "tanh, unequal sides": partial(saturated, curve=np.tanh, lower=0.6),
    "wrap-around": wrapped,
    "flipped samples": flipped,
}
