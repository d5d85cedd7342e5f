"""Clipping is found whatever came after it, repaired where it was flat, and proven first."""

from functools import cache, partial
from threading import Event

import numpy as np
import pytest
import scipy.signal
from chains import CHAINS, butterworth, shelf
from damage import DAMAGES, clipped, stored
from peer import needs_ffmpeg
from repairing import RATE, fast
from signals import SHARED_AUDIO, chord, melody, needs_shared_audio, quantised, syllables

from spade_core import Cancelled, declip, detect
from spade_core.audio.read import read_audio
from spade_core.audio.recording import Recording
from spade_core.detection import findings, proof
from spade_core.detection.examination import Examination
from spade_core.detection.locating.by_design import is_a_few_tones
from spade_core.detection.locating.network import WIDEBAND, network_for
from spade_core.detection.locating.peaks import Peaks
from spade_core.detection.locating.tops import Tops
from spade_core.detection.locating.traced import Trace
from spade_core.detection.marking import find_clipping
from spade_core.detection.parts import examine
from spade_core.detection.undoing.saturation import Curve, SoftRail
from spade_core.pipeline.repair import repair
from spade_core.pipeline.work import Damaged
from spade_core.samples.metrics import sdr
from spade_core.settings.methods import make_settings

pytestmark = pytest.mark.lengthy


@cache
def low_cut(hertz=80, order=2):
    case = clipped(melody(1.5, rate=RATE)[:, :1], RATE)
    return stored(case.through(lambda x: butterworth(0.4 * x, RATE, order, hertz, "highpass")), 16)


@pytest.mark.parametrize(
    ("name", "least_gain", "words"),
    [
        ("a ringing converter, clamped", 8, "Clipped at"),
        ("a low cut", 8, "then a low cut near"),
        ("shelving EQ", 8, "then equalised"),
        ("both, with hiss", 8, "Clipped"),
        ("mid and side", 8, "then turned from mid and side into left and right"),
        ("pre-emphasis", 6, "then equalised"),
        ("music 20 dB under", 5, "mixed with other sound"),
        ("reverberation", 5, "mixed with other sound"),
        ("flipped runs", 12, "Clipped at 0.0 dB, with peaks flipped to the opposite side."),
        *(
            pytest.param(*row, marks=needs_ffmpeg)
            for row in [
                ("a codec, decoded to 16 bits", 8, "then compressed or resampled"),
                ("a camera", 6, "then a low cut near"),
                ("a compressor and MP3", 6, "then compressed or resampled"),
                ("an offset and AAC", 6, "then compressed or resampled"),
            ]
        ),
    ],
)
def test_a_chain_is_named_and_seen_through(name, least_gain, words):
    clean = melody(1.5, rate=RATE)[:, : 1 + (name == "mid and side")]
    case = CHAINS[name](clean, RATE, np.random.default_rng(0))
    assert words in detect(case.damaged, rate=case.rate).describe()
    assert case.gain(fast(case.damaged, case.rate)) > least_gain


@pytest.mark.parametrize(("hertz", "order"), [(100, 1), (60, 2), (150, 2)])
def test_a_clamp_on_what_a_low_cut_lifts_does_not_hide_the_clipping_before_it(hertz, order):
    case = clipped(melody(1.5, rate=RATE)[:, :1], RATE)
    saved = stored(case.through(lambda x: butterworth(x, RATE, order, hertz, "highpass")), 16)
    assert np.mean(np.abs(saved.damaged) > 0.9999) > 0.01
    assert saved.gain(fast(saved.damaged)) > 7


@pytest.mark.parametrize(("bass", "treble"), [(1, 2), (2, 4), (3, 2)])
def test_tops_that_dip_under_a_clamp_are_not_dithered_and_get_no_promise(bass, treble):
    def equalised(x):
        return shelf(shelf(x, 44_100, 200, bass, 1), 44_100, 3000, treble, -1)

    saved = stored(clipped(melody(1.5, rate=44_100)[:, :1], 44_100).through(equalised), 16)
    assert detect(saved.damaged, rate=44_100).describe().startswith("Clipped near 0.0 dB.")
    reports = []
    declip(saved.damaged, 44_100, preset="fast", report=reports.append)
    assert reports[0].expected_improvement is None


@needs_shared_audio
def test_clamped_ripples_are_no_change_of_level():
    recording = read_audio(SHARED_AUDIO / "reported/ringing_converter.flac")
    words = detect(recording.samples, rate=recording.rate).describe()
    assert words.startswith("Clipped near -0.2 dB.")


