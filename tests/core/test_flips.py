"""Flipped peaks are repaired as a plateau is, and the sound's own leaps are no flips."""

import numpy as np
import pytest
import scipy.signal
from chains import CHAINS, butterworth
from damage import DAMAGES, clipped, stored
from repairing import RATE, fast
from signals import SHARED_AUDIO, melody, needs_shared_audio, syllables

from spade_core import detect
from spade_core.audio.read import read_audio
from spade_core.samples.metrics import level_for_sdr, sdr


@pytest.mark.parametrize("one_side", [False, True])
def test_flipped_runs_are_repaired_as_the_plain_plateau_is(one_side):
    clean = melody(1, rate=RATE)
    case = CHAINS["flipped runs"](clean, RATE, np.random.default_rng(0), one_side)
    plain = stored(clipped(clean, RATE), 16).damaged
    assert np.count_nonzero(case.damaged != plain) > 500
    reports = []
    assert sdr(fast(plain), fast(case.damaged, report=reports.append)) > 50
    assert reports[0].expected_improvement is None


@pytest.mark.parametrize("formant", [1100, 1300, 1500])
def test_the_flips_of_one_short_syllable_are_found(formant):
    random, rate = np.random.default_rng(0), 16_000
    time = np.arange(rate)[:, np.newaxis] / rate
    pulses = (1.2 + np.cos(2 * np.pi * 170 * time)) * np.exp(-(((time - 0.5) / 0.012) ** 2))
    voice = pulses * np.sin(2 * np.pi * formant * time) + 0.002 * random.standard_normal(time.shape)
    case = CHAINS["flipped runs"](voice, rate, random, one_side=False)
    assert case.gain(fast(case.damaged, rate)) > 8


