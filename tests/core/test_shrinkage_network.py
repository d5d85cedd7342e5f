"""The compiled network is held against its plain definition, for any number of blocks."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from lanes import by_block, by_group, noise
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import expit

from spade_core.solvers.shrinkage_network import (
    FLOOR,
    LAYERS,
    PATCH,
    Network,
    band_of_each_bin,
    weights,
)


def linear(name, x):
    return x @ weights()[f"views.tones.{name}.weight"].T + bias(name)


def bias(name):
    return weights().get(f"views.tones.{name}.bias", 0)


def convolved(name, x):
    around = sliding_window_view(np.pad(x, ((0, 0), (1, 1), (1, 1), (0, 0))), (3, 3), (1, 2))
    return np.tensordot(around, weights()[f"views.tones.{name}.weight"].transpose(1, 2, 3, 0), 3)


def patches(spectra, voiced):
    bands = band_of_each_bin(voiced, min(2 * voiced, spectra.shape[2] - 1))
    powers = np.abs(spectra[:, :, : len(bands)]) ** 2
    means = powers @ np.eye(bands[-1] + 1)[bands] / np.bincount(bands)
    return (np.log(means + FLOOR) / 4 + 1).reshape(*means.shape[:2], -1, PATCH)


def plain_looks(recorded, repairs, voiced, damage, false, ripple):
    """For each stage, the log odds of each coefficient and the summary of each block."""
    levels = patches(recorded, voiced)
    place = (np.arange(levels.shape[2]) + 0.5) * 2 * PATCH / voiced
    hints = [3 * damage[:, None] ** 0.5, 2 * place - 1, np.log(place) + 1, np.log(voiced / 256)]
    hints += [4 * ripple**0.5, recorded.shape[2] > voiced + 1, 4 * false[:, None] ** 0.5]
    hints = np.stack(np.broadcast_arrays(*hints, levels[..., 0])[:-1], axis=-1)
    state = context = linear("given", np.concatenate([levels, hints], axis=-1))
    for stage, repair in enumerate(repairs):
        seen = np.concatenate([patches(one, voiced) for one in (repair, repair - recorded)], -1)
        h = state + linear(f"stages.{stage}.current", seen)
        for layer in (f"stages.{stage}.layers.{i}" for i in range(LAYERS)):
            whole = linear(f"{layer}.far", h.mean(axis=2, keepdims=True)) + bias(f"{layer}.near")
            h = h + linear(f"{layer}.back", np.maximum(convolved(f"{layer}.near", h) + whole, 0))
        state = context + h / 2
        banded = 3 * linear(f"stages.{stage}.out", h).reshape(*h.shape[:2], -1)
        slope, threshold = (weights()[f"views.tones.{n}"][stage] for n in ("slopes", "thresholds"))
        own = slope * (threshold - np.log(np.abs(repair[:, :, :-1]) ** 2 + FLOOR))
        yield own + banded[:, :, band_of_each_bin(voiced, own.shape[2])], h.mean(axis=(0, 2))


@given(
    channels=st.integers(1, 2),
    blocks=st.integers(1, 18),
    voiced=st.sampled_from([32, 48, 256]),
    oversampling=st.integers(1, 3),
)
def test_the_network_equals_its_definition(channels, blocks, voiced, oversampling):
    shape, unit = (channels, blocks, oversampling * voiced + 1), 0.25
    sizes = np.exp(3 * noise(*shape) - 3)
    recorded, *repairs = (
        sizes * (noise(*shape, seed=i + 1) + 1j * noise(*shape, seed=i + 9)) for i in range(3)
    )
    damage, false = np.abs(noise(2, blocks)) / 10
    gains = np.linspace(1, 5, shape[2], dtype=np.float32)

    def grouped(spectra):
        return np.stack([by_group(spectra.real), by_group(spectra.imag)], axis=3) / unit**0.5

    spectra = grouped(recorded)
    shares = np.zeros_like(spectra[:, :, :, 0], order="C")
    network = Network("tones", spectra, unit, voiced, damage, false, 0.01)
    plain = plain_looks(recorded, repairs, voiced, damage, false, 0.01)
    for stage, (odds, summary) in enumerate(plain):
        spectra[:] = grouped(repairs[stage])
        kept = network.choose(stage, gains, shares)
        expected = gains[:-1] * expit(odds - np.log(gains[:-1]))
        np.testing.assert_allclose(by_block(shares, blocks)[..., :-1], expected, 2e-3, 1e-6)
        np.testing.assert_allclose(network.summary, summary, 1e-3, 1e-3)
        assert abs(kept - (odds < 0).sum(axis=2).mean()) < 1
