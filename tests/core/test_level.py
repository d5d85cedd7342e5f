"""The level modes, and above all `limit`, which keeps the loudness."""

from pathlib import Path

import numpy as np
import pyloudnorm
import pytest
import soundfile
from peer import needs_ffmpeg
from probing import heard
from scipy.signal import resample_poly
from signals import RATE, chord, quantised

from spade_core import DeclipError
from spade_core.audio.formats import FORMATS
from spade_core.audio.level import Levelled, forecast
from spade_core.audio.peaks import Peaks
from spade_core.audio.recording import Recording
from spade_core.audio.write import write_audio
from spade_core.samples.patch import Patch

LAUGHS = (1, 3, 5, 7)


def clipped(clean, rate=RATE, level=1.0):
    """A 16-bit recording of `clean`, and the patch that repairs it perfectly."""
    samples = quantised(np.clip(clean, -level, level), 16).astype(np.float32)
    positions = tuple(np.flatnonzero(np.abs(channel) >= level) for channel in clean.T)
    values = tuple(clean[frames, channel] for channel, frames in enumerate(positions))
    return Recording(samples, rate, 16), Patch(positions, values)


def interview(rate=RATE):
    """Four laughs in the left channel, the loudest 12 dB over full scale."""
    clean, time = 0.3 * chord(9, 2, rate), np.arange(9 * rate) / rate
    for moment in LAUGHS:
        laugh = np.exp(-(((time - moment) / 0.1) ** 2)) * np.sin(
            2 * np.pi * 0.249 * rate * time + 0.8
        )
        clean[:, 0] += (2 + moment / 4) * laugh
    return clean


def true_peak(samples):
    return 20 * np.log10(np.abs(resample_poly(samples, 8, 1, window=("kaiser", 9))).max())


@pytest.mark.parametrize(
    ("level", "ceiling", "expected"),
    [(1, None, 0), (0.5, None, -1), (0.95, None, -0.45), (1, -6, -6)],
)
def test_the_true_peak_comes_to_just_under_the_ceiling(tmp_path, level, ceiling, expected):
    recording, patch = clipped(interview(), level=level)
    write_audio(tmp_path / "a.flac", recording, patch, "limit", ceiling=ceiling)
    assert expected - 0.3 < true_peak(soundfile.read(tmp_path / "a.flac")[0]) < expected


def test_a_peak_between_the_samples_counts():
    # Every sample of this tone is 3 dB under its crests.
    tone = np.sin(np.pi / 2 * np.arange(RATE) + np.pi / 4) * np.hanning(RATE)
    recording, patch = clipped(1.3 * tone[:, np.newaxis], level=0.5)
    assert -1.3 < true_peak(Levelled(Peaks.measure(recording, patch), "limit").read(0, RATE)) < -1


@pytest.mark.parametrize("metered", [False, True])
@pytest.mark.parametrize("second", [1.5, 29], ids=["beside a repair", "far from any"])
def test_the_peaks_before_and_after_are_found_wherever_they_lie(metered, second):
    recording, patch = clipped(np.pad(interview(), ((0, 21 * RATE), (0, 0))), level=0.5)
    recording.samples[round(second * RATE), 1] = -0.75
    peaks = Peaks.measure(recording, patch, metered=metered)
    assert peaks.own == 0.75
    assert 1 / Levelled(peaks, "fit").gain == pytest.approx(patch.peak)


def test_away_from_the_repairs_every_bit_stays_and_both_channels_move_together(tmp_path):
    clean = interview()
    clean[2 * RATE, 1] = 0.999  # A peak over the ceiling that no repair is near.
    recording, patch = clipped(clean)
    saved = write_audio(tmp_path / "a.wav", recording, patch, "limit", ceiling=-3)
    written = soundfile.read(saved.path)[0]
    changed = np.flatnonzero((written != recording.samples).any(axis=1)) / RATE
    assert np.abs(changed[:, np.newaxis] - LAUGHS).min(axis=1).max() < 0.35
    laugh = slice(7 * RATE - 200, 7 * RATE + 200)
    left, right = written[laugh].std(axis=0) / clean[laugh].std(axis=0)
    assert right == pytest.approx(left, rel=0.01)
    assert "same level, 4 passages turned down by up to 15 dB" in saved.describe()


