"""The promises of `spade_core.declip`."""

import subprocess
import sys
import threading

import numpy as np
import pytest
import scipy.fft
from hypothesis import given
from hypothesis import strategies as st
from signals import RATE, SPADE_METHODS, chord, clipped_chord

from spade_core import Cancelled, DeclipError, declip
from spade_core.samples.metrics import delta_sdr, level_for_sdr, sdr
from spade_core.settings.methods import METHODS, make_settings
from spade_core.settings.parameters import PARAMETERS
from spade_core.solvers.spade import ASpade
from spade_core.solvers.windows import BlockGrid, block_length

EVERY_PRESET = [(name, preset) for name, method in METHODS.items() for preset in method.presets]


def briefly(method):
    """Options for a test of what holds after any number of iterations."""
    hurry = {"growth": 100} if method in SPADE_METHODS else {}
    return {"method": method, "preset": "fast", **hurry}


def assert_consistent(clipped, restored, upper, lower):
    high, low = clipped >= upper, clipped <= lower
    assert (restored.shape, restored.dtype) == (clipped.shape, clipped.dtype)
    assert restored[~high & ~low].tobytes() == clipped[~high & ~low].tobytes()
    assert (restored[high] >= clipped[high]).all()
    assert (restored[low] <= clipped[low]).all()
    assert np.isfinite(restored).all()


@pytest.mark.lengthy
@pytest.mark.parametrize(("method", "preset"), EVERY_PRESET)
def test_every_method_and_preset_restores_a_chord(method, preset):
    clean = chord(1.5, channels=2) * np.hanning(round(1.5 * RATE))[:, None].astype(np.float32)
    clipped = np.clip(clean, -0.5, 0.5)
    restored = declip(clipped, RATE, method=method, preset=preset)
    assert_consistent(clipped, restored, 0.5, -0.5)
    assert delta_sdr(clean, clipped, restored) > 12


@pytest.mark.lengthy
@pytest.mark.parametrize(
    "parameters",
    [{"frame": "dct"}, {"redundancy": 1}, {"redundancy": 4}, {"overlap": 25}, {"overlap": 90}]
    + [{"window": window} for window in PARAMETERS["window"].choices],
    ids=str,
)
def test_every_frame_and_window_restores_a_chord(parameters):
    clean, clipped = chord(2), clipped_chord(2)
    restored = declip(clipped, RATE, method="a-spade", **parameters)
    assert delta_sdr(clean, clipped, restored) > 8


@given(
    frames=st.integers(1, 600),
    channels=st.integers(1, 7),
    rate=st.sampled_from([1, 100, 8000, 11025.5, 176_400]),
    dtype=st.sampled_from([np.float32, np.float64]),
    method=st.sampled_from(list(METHODS)),
    seed=st.integers(0, 99),
)
def test_any_shape_and_rate_gives_a_consistent_result(frames, channels, rate, dtype, method, seed):
    noise = np.random.default_rng(seed).standard_normal((frames, channels))
    clipped = np.clip(noise, -0.75, 1).astype(dtype)
    clipped[0] = 0.1
    restored = declip(clipped, rate, upper=1, lower=-0.75, **briefly(method))
    assert_consistent(clipped, restored, 1, -0.75)


def test_a_high_rate_is_restored_as_well():
    clean, clipped = chord(0.6, rate=192_000), clipped_chord(0.6, rate=192_000)
    assert delta_sdr(clean, clipped, declip(clipped, 192_000, preset="fast")) > 8


@pytest.mark.parametrize("samples", [np.array([1.0]), np.zeros(100), chord()[:, 0]])
def test_healthy_audio_comes_back_as_an_equal_copy(samples):
    restored = declip(samples, RATE)
    assert restored is not samples
    np.testing.assert_array_equal(restored, samples)


def test_the_input_is_not_written_to():
    clipped = clipped_chord()
    clipped.flags.writeable = False
    assert declip(clipped, RATE).max() > clipped.max()


