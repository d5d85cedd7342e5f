"""Each compiled loop is held against its plain definition in NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lanes import by_block, by_group, noise
from scipy.ndimage import label
from scipy.signal import fftconvolve
from signals import RATE, clipped_chord

from spade_core.detection.undoing.low_passes import (
    TAPS,
    low_passes,
    through_low_passes,
    through_their_sum,
)
from spade_core.kernels import LANES
from spade_core.samples.bounds import Bounds
from spade_core.solvers import low_rank
from spade_core.solvers.descent import Descent, emphasis
from spade_core.solvers.factorisation import Factorisation
from spade_core.solvers.stereo import Turn
from spade_core.solvers.stft import Stft
from spade_core.solvers.windows import block_length, tight_window


def bounds(y):
    return Bounds(np.where(y <= -1, -np.inf, y), np.where(y >= 1, np.inf, y))


def plain_stft(signal, starts, length, layers):
    blocks = np.stack([signal[:, at : at + length] for at in starts], axis=1)
    return np.fft.rfft(blocks * tight_window(length, layers), norm="ortho")


def plain_synthesis(spectra, starts, layers, frames):
    blocks, signal = np.fft.irfft(spectra, norm="ortho"), np.zeros((len(spectra), frames))
    length = blocks.shape[-1]
    for at, block in zip(starts, blocks.swapaxes(0, 1), strict=True):
        signal[:, at : at + length] += block * tight_window(length, layers)
    return signal


def plain_step(x, gradient, gamma, corner, doubt, push):
    """The projected step on one row, with the smoothing as a dense matrix."""
    barrier = 1 / (gamma.upper - x + doubt) - 1 / (x - gamma.lower + doubt)
    g = gradient + push * doubt**2 * barrier
    free = np.flatnonzero(((x > gamma.lower) | (g < 0)) & ((x < gamma.upper) | (g > 0)))
    neighbours = np.abs(np.subtract.outer(free, free)) == 1
    smoothing = np.eye(len(free)) + (2 * np.eye(len(free)) - neighbours) / corner**2
    step = np.zeros(len(x))
    step[free] = np.linalg.solve(smoothing, g[free])
    return gamma.project(x - step)


@given(milliseconds=st.floats(1, 900), layers=st.sampled_from([2, 4]), turned=st.booleans())
def test_the_transform_is_numpys_at_every_length(milliseconds, layers, turned):
    length = block_length(milliseconds, RATE)
    signal = noise(2, 6 * length)
    moving = np.arange(0, signal.size, 3)
    stft = Stft(signal, length, layers, np.arange(signal.shape[1]), moving)
    signal.flat[moving] = noise(len(moving), seed=1)
    cos, sin = np.ones(stft.bins), np.zeros(stft.bins)
    if turned:
        angle, phase = noise(2, stft.bins)
        phase[[0, -1]] = 0
        cos, sin = stft.turn = Turn(np.cos(angle), np.sin(angle) * np.exp(1j * phase))

    stft.analyse(signal.take(moving))
    left, right = plain_stft(signal, stft.starts, length, layers)
    spectra = np.array([cos * left + sin * right, cos * right - sin.conj() * left])
    real, imaginary = (by_block(stft.spectra[:, :, :, part], len(stft.starts)) for part in (0, 1))
    np.testing.assert_allclose(real + 1j * imaginary, spectra, atol=1e-4)

    shares, returned = noise(*spectra.shape), np.zeros(len(moving), np.float32)
    stft.synthesise(by_group(shares), returned, step=0.5)
    first, second = shares * spectra
    back = np.array([cos * first - sin * second, cos * second + sin.conj() * first])
    plain = plain_synthesis(back, stft.starts, layers, signal.shape[1])
    np.testing.assert_allclose(2 * returned, plain.take(moving), atol=1e-4)

    in_one_pass = np.zeros_like(returned)
    stft.sift(signal.take(moving), by_group(shares), in_one_pass, step=0.5)
    np.testing.assert_array_equal(in_one_pass, returned)


@pytest.mark.parametrize("layers", [2, 4])
@given(positions=st.sets(st.integers(64, 920), min_size=1, max_size=9))
def test_the_stft_gives_the_wanted_samples_back_from_the_blocks_that_hold_them(layers, positions):
    positions = np.array(sorted(positions))
    stft = Stft(np.zeros((1, 1001), np.float32), 64, layers, positions, positions)
    assert len(stft.starts) <= layers * len(positions)
    values, returned = noise(len(positions)), np.zeros(len(positions), np.float32)
    stft.analyse(values)
    stft.synthesise(np.ones_like(stft.spectra[:, :, :, 0]), returned)
    np.testing.assert_allclose(returned, values, atol=1e-5)


def test_the_factorisation_finds_a_low_rank_matrix_whose_bins_come_late():
    rng = np.random.default_rng(0)
    matrix = rng.random((60, 3), np.float32) ** 4 @ rng.random((5, 3, LANES), np.float32) ** 4
    factorisation = Factorisation(matrix, 6, seed=0)
    for bins in [20] * 50 + [60] * 250:
        factorisation.refine(bins)
    model = factorisation.patterns @ factorisation.activations
    assert np.linalg.norm(model - matrix) < 0.02 * np.linalg.norm(matrix)


def test_a_step_does_not_leak_from_the_end_of_one_channel_into_the_next():
    y = np.float32([[0, 1, 1], [1, 1, 0]])
    descent = Descent(y, bounds(y), np.arange(3), 4, 0.3)
    descent.gradient[:] = -1, -1, -1e-9, -1e-9
    descent.step(0, 0, 0)
    assert descent.signal()[0, 2] > 1.05
    np.testing.assert_array_equal(descent.signal()[1], y[1])


def test_the_low_rank_solver_matches_a_plain_transcription():
    y = clipped_chord(0.15).T * 2
    gamma, starts = bounds(y), range(0, y.shape[1] - 255, 64)
    recipe = low_rank.Recipe(256, 12, 0.1, 1e-3, rank=4, corner=0.7, refine_every=1)
    gains = emphasis(256, recipe.corner)
    magnitudes = np.full((2, 132, LANES), 1e-9, np.float32)
    model, largest = Factorisation(magnitudes, recipe.rank, recipe.seed), None
    plateaus, _ = label(np.abs(y[0]) >= 1)
    pushed = 1 / np.hypot(1, np.bincount(plateaus)[plateaus] * recipe.corner / 8)
    x = z = y[0]
    for i in range(recipe.iterations):
        (c,) = plain_stft(x[np.newaxis], starts, 256, 4)
        heights = np.pad(np.abs(c) * np.sqrt(gains), ((0, 2 * LANES - len(c)), (0, 3))) + 1e-9
        magnitudes[:] = heights.reshape(2, LANES, -1).swapaxes(1, 2)
        largest = largest or heights.max()
        lam = recipe.threshold(i) * largest
        model.refine(np.flatnonzero(heights.max(axis=0) > lam / 2).max() + 1)
        modelled = np.hstack(list(model.patterns @ model.activations)).T[: len(c), :129]
        bins = modelled.shape[1]
        variance = (0.55 * modelled + 0.45 * heights[: len(c), :bins]) ** 2
        c[:, :bins] *= np.minimum(1, lam**2 / variance)
        (gradient,) = plain_synthesis(1.3 * gains * c[np.newaxis], starts, 4, len(x))
        tones = round(np.count_nonzero(variance > lam**2) / len(c))
        doubt = lam * np.sqrt(min(2 * np.pi * tones / 256, recipe.corner)) * pushed
        previous, z = z, plain_step(x, gradient, gamma[0], recipe.corner, doubt, recipe.push)
        x = gamma[0].project(z + recipe.momentum(i) * (z - previous))

    solved = low_rank.solve(y, gamma, np.arange(y.shape[1]), recipe)[0]
    assert np.abs(solved - y).max() > 0.3
    np.testing.assert_allclose(solved, z, atol=2e-3)


@pytest.mark.parametrize("length", [1, 100, 2 * TAPS + 7])
def test_the_low_passes_are_convolutions_with_their_responses(length):
    rows = noise(2, TAPS + length) + 0.3
    plain = np.hstack([fftconvolve([row], low_passes())[:, TAPS:][:, :length] for row in rows])
    np.testing.assert_allclose(through_low_passes(rows).T, plain, atol=1e-5)
    weights = noise(len(plain), seed=1)
    np.testing.assert_allclose(through_their_sum(weights, rows).ravel(), weights @ plain, atol=1e-4)