@pytest.mark.parametrize("pitch", [30, 100, 1000])
def test_the_gain_bends_the_wave_far_less_than_the_clipping_did(pitch):
    time = np.arange(2 * RATE)[:, np.newaxis] / RATE
    clean = (0.3 + 3 * np.exp(-(((time - 1) / 0.15) ** 2))) * np.sin(2 * np.pi * pitch * time)
    recording, patch = clipped(clean)
    limited = Levelled(Peaks.measure(recording, patch), "limit").read(0, len(clean))

    def overtones(samples):
        power = np.abs(np.fft.rfft(samples[:, 0] * np.hanning(len(samples)))) ** 2
        return 10 * np.log10(power[2 * 2 * pitch :].sum() / power.sum())

    assert overtones(limited) < overtones(recording.samples) - 35


def test_any_stretch_reads_as_it_is_saved_and_as_was_foretold(tmp_path, monkeypatch):
    recording, patch = clipped(interview())
    modes = forecast(Peaks.measure(recording, patch), FORMATS[".wav"])
    assert {mode: one.describe() for mode, one in modes.items()} == {
        "fit": "12 dB quieter",
        "limit": "same level, 4 passages turned down by up to 12 dB (3.9 LU quieter overall)",
        "keep": "same level (9.8 LU louder overall)",
    }
    assert list(forecast(modes["fit"].peaks, FORMATS[".flac"])) == ["fit", "limit"]
    monkeypatch.setattr("spade_core.samples.arrays.CHUNK_FRAMES", 999)
    monkeypatch.setattr("spade_core.audio.peaks.CHUNK_FRAMES", 999)
    for mode, levelled in modes.items():
        written = soundfile.read(write_audio(tmp_path / "a.wav", recording, patch, mode).path)[0]
        for start, stop in ((0, 1), (7777, 8333), (55_000, 99_999), (500, 500)):
            np.testing.assert_allclose(levelled.read(start, stop), written[start:stop], atol=2e-5)


@pytest.mark.parametrize("mode", ["fit", "limit", "keep"])
def test_the_foretold_change_in_loudness_is_what_a_meter_reads(tmp_path, mode):
    recording, patch = clipped(interview())
    levelled = forecast(Peaks.measure(recording, patch), FORMATS[".wav"])[mode]
    written = soundfile.read(write_audio(tmp_path / "a.wav", recording, patch, mode).path)[0]
    meter = pyloudnorm.Meter(RATE)
    change = meter.integrated_loudness(written) - meter.integrated_loudness(recording.samples)
    assert abs(change) > 1
    assert levelled.loudness_change == pytest.approx(change, abs=0.1)


def test_a_file_that_is_clipped_throughout_is_not_said_to_keep_its_loudness():
    recording, patch = clipped(3 * chord())
    said = Levelled(Peaks.measure(recording, patch), "limit").describe()
    assert said == "5.0 LU quieter overall, 1 passage turned down by up to 9.2 dB"


def test_a_click_that_is_turned_down_leaves_the_loudness_the_same():
    clean = 0.8 * chord(9)
    clean[4000] = 1.3
    said = Levelled(Peaks.measure(*clipped(clean)), "limit").describe()
    assert said.startswith("same loudness, 1 passage turned down by up to 2.")


def test_overs_that_were_never_repaired_are_not_cut_off_by_an_integer_format(tmp_path):
    loud = 0.5 * chord()
    loud[4000:4100] *= 4
    written = soundfile.read(
        write_audio(tmp_path / "a.flac", Recording(loud, RATE), Patch(), "limit").path
    )[0]
    assert np.corrcoef(written[4000:4100], loud[4000:4100, 0])[0, 1] > 0.9999


@needs_ffmpeg
@pytest.mark.parametrize("suffix", [".mp3", ".m4a", ".opus", ".ogg"])
def test_a_lossy_file_is_under_the_ceiling_once_it_is_decoded(tmp_path, suffix):
    clean = 0.1 * chord(1.5, 1, 48_000)
    clean[12_000:18_000] += 3 * np.sign(chord(0.125, 1, 48_000))
    recording, patch = clipped(clean, 48_000)
    saved = write_audio(tmp_path / f"a{suffix}", recording, patch, "limit", ceiling=-2, bit_rate=48)
    again = heard(saved.path, 1)
    assert -5 < true_peak(again) < -2
    assert again[48_000:70_000].std() == pytest.approx(clean[48_000:70_000].std(), rel=0.06)


def test_a_ceiling_over_full_scale_is_refused(tmp_path):
    with pytest.raises(DeclipError, match="ceiling cannot be 1 dBTP"):
        write_audio(tmp_path / "a.wav", *clipped(chord()), "limit", ceiling=1)
    assert not list(Path(tmp_path).iterdir())