@pytest.mark.parametrize("method", METHODS)
def test_the_number_of_workers_changes_no_bit(method, monkeypatch):
    monkeypatch.setattr("spade_core.pipeline.blocks._MOST_ROWS", 8)
    monkeypatch.setattr("spade_core.pipeline.recipes.USUAL_SECONDS", 0.2)
    clipped = clipped_chord(0.5, channels=2)
    one, three = (declip(clipped, RATE, jobs=n, **briefly(method)) for n in (1, 3))
    assert one.max() > clipped.max()
    np.testing.assert_array_equal(one, three)


@pytest.mark.parametrize("method", SPADE_METHODS)
def test_chunks_leave_no_seam(method, monkeypatch):
    clipped = clipped_chord(0.5, channels=2, dtype=np.float64)
    # Loose enough that some blocks leave their batch before the others.
    options = briefly(method) | {"precision": "float64", "epsilon": 0.3}
    whole = declip(clipped, RATE, **options)
    monkeypatch.setattr("spade_core.pipeline.blocks._MOST_ROWS", 7)
    monkeypatch.setattr("spade_core.samples.arrays.CHUNK_FRAMES", 333)
    np.testing.assert_allclose(declip(clipped, RATE, **options), whole, atol=1e-9)


@pytest.mark.parametrize("gain", [2.0**-80, 2.0**-10, 2.0**80])
def test_the_tuned_path_does_not_depend_on_the_level(gain):
    clipped = clipped_chord()
    np.testing.assert_allclose(
        declip(clipped * gain, RATE) / gain, declip(clipped, RATE), atol=1e-5
    )


def test_only_blocks_with_a_clipped_sample_are_solved(monkeypatch):
    rows = []
    start = ASpade.start
    monkeypatch.setattr(ASpade, "start", lambda self, y: rows.append(len(y)) or start(self, y))
    samples = chord(10, channels=2) / 2
    samples[40_010:40_013, 1] = 0.6
    declip(samples, RATE, method="a-spade", overlap=75)
    assert rows == [4]


@pytest.mark.parametrize("window", PARAMETERS["window"].choices)
@given(milliseconds=st.floats(1, 50), overlap=st.floats(25, 95))
def test_windowed_blocks_add_up_to_the_signal(window, milliseconds, overlap):
    grid = BlockGrid.of(milliseconds, overlap, window, RATE)
    starts = grid.starts_touching(np.array([1234]))
    assert (grid.window * grid.dual_window())[1234 - starts].sum() == pytest.approx(1)


def test_the_paper_preset_is_the_published_protocol():
    paper = make_settings("a-spade", "paper")
    grid = BlockGrid.of(paper.block_ms, paper.overlap, paper.window, 44_100)
    assert (grid.length, grid.hop, paper.frame, paper.redundancy) == (8192, 2048, "dft", 2)
    assert (paper.s, paper.r, paper.growth) == (1, 2, 0)
    assert (paper.epsilon, paper.epsilon_mode) == (0.1, "absolute")
    assert block_length(paper.block_ms, 16_000) == 3000


def test_block_lengths_are_the_nearest_that_scipy_calls_fast():
    for quarter in np.unique(np.geomspace(4, 2_500_000, 500).astype(int)):
        near = scipy.fft.prev_fast_len(quarter, True), scipy.fft.next_fast_len(quarter, True)
        assert block_length(quarter, 4000) == 4 * min(near, key=lambda n: abs(n - quarter))


