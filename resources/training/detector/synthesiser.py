"""Synthesised sound, which can have any shape without having clipped."""

import numpy as np
import scipy.signal

from spade_core.samples.arrays import Floats

_PATCH_SHARE, _UNIFORM_SHARE = 0.5, 0.06
_OVERSAMPLING, _SWEEP_STEPS = 2, 4


def synthesised(rate: int, length: int, random: np.random.Generator, *, flat: bool) -> Floats:
    """Tones or noise. Only with `flat` may a tone have flat tops by design, as a square has."""
    time, wave = np.arange(length) / rate, np.zeros(length)
    if flat and random.random() < _UNIFORM_SHARE:
        # An editor's white noise has a ceiling too.
        return random.uniform(-1, 1, length)
    if random.random() < 0.2:
        band = scipy.signal.butter(random.integers(1, 3), 2 ** random.uniform(-7, -0.2))
        return np.asarray(scipy.signal.lfilter(*band, random.normal(size=length)))
    if flat and random.random() < _PATCH_SHARE:
        return _patch(rate, length, random)
    shapes = ["sine", "partials", "saw", "triangle", *["square", "pulse"] * flat]
    for _ in range(random.integers(1, 5)):
        pitch, shape = 30 * 2 ** random.uniform(0, 5), random.choice(shapes)
        turns = pitch * time + random.random() + random.choice([0, 0, 2]) * np.sin(17 * time)
        partials = np.arange(1, min(rate / 2 / pitch, random.choice([8, 200])))
        if random.random() < 0.25:
            # A drum machine's falling pitch, or one tone that modulates another.
            fall = np.exp(-(time % random.uniform(0.2, 0.6)) / random.uniform(0.01, 0.1))
            turns += np.cumsum(fall) * pitch * random.uniform(0, 4) / rate
            turns += random.choice([0, random.uniform(0, 0.5)]) * np.sin(
                2 * np.pi * random.integers(1, 5) * turns
            )
        spectrum = np.zeros(2049, complex)
        spectrum[1 : len(partials) + 1] = {
            "sine": partials == 1,
            "partials": np.exp(1j * random.uniform(0, 7, len(partials))) / partials,
            "saw": 1j / partials,
            "triangle": partials % 2 / partials**2,
            "square": partials % 2 * 1j / partials,
            "pulse": np.sin(random.uniform(0.3, 1.5) * partials) / partials,
        }[shape]
        tone = np.interp(turns % 1 * 4096, np.arange(4096), np.fft.irfft(spectrum))
        decay = np.exp(-random.choice([0, 4]) * ((time + random.random()) % random.uniform(0.2, 1)))
        wave += random.uniform(0.2, 1) * decay * tone / tone.std()
    return wave + 10 ** random.uniform(-5, -1.3) * random.normal(size=length)


def _patch(rate: int, length: int, random: np.random.Generator) -> Floats:
    """One held note, mostly a bass: a few oscillators through a resonant filter that sweeps."""
    time = np.arange(_OVERSAMPLING * length) / (_OVERSAMPLING * rate)
    pitch = 35 * 2 ** (5 * random.random() ** 2)
    wave: Floats = np.zeros(len(time))
    for _ in range(random.integers(1, 5)):
        detuned = 1 + random.choice([0, 0.001, 0.006]) * random.normal()
        turns = pitch * random.choice([0.5, 1, 1, 1, 2, 3]) * detuned * time + random.random()
        wave += random.uniform(0.3, 1) * _oscillator(turns % 1, random)
    wave = scipy.signal.resample_poly(wave, 1, _OVERSAMPLING)
    if random.random() < 0.75:
        wave = _swept(wave, pitch / rate, random)
    wave *= np.exp(-random.choice([0, 0.5, 3]) * np.arange(length) / rate)
    return np.asarray(wave / wave.std() + 10 ** random.uniform(-5, -2) * random.normal(size=length))


def _oscillator(phase: Floats, random: np.random.Generator) -> Floats:
    ringing = phase * random.uniform(1, 12) % 1
    shapes = (
        2 * phase - 1,
        1 - 2 * phase,
        np.sign(phase - random.uniform(0.1, 0.5)),
        np.sin(2 * np.pi * phase + random.uniform(0, 3) * np.sin(4 * np.pi * phase)),
        (1 - phase) ** 2 * (4 * np.abs(ringing - 0.5) - 1),
        2 * ringing - 1,
    )
    shape = shapes[random.integers(len(shapes))]
    return np.asarray(shape - shape.mean())


def _swept(wave: Floats, pitch: float, random: np.random.Generator) -> Floats:
    """Fades from one setting of the filter to the next. `pitch` is in cycles a sample."""
    first, last = pitch * 2 ** random.uniform(0.5, 6, 2)
    corners = np.geomspace(first, last, _SWEEP_STEPS).clip(max=0.4)
    places = np.linspace(0, _SWEEP_STEPS - 1, len(wave))
    order, resonance = random.choice([2, 4]), random.choice([0, random.uniform(0, 4)])
    result = np.zeros(len(wave))
    for step, corner in enumerate(corners):
        low = scipy.signal.sosfilt(scipy.signal.butter(order, 2 * corner, output="sos"), wave)
        low += resonance * scipy.signal.lfilter(*scipy.signal.iirpeak(2 * corner, 5), low)
        result += np.maximum(1 - np.abs(places - step), 0) * low
    return result
