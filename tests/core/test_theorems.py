"""What "S-SPADE Done Right" proves."""

from itertools import combinations

import listings
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from spade_core.detection.clipping import Levels
from spade_core.solvers.frames import Dct, Dft
from spade_core.solvers.spade import ASpade, SSpade, SSpadeOmp, SSpadeOriginal
from spade_core.solvers.sparse import hard_threshold, matching_pursuit

rngs = st.integers(0, 2**32).map(np.random.default_rng)
lengths = st.integers(4, 70)
frames = st.builds(Dft, lengths, st.sampled_from([1, 2, 4])) | st.builds(Dct, lengths)


def random_coefficients(frame, rng, rows=3):
    """Any coefficients with the symmetry of a real signal's, in the range of A or not."""
    if isinstance(frame, Dct):
        return rng.standard_normal((rows, frame.size))
    return np.fft.rfft(rng.standard_normal((rows, frame.padded_length)), norm="ortho")


def whole_spectrum(frame, coefficients):
    if isinstance(frame, Dct):
        return coefficients
    return np.fft.fft(np.fft.irfft(coefficients, frame.padded_length))


@given(frames, rngs)
def test_frames_are_parseval_tight(frame, rng):
    x = rng.standard_normal((3, frame.length))
    np.testing.assert_allclose(frame.synthesise(frame.analyse(x)), x, atol=1e-12)
    np.testing.assert_allclose(frame.norms(frame.analyse(x)), np.linalg.norm(x, axis=1))


@given(frames, rngs)
def test_synthesis_is_the_adjoint_of_analysis_and_never_lengthens(frame, rng):
    x, c = rng.standard_normal((3, frame.length)), random_coefficients(frame, rng)
    Ax, whole_c = whole_spectrum(frame, frame.analyse(x)), whole_spectrum(frame, c)
    np.testing.assert_allclose(
        np.vecdot(Ax, whole_c), np.vecdot(x, frame.synthesise(c)), atol=1e-10
    )
    np.testing.assert_allclose(frame.norms(c), np.linalg.norm(whole_c, axis=1))
    assert (np.linalg.norm(frame.synthesise(c), axis=1) <= frame.norms(c) + 1e-12).all()


@pytest.mark.parametrize("frame", [Dct(8), Dft(8, 2)])
@given(rng=rngs, k=st.integers(1, 7))
def test_hard_thresholding_is_the_best_k_sparse_approximation(frame, rng, k):
    c = random_coefficients(frame, rng, rows=1)
    if isinstance(frame, Dft):
        c[:, [0, -1]] = 0  # The theorem is for coefficients of equal weight: here, the pairs.
    errors = []
    for support in combinations(range(frame.size), k):
        dropped = c.copy()
        dropped[:, support] = 0
        errors.append(frame.norms(dropped)[0])
    z = hard_threshold(frame, c, k)
    assert np.count_nonzero(z) == k
    assert frame.norms(c - z)[0] == pytest.approx(min(errors))


def test_hard_thresholding_keeps_exactly_k_among_ties():
    c = np.array([[1.0, 3, 1, 1, 1, 0], [6, 5, 4, 3, 2, 1]])
    np.testing.assert_array_equal(
        hard_threshold(Dct(6), c, 3), [[1, 3, 1, 0, 0, 0], [6, 5, 4, 0, 0, 0]]
    )


def test_dc_is_halved_for_the_ranking():
    c = np.array([[3, 2j, 1, 0, 0]])
    np.testing.assert_array_equal(hard_threshold(Dft(8, 1), c, 1), [[0, 2j, 0, 0, 0]])


@given(rngs, st.sampled_from([1, 2, 4]))
def test_the_two_forms_of_a_spades_projection_agree(rng, redundancy):
    frame = Dft(24, redundancy)
    y = np.clip(rng.standard_normal((1, 24)), -0.6, 0.6)
    gamma = Levels(0.6, -0.6).bounds(y)
    s = 2 * random_coefficients(frame, rng, rows=1)

    # argmin ‖Ax - s‖ over Γ, by a general solver.
    A = listings.analysis_matrix("dft", 24, redundancy)
    free = (gamma.lower < gamma.upper)[0]
    target = whole_spectrum(frame, s)[0] - A[:, ~free] @ y[0, ~free]
    expected = y[0].copy()
    expected[free] = lsq_linear(
        np.vstack([A[:, free].real, A[:, free].imag]),
        np.r_[target.real, target.imag],
        (gamma.lower[0, free], gamma.upper[0, free]),
        method="bvls",
    ).x
    np.testing.assert_allclose(gamma.project(frame.synthesise(s))[0], expected, atol=1e-9)


@given(frames, rngs)
def test_the_one_step_projection_of_algorithm_2_is_the_nearest_feasible_point(frame, rng):
    gamma = Levels(0.6, -0.6).bounds(np.clip(rng.standard_normal((3, frame.length)), -0.6, 0.6))

    def project(v):
        step = SSpadeOriginal(frame).step((v, np.zeros_like(v)), frame.size, gamma)
        return step.state[0]

    v = random_coefficients(frame, rng)
    z = project(v)
    np.testing.assert_allclose(gamma.project(frame.synthesise(z)), frame.synthesise(z), atol=1e-12)
    for _ in range(10):
        other = project(z + 0.1 * random_coefficients(frame, rng))
        assert (frame.norms(v - z) <= frame.norms(v - other) + 1e-12).all()


@given(frames, rngs, st.integers(1, 20))
def test_the_error_of_algorithm_3s_approximate_step_is_bounded(frame, rng, k):
    target = rng.standard_normal((3, frame.length))
    c = frame.analyse(target)
    error = np.linalg.norm(SSpade(frame).approximate(target, k) - target, axis=1)
    assert (error <= frame.norms(hard_threshold(frame, c, k) - c) + 1e-12).all()


@pytest.mark.parametrize("frame", [Dct(48), Dft(48, 1)])
@pytest.mark.parametrize("other", [SSpadeOriginal, SSpade, SSpadeOmp])
@given(rng=rngs)
def test_the_variants_agree_when_the_transform_is_unitary(frame, other, rng):
    y = np.clip(rng.standard_normal((2, 48)), -1, 1)
    gamma = Levels(1, -1).bounds(y)
    first, second = ASpade(frame), other(frame)
    first_state, second_state = first.start(y), second.start(y)
    # The same k for both, since Algorithm 3's counter starts one lower.
    for k in (1, 1, 2, 3, 3, 5, 8):
        x, residual, first_state = first.step(first_state, k, gamma)
        other_x, other_residual, second_state = second.step(second_state, k, gamma)
        np.testing.assert_allclose(other_x, x, atol=1e-9)
        np.testing.assert_allclose(other_residual, residual, atol=1e-9)


def test_pursuit_recovers_atoms_that_thresholding_only_approximates():
    frame = Dft(64, 2)
    n = np.arange(64)
    target = (np.cos(np.pi * 11 * n / 64 + 1) + 0.5 * np.cos(np.pi * 40 * n / 64))[np.newaxis]
    np.testing.assert_allclose(matching_pursuit(frame, target, 2, lambda: None), target, atol=1e-9)
    assert np.abs(SSpade(frame).approximate(target, 2) - target).max() > 0.1