@pytest.mark.parametrize("formant", [1800, 2100, 2300, 2500, 2700, 2900])
def test_flips_are_told_from_the_true_leaps_of_a_bright_voice(formant):
    random, rate = np.random.default_rng(0), 16_000
    pulses = np.diff(np.cumsum(np.linspace(110, 150, rate)) // rate)[:, np.newaxis]
    voice = 0.001 * random.standard_normal(pulses.shape)
    for hertz, weight in ((600, 1), (formant, 0.8)):
        voice += weight * scipy.signal.lfilter(
            *scipy.signal.iirpeak(hertz, hertz / 100, rate), pulses, 0
        )
    case = CHAINS["flipped runs"](voice, rate, random, one_side=False)
    assert case.gain(fast(case.damaged, rate)) > 8
    assert "flipped" not in detect(clipped(voice, rate).damaged).describe()


@pytest.mark.parametrize("one_side", [False, True])
@pytest.mark.parametrize("band", [(3500, 5000), (5000, 6500)])
def test_the_flips_of_a_hiss_are_told_from_its_leaps(band, one_side):
    random, rate = np.random.default_rng(0), 16_000
    hiss = butterworth(random.standard_normal((rate, 1)), rate, 2, band, "bandpass")
    case = CHAINS["flipped runs"](hiss, rate, random, one_side)
    assert case.gain(fast(case.damaged, rate)) > 6
    assert "flipped" not in detect(clipped(hiss, rate).damaged).describe()


@pytest.mark.parametrize("seed", range(3))
def test_a_few_flips_in_a_vowel_are_found_beside_a_clipped_hiss(seed):
    random, rate = np.random.default_rng(seed), 16_000
    voice = syllables(4, rate)
    hiss = butterworth(random.standard_normal((rate // 4, 1)), rate, 2, (4000, 7000), "bandpass")
    case = DAMAGES["flipped samples"](np.vstack([voice, 0.15 * hiss / hiss.std()]), rate)
    flipped = (case.high & (case.damaged < 0))[: len(voice)]
    assert flipped.sum() > 5
    assert fast(case.damaged, rate)[: len(voice)][flipped].min() > 0


@needs_shared_audio
def test_a_few_lone_flips_leave_the_sides_of_clipped_sibilants_known():
    voice = read_audio(SHARED_AUDIO / "everyday" / "speech_female_44k.flac")
    case = DAMAGES["flipped samples"](voice.samples, voice.rate)
    assert case.gain(fast(case.damaged, voice.rate)) > 11


@pytest.mark.parametrize("offset", [-0.2, 0.02, 0.2])
def test_an_offset_after_the_flips_hides_none(offset):
    case = CHAINS["flipped runs"](melody(1, rate=RATE), RATE, np.random.default_rng(0), False)
    case = case.through(lambda x: x / 2 + offset)
    restored = fast(case.damaged)
    assert restored[case.high].min() >= case.damaged.max()
    assert restored[case.low].max() <= case.damaged.min()


@needs_shared_audio
@pytest.mark.parametrize("input_sdr", [1, 3, 7])
def test_the_leaps_of_heavily_clipped_treble_are_no_flips(input_sdr):
    clean = read_audio(SHARED_AUDIO / "survey" / "a35_glockenspiel.wav").samples
    level = level_for_sdr(clean, input_sdr)
    assert "flipped" not in detect(clean.clip(-level, level)).describe()


@pytest.mark.parametrize("input_sdr", [0.3, 0.5, 1])
@pytest.mark.parametrize("sound", [melody, syllables])
def test_the_narrow_peaks_of_a_nearly_square_wave_are_no_flips(sound, input_sdr):
    clean = sound(2, rate=RATE)
    clean = clean + 0.02 * clean.std() * np.random.default_rng(0).standard_normal(clean.shape)
    level = level_for_sdr(clean, input_sdr)
    found = detect(clean.clip(-level, level))
    assert "flipped" not in found.describe()
    assert found.clipped_samples == np.count_nonzero(np.abs(clean) > level)


@pytest.mark.parametrize("edge", [9000, 13_000])
def test_the_leaps_of_a_clipped_hiss_are_no_flips(edge):
    hiss = butterworth(np.random.default_rng(0).standard_normal(RATE), RATE, 4, edge, "highpass")
    assert detect(hiss.clip(-0.5, 0.5)).describe().startswith("Clipped at -6.0 dB.")


def test_one_long_peak_that_flipped_is_found_beside_clipped_treble():
    clean = 0.3 * syllables(1)[:, 0].astype(float)
    clean[2000:2900] += 2.5 * np.hanning(900)
    clean[6000:6080] += 2 * np.sin(2.5 * np.arange(80))
    flipped = np.where(clean > 2, -1, clean.clip(-1, 1))
    peak = slice(2000, 2900)
    assert fast(flipped)[peak][clean[peak] > 2].min() >= 1


@pytest.mark.parametrize(
    ("sound", "rate", "input_sdr"), [(melody, 8000, 3), (melody, 16_000, 2), (syllables, 16_000, 1)]
)
def test_flips_are_found_where_the_wave_is_so_steep_that_it_leaps_too(sound, rate, input_sdr):
    clean = sound(2, rate=rate)[:, 0].astype(float)
    clean += 0.02 * clean.std() * np.random.default_rng(0).standard_normal(clean.shape)
    clean /= level_for_sdr(clean, input_sdr)
    plain = clean.clip(-1, 1)
    flipped = np.where(np.abs(clean) > np.quantile(np.abs(clean), 0.85), -plain, plain)
    assert sdr(clean, fast(flipped, rate)) > sdr(clean, flipped) + 1
    assert "flipped" not in detect(plain).describe()


@pytest.mark.parametrize("hertz", [1616, 3536, 4912])
@pytest.mark.parametrize("octave", [0, 2])
def test_the_leaps_of_a_howl_are_no_flips(hertz, octave):
    phases = 2 * np.pi * hertz * np.arange(8000) / 16_000
    howl = 4 * np.sin(phases + 1) + octave * np.sin(2 * phases)
    assert detect(howl.clip(-1, 1)).describe().startswith("Clipped at 0.0 dB.")


@pytest.mark.parametrize("tones", [(770, 1336), (697, 1209), (852, 1477)])
@pytest.mark.parametrize("input_sdr", [2, 3])
def test_the_beats_of_a_dial_tone_are_no_flips(tones, input_sdr):
    clean = np.sin(2 * np.pi * np.outer(np.arange(8000) / 8000, tones)).sum(axis=1)
    assert "flipped" not in detect((clean / level_for_sdr(clean, input_sdr)).clip(-1, 1)).describe()