@pytest.mark.parametrize(("hertz", "order"), [(20, 1), (80, 2), (200, 1)])
def test_the_low_cut_that_is_named_is_the_filter_s(hertz, order):
    words = detect(low_cut(hertz, order).damaged, rate=RATE).describe()
    assert float(words.split("low cut near ")[1].split()[0]) == pytest.approx(hertz, rel=0.15)


def test_the_user_s_filter_stays_in_the_repair():
    case = low_cut(200, 2)
    change = fast(case.damaged) - case.damaged
    assert sdr(change, change - butterworth(change, RATE, 4, 40, "lowpass")) > 25


def test_sound_far_from_the_clipping_stays_bit_for_bit():
    quiet = quantised(0.1 * melody(2, rate=RATE, seed=1)[:, :1], 16)
    damaged = np.vstack([quiet, low_cut().damaged, quiet])
    changed = np.flatnonzero(fast(damaged) != damaged)
    assert len(quiet) - RATE / 10 < changed[0] < changed[-1] < len(damaged) - len(quiet) + RATE / 2


def test_a_selection_behind_a_filter_is_repaired_as_the_whole_would_be():
    damaged = low_cut().damaged
    part, whole = fast(damaged, selection=(0.5, 1.1)), fast(damaged)
    inside = slice(round(0.7 * RATE), RATE)
    np.testing.assert_allclose(part[inside], whole[inside], atol=1e-3)
    np.testing.assert_array_equal(part[: RATE // 3], damaged[: RATE // 3])


def test_no_gain_is_promised_behind_a_filter():
    reports = []
    fast(low_cut().damaged, report=reports.append)
    assert reports[0].expected_improvement is None


def test_a_level_set_by_hand_is_one_of_the_recording():
    damaged = low_cut().damaged
    changed = fast(damaged, upper=0.45, lower="none") != damaged
    assert changed.any()
    assert (damaged[changed] >= 0.45).all()


def test_a_blurred_level_set_by_hand_is_followed_through_the_filter():
    case = low_cut(20, 1)
    assert case.gain(fast(case.damaged, kind="blurred", upper=0.4, lower=0.4)) > 6


def test_missing_samples_are_filled_in_behind_a_filter():
    case = low_cut()
    samples = case.damaged.copy()
    gap = int(np.argmax((samples > 0.2) & ~case.high & (np.arange(len(samples))[:, None] > RATE)))
    samples[gap] = 0
    recording = Recording(samples, RATE, missing=(np.array([gap]),))
    damaged = Damaged.of(recording, find_clipping(samples))
    restored = repair(damaged, make_settings(preset="fast")).patch.applied(samples)
    assert restored[gap] == pytest.approx(case.reference[gap], abs=0.03)


def test_marking_the_missing_samples_can_be_cancelled():
    samples, cancel = low_cut().damaged, Event()
    cancel.set()
    recording = Recording(samples, RATE, missing=(np.array([100]),))
    with pytest.raises(Cancelled):
        Damaged.of(recording, find_clipping(samples), cancel=cancel)


@needs_ffmpeg
@needs_shared_audio
@pytest.mark.parametrize("voice", ["female", "male"])
def test_a_coded_voice_at_16_khz_gives_more_evidence_once_its_rate_is_known(voice):
    clean = read_audio(SHARED_AUDIO / "everyday" / f"speech_{voice}_16k.flac")
    case = CHAINS["a compressor and MP3"](clean.samples, clean.rate, np.random.default_rng(0))
    plain, known = (
        examine(case.damaged, rate).channels[0].convincing(0)[1] for rate in (None, case.rate)
    )
    assert known.evidence > max(1.1 * plain.evidence, 1)


def test_a_coarsely_stored_voice_is_not_taken_for_a_few_tones():
    assert not is_a_few_tones(Peaks(quantised(syllables(2)[:, 0], 4), None))
    assert is_a_few_tones(Peaks(quantised(chord(2)[:, 0], 4), None))


@pytest.fixture
def no_equaliser(monkeypatch):
    """Its fit would find the low cut that a test has hidden from the first."""
    monkeypatch.setattr(findings, "fit_bands", lambda rows, found, tops, *rest: (found, tops))


@pytest.mark.usefixtures("no_equaliser")
@pytest.mark.parametrize(("noise", "acted_on"), [(0.2, True), (0.4, False)])
def test_very_uneven_tops_that_no_filter_flattens_are_only_mentioned(monkeypatch, noise, acted_on):
    monkeypatch.setattr(findings, "evidence", lambda recorded, flat: 9)
    monkeypatch.setattr(findings, "fit_filter_and_phase", lambda rows, tops, *rest: (None, tops))
    monkeypatch.setattr(Tops, "noise", noise)
    found = detect(low_cut().damaged)
    assert found.suspected
    assert bool(found.clipped_samples) == acted_on


@pytest.mark.usefixtures("no_equaliser")
@pytest.mark.parametrize(("level", "acted_on"), [(0.2, True), (-0.2, False)])
def test_tops_that_have_sunk_past_the_middle_are_not_repaired_without_a_filter(
    monkeypatch, level, acted_on
):
    monkeypatch.setattr(findings, "evidence", lambda recorded, flat: 9)
    monkeypatch.setattr(findings, "fit_filter_and_phase", lambda rows, tops, *rest: (None, tops))
    monkeypatch.setattr(Tops, "noise", 0.2)
    monkeypatch.setattr(Tops, "levels", {1: level, -1: level})
    assert bool(detect(low_cut().damaged).clipped_samples) == acted_on


@pytest.mark.usefixtures("no_equaliser")
@pytest.mark.parametrize(("as_recorded", "filtered"), [(3, True), (6, False)])
def test_a_filter_that_leaves_far_less_evidence_is_dropped(monkeypatch, as_recorded, filtered):
    monkeypatch.setattr(findings, "evidence", lambda a, b: as_recorded if a is b else 1.5)
    found = examine(low_cut(20, 1).damaged, RATE).channels[0]
    assert found.convincing(1)
    assert (found.filter is not None) == filtered


@pytest.mark.parametrize(
    ("tops", "oversampling", "enough"), [(40, 1, False), (100, 1, True), (40, 3, True)]
)
def test_a_few_milliseconds_of_flat_tops_need_more_evidence(
    monkeypatch, tops, oversampling, enough
):
    monkeypatch.setattr(proof, "measures", lambda recorded, flat: None)
    monkeypatch.setattr(proof, "log_odds", lambda measured: 2.2)
    chances = np.zeros((2, 8192))
    chances[0, : 50 * tops].reshape(tops, -1)[:, :10] = 1
    seen = Tops(chances[0], chances, np.zeros(16 * oversampling))
    assert (proof.evidence(seen, seen) > 1) == enough


@pytest.mark.parametrize(("gain", "vouched"), [(2, True), (0.9, True), (0.3, False)])
def test_a_sure_channel_vouches_only_for_tops_that_reach_its_ceiling(monkeypatch, gain, vouched):
    wave = low_cut(20, 1).damaged[:, :1]
    pair = np.hstack([wave, gain * wave])
    sure = findings.Findings(pair[:, 0], network_for(RATE))
    monkeypatch.setattr(findings, "evidence", lambda recorded, flat: 0.6)
    doubtful = findings.Findings(pair[:, 1], network_for(RATE))
    assert not doubtful.convincing(1)
    found = find_clipping(pair, examination=Examination([sure, doubtful]), rate=RATE)
    assert [bool(one.clipped_samples) for one in found.channels] == [True, vouched]


@pytest.mark.parametrize("side", [1, -1])
def test_a_plateau_on_one_side_vouches_for_a_lone_sample_on_the_other(side):
    wave = melody(1, rate=RATE)[:, 0]
    wave = np.where(wave > 0, wave / 4, wave)
    wave[wave.argmax()] = 1
    clipped = quantised(side * wave / 0.4, 16)
    (found,) = detect(clipped).channels
    assert found.levels == (clipped.max(), clipped.min())
    assert wave.argmax() in found.positions


@pytest.mark.parametrize("pole", [0.6, 0.8, 0.97])
def test_pre_emphasis_costs_the_repair_little(pole):
    plain = clipped(melody(1.5, rate=RATE)[:, :1], RATE)
    emphasis = partial(scipy.signal.lfilter, [0.4, -0.4 * pole], 1, axis=0)
    case = stored(plain.through(emphasis), 16)
    assert case.gain(fast(case.damaged)) > case.gain(emphasis(fast(plain.damaged))) - 2


def test_mid_and_side_are_found_though_they_clip_together_at_the_loudest_moment():
    clean = np.hstack([np.tile(syllables(2, RATE), (6, 1))] * 2) * [1, 0.1]
    clean[: 3 * RATE, 1] = clean[: 3 * RATE, 0]
    pair = clean.clip(-0.25, 0.25) @ [[1, 1], [1, -1]]
    assert "from mid and side" in detect(quantised(pair, 16), rate=RATE).describe()


@pytest.mark.parametrize("name", ["clean plateau", "resampled", "high-pass 20 Hz"])
@pytest.mark.parametrize("balance", [0.95, 0.7, -0.8])
def test_one_sound_that_was_panned_is_not_mid_and_side(name, balance):
    mono = DAMAGES[name](syllables(2, 44_100), 44_100)
    panned = stored(mono.through(lambda x: x * [0.5, 0.5 * balance]), 16)
    found = detect(panned.damaged, rate=panned.rate)
    assert all(channel.clipped_samples for channel in found.channels)
    assert "mid and side" not in found.describe()


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize("offset", [0.01, 0.05])
def test_one_microphone_in_two_inputs_with_unequal_offsets_is_not_mid_and_side(offset, polarity):
    loud = clipped(syllables(2, 44_100), 44_100).reference
    pair = quantised(0.7 * np.hstack([loud, polarity * loud + offset]).clip(-1, 1), 16)
    found = detect(pair, rate=44_100)
    assert "mid and side" not in found.describe()
    assert found.clipped_samples == np.count_nonzero(np.abs(pair) == pair.max())


def test_rounding_left_and_right_hides_no_part_of_a_plateau_in_mid_or_side():
    case = CHAINS["mid and side"](syllables(2, RATE), RATE, np.random.default_rng(0))
    marked = detect(case.damaged).source.clipping.positions
    for found, true in zip(marked, (case.high | case.low).T, strict=True):
        assert np.isin(np.flatnonzero(true), found).all()


@pytest.mark.parametrize("name", ["clean plateau", "resampled"])
@pytest.mark.parametrize("offset", [-0.2, 0.1])
def test_an_offset_changes_neither_the_finding_nor_the_gain(name, offset):
    case = DAMAGES[name](syllables(2, RATE), RATE).through(lambda x: x / 2)
    moved = case.through(lambda x: x + offset)
    plain, shifted = (detect(one.damaged).channels[0] for one in (case, moved))
    assert shifted.kind == plain.kind
    gains = [one.gain(fast(one.damaged, one.rate)) for one in (case, moved)]
    assert gains[1] == pytest.approx(gains[0], abs=1)


def test_no_gain_is_promised_for_a_few_clamped_samples():
    noise = np.random.default_rng(0).standard_normal(2 * RATE) / 3
    reports = []
    assert (fast(noise.clip(-1, 1), report=reports.append) != noise.clip(-1, 1)).any()
    assert reports[0].expected_improvement is None


@needs_shared_audio
def test_real_flat_tops_that_droop_are_rounded_off():
    sneeze = read_audio(SHARED_AUDIO / "wild" / "sneeze.ogg")
    samples = sneeze.samples[:, 0]
    sunk = 13_650 + np.flatnonzero(samples[13_650:13_790] > 0.75)
    assert np.isin(sunk, detect(samples).channels[0].positions).mean() > 0.95
    assert (fast(samples, sneeze.rate) - samples)[sunk].mean() > 0.1


@needs_shared_audio
@pytest.mark.parametrize(
    ("name", "least_gain"),
    [("low_cut", 2), ("mid_side", 6), ("ringing_converter", 6), ("one_side_flips", 12)],
)
def test_reported_cases_gain(name, least_gain):
    damaged, truth = (
        read_audio(SHARED_AUDIO / "reported" / f"{name}{kind}.flac") for kind in ("", ".truth")
    )

    def score(samples):
        gain = np.vdot(samples, truth.samples) / np.vdot(truth.samples, truth.samples)
        return sdr(gain * truth.samples, samples)

    restored = fast(damaged.samples, damaged.rate)
    assert score(restored) - score(damaged.samples) > least_gain


@pytest.mark.parametrize(("curve", "kind"), [(2, "hard"), (5, "soft")])
def test_of_a_filter_and_a_curve_the_more_convincing_wins(monkeypatch, curve, kind):
    soft = SoftRail(level=0.1, evidence=curve, curve=Curve(0.1, 2, 1), knee=0.09, step=0)
    monkeypatch.setattr(findings.Findings, "_saturation", lambda *_: {1: soft})
    monkeypatch.setattr(findings, "evidence", lambda recorded, flat: 3)
    assert examine(low_cut().damaged, RATE).channels[0].convincing(1)[1].cause.kind == kind


@pytest.mark.parametrize("seed", range(2))
def test_sound_that_swamps_a_steady_level_is_not_marked(seed):
    wave = clipped(melody(2, rate=RATE, seed=seed)[:, :1], RATE).damaged[:, 0].astype("f") / 20
    tops = Tops.seen_in(wave[np.newaxis, :16_384], WIDEBAND, None)
    wave[32_000:33_500] *= 12
    frames = Trace(wave, None, 0.0, tops, WIDEBAND, None).candidates()[1].frames
    assert len(frames) > 1000
    assert not np.any((frames >= 32_000) & (frames < 33_500))
