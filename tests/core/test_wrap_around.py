"""Integer overflow is undone exactly, also where a true slope could pass for a wrap."""

import numpy as np
import pytest
import scipy.signal
import soundfile
from chains import butterworth
from damage import DAMAGES
from signals import SHARED_AUDIO, melody, needs_shared_audio, quantised

from spade_core import declip, detect
from spade_core.detection.locating.peaks import Peaks
from spade_core.detection.undoing.wrap_around import find_wraps

RATE = 44_100
TIME = np.arange(RATE) / RATE
BASS = 1.5 * np.sin(2 * np.pi * 50 * TIME)


def miscounted(true):
    """The frames that are wrong after `true` has wrapped around and been repaired."""
    true = np.rint(true * 32768) / 32768
    return np.flatnonzero(declip((true + 1) % 2 - 1, RATE) != true)


def struck_bell(seed):
    random = np.random.default_rng(seed)
    since = np.maximum(TIME - 0.3, 0)
    partials = np.sin(2 * np.pi * np.outer(random.uniform(4000, 12_000, 3), since))
    return [1.2, 0.8, 0.5] @ partials * np.exp(-12 * since) * (1 - np.exp(-4000 * since))


def hiss(seed):
    band = scipy.signal.butter(4, (6000, 10_000), "bandpass", fs=RATE, output="sos")
    noise = scipy.signal.sosfilt(band, np.random.default_rng(seed).standard_normal(RATE))
    return noise / noise.std()


@pytest.mark.parametrize("treble", [0, 0.1])
def test_wrap_around_is_undone_exactly(treble):
    clean = melody(1, rate=RATE) + treble * np.sin(2 * np.pi * 9000 * TIME)[:, None]
    case = DAMAGES["wrap-around"](clean, RATE)
    assert "wrap around" in detect(case.damaged).describe()
    np.testing.assert_array_equal(declip(case.damaged, RATE), case.reference)


@pytest.mark.parametrize("seed", range(4))
def test_a_struck_note_is_unwrapped_from_its_quiet_end(seed):
    assert not len(miscounted(BASS + struck_bell(seed)))


@pytest.mark.parametrize("way", [1, -1])
def test_a_recording_may_begin_or_end_in_a_loud_hiss(way):
    assert not len(miscounted((BASS + 1.2 * hiss(0) * np.exp(-20 * TIME))[::way]))


def test_hard_passages_may_cross_from_one_section_into_the_next(monkeypatch):
    monkeypatch.setattr("spade_core.detection.undoing.unwrapping.counts.SECTION", 14_000)
    assert not len(miscounted(BASS + struck_bell(0)))


@pytest.mark.parametrize("seed", range(4))
def test_a_miscount_in_a_burst_of_noise_does_not_outlast_it(seed):
    true, burst = quantised(BASS / 3, 16) * 3, slice(19_700, 20_070)
    true[burst] += np.random.default_rng(seed).normal(0, 1.5, 370)
    wrong = miscounted(true)
    assert all((wrong >= burst.start - 20) & (wrong < burst.stop + 20))


def test_noise_that_cannot_be_unwrapped_does_not_run_away():
    true = BASS.copy()
    true[10_000:30_000] = np.random.default_rng(0).normal(0, 2, 20_000)
    assert np.abs(declip((true + 1) % 2 - 1, RATE)).max() <= np.abs(true).max()


@needs_shared_audio
@pytest.mark.parametrize(
    "name",
    ["everyday/speech_female_16k.flac", "everyday/speech_female_44k.flac", "survey/a35_*.wav"],
)
def test_real_pulses_sibilants_and_bells_are_unwrapped_exactly(name):
    (path,) = SHARED_AUDIO.glob(name)
    case = DAMAGES["wrap-around"](*soundfile.read(path, always_2d=True))
    np.testing.assert_array_equal(declip(case.damaged, case.rate), case.reference)


def is_taken_for_wrapped(wave):
    return bool(find_wraps(Peaks(wave.astype(np.float32), None)))


@pytest.mark.parametrize("hertz", [35, 440, 3100])
@pytest.mark.parametrize("peak", [1.01, 1.1, 1.5])
def test_a_tone_that_barely_overflows_is_unwrapped(hertz, peak):
    assert not len(miscounted(peak * np.sin(2 * np.pi * hertz * TIME) * np.hanning(RATE) ** 0.1))


@pytest.mark.parametrize("seed", range(3))
def test_hiss_is_unwrapped_with_no_calm_jump_to_show_the_way(seed):
    assert not len(miscounted(0.5 * hiss(seed) * np.hanning(RATE)))


def test_a_single_overflow_of_a_thud_is_unwrapped():
    assert not len(miscounted(1.3 * np.sin(2 * np.pi * 70 * TIME) * np.exp(-40 * TIME)))


@pytest.mark.parametrize("drive", [1, 3, 30])
@pytest.mark.parametrize("sound", [hiss(0), np.sin(2 * np.pi * 3001 * TIME)], ids=["hiss", "tone"])
def test_loud_or_clipped_treble_has_not_wrapped(sound, drive):
    cut = butterworth((drive * sound / np.abs(sound).max()).clip(-1, 1), RATE, 1, 100, "highpass")
    assert not is_taken_for_wrapped(0.7 * cut)


@pytest.mark.parametrize("duty", [0.3, 0.5])
@pytest.mark.parametrize("hertz", [110, 880])
def test_a_square_wave_has_not_wrapped(hertz, duty):
    square = scipy.signal.square(2 * np.pi * hertz * TIME, duty) + 0.01 * hiss(0)
    assert not is_taken_for_wrapped(0.6 * square)