def test_the_default_repair_needs_no_slow_import():
    program = (
        "import sys, numpy as np, spade_core.cli;"
        "x = np.sin(np.arange(9000) / 9).clip(-0.8, 0.8);"
        "assert spade_core.declip(x, 8000).max() > 0.9; print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"scipy.fft", "scipy.signal", "av", "PySide6"} & set(modules)


def test_progress_reaches_the_callers_thread_with_the_residual_and_k():
    reports, threads = [], set()

    def note(progress):
        reports.append(progress)
        threads.add(threading.current_thread())

    declip(clipped_chord(3, channels=2), RATE, method="a-spade", epsilon=0.02, progress=note)
    fractions = [report.fraction for report in reports]
    assert threads == {threading.current_thread()}
    assert fractions == sorted(fractions)
    last = reports[-1]
    assert (last.fraction, last.epsilon) == (1, 0.02)
    assert last.residual <= 0.02 < min(last.residuals[:-1])
    assert last.ks[0] == 1 < last.k
    assert last.iteration == len(last.ks)


def test_cancelling_stops_within_one_iteration_and_leaves_no_thread(monkeypatch):
    cancel = threading.Event()
    checkpoints = []
    step = ASpade.step

    def cancel_in_the_third_step(self, *args):
        checkpoints.append(self.checkpoint)
        if len(checkpoints) == 3:
            cancel.set()
            assert self.checkpoint.__self__.stop.wait(10)
        return step(self, *args)

    monkeypatch.setattr(ASpade, "step", cancel_in_the_third_step)
    before = threading.enumerate()
    with pytest.raises(Cancelled):
        declip(clipped_chord(5), RATE, method="a-spade", preset="paper", jobs=1, cancel=cancel)
    assert len(checkpoints) == 3
    assert threading.enumerate() == before


def test_an_error_in_the_callback_ends_the_run():
    with pytest.raises(ZeroDivisionError):
        declip(clipped_chord(), RATE, progress=lambda _: 1 / 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "magic"}, "'magic' is no method. Choose from .*a-spade"),
        ({"preset": "slow"}, "'slow' is no preset"),
        ({"method": "auto", "preset": "paper"}, "auto has no preset 'paper'. Choose .*a-spade"),
        ({"method": "auto", "block_ms": 50}, "auto has no parameter 'block_ms'.*low-rank"),
        ({"method": "low-rank", "last_threshold": -3}, "lower the last"),
        ({"blocks": 3}, "'blocks' is no parameter"),
        ({"block_ms": 0}, "block_ms cannot be 0. Give a number from 1 to 1000 ms"),
        ({"epsilon": float("nan")}, "epsilon cannot be nan"),
        ({"s": 1.5}, "whole number"),
        ({"s": True}, "s cannot be True"),
        ({"s": 9, "max_k": 4}, "Lower s"),
        ({"redundancy": 3}, "one of 1, 2, 4"),
        ({"method": "s-spade-omp", "block_ms": 500}, "at most"),
        ({"jobs": 0}, "jobs cannot be 0"),
        ({"upper": 0}, "upper level cannot be 0"),
        ({"upper": -0.5}, "upper level cannot be -0.5"),
        ({"lower": "loud"}, "lower level cannot be 'loud'"),
        ({"upper": 1e-9, "lower": -1e-9}, "no reliable sample in channel 1"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(DeclipError, match=message):
        declip(clipped_chord(), RATE, **{"method": "a-spade", **options})


@pytest.mark.parametrize(
    ("samples", "rate", "message"),
    [
        (np.zeros(0), RATE, "at least one sample"),
        (np.zeros((2, 2, 2)), RATE, r"\(frames, channels\)"),
        (np.zeros((2, 8000)), RATE, "samples.T"),
        (np.zeros(9, np.int16), RATE, "int16"),
        (np.array([0, 0.5, np.nan]), RATE, "Sample 2 is NaN"),
        (np.zeros(9), 0, "sample rate cannot be 0"),
    ],
)
def test_bad_signals_are_named(samples, rate, message):
    with pytest.raises(DeclipError, match=message):
        declip(samples, rate)


@pytest.mark.parametrize("input_sdr", [1, 10, 30])
def test_clipping_to_an_input_sdr(input_sdr):
    clean = chord(channels=2)
    level = level_for_sdr(clean, input_sdr)
    assert sdr(clean, np.clip(clean, -level, level)) == pytest.approx(input_sdr, abs=1e-3)


def test_delta_sdr_counts_the_clipped_samples_alone():
    clean, clipped = np.array([0.1, 2.0]), np.array([0.1, 1.0])
    assert delta_sdr(clean, clipped, np.array([0.7, 1.9])) == pytest.approx(20)


def test_the_core_imports_neither_qt_nor_sounddevice():
    program = (
        "import importlib, pkgutil, sys, spade_core\n"
        "for module in pkgutil.walk_packages(spade_core.__path__, 'spade_core.'):\n"
        "    importlib.import_module(module.name)\n"
        "print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert "spade_core.cli.restore" in loaded
    assert not loaded & {"PySide6", "pyqtgraph", "sounddevice", "spade_gui"}
