"""Telephone calls, at their own rate and at those that recorders store them at."""

import numpy as np
import pytest
from chains import CHAINS
from damage import at_rate, clipped, stored
from peer import needs_ffmpeg
from repairing import fast
from signals import SHARED_AUDIO, melody, needs_shared_audio, syllables

from spade_core.audio.read import read_audio
from spade_core.detection.locating.bandwidth import is_a_stored_call
from spade_core.detection.locating.features import decimated
from spade_core.detection.locating.network import network_for
from spade_core.detection.marking import find_clipping
from spade_core.pipeline.repair import repair
from spade_core.pipeline.work import Damaged
from spade_core.settings.methods import make_settings


@needs_ffmpeg
@needs_shared_audio
def test_a_telephone_call_is_repaired_better_once_its_rate_is_known():
    gains = {None: [], 8000: []}
    for path in sorted((SHARED_AUDIO / "everyday").glob("speech*")):
        clean = read_audio(path)
        case = CHAINS["a phone band"](clean.samples, clean.rate, np.random.default_rng(0))
        for rate, own in gains.items():
            damaged = Damaged(case.damaged, case.rate, find_clipping(case.damaged, rate=rate))
            patch = repair(damaged, make_settings(preset="fast")).patch
            own.append(case.gain(patch.applied(case.damaged)))
    assert min(gains[8000]) >= 0
    assert np.mean(gains[8000]) > np.mean(gains[None]) + 0.3


@needs_ffmpeg
@needs_shared_audio
def test_the_pause_in_a_telephone_call_stays_untouched():
    clean = read_audio(SHARED_AUDIO / "everyday" / "speech_male_44k.flac")
    call = CHAINS["a phone band"](clean.samples, clean.rate, np.random.default_rng(1))
    restored, pause = fast(call.damaged, call.rate), slice(42_000, None)
    assert call.gain(restored) > 1
    np.testing.assert_array_equal(restored[pause], call.damaged[pause])


@pytest.mark.parametrize("rate", [11_025, 16_000, 44_100, 96_000])
def test_a_call_is_known_at_any_rate_and_other_clipping_is_not_taken_for_one(rate):
    voice = clipped(syllables(1, rate), rate).through(lambda x: x / 2)
    call = stored(at_rate(at_rate(voice, 8000), rate), 16).damaged
    assert is_a_stored_call(call, rate)
    assert is_a_stored_call(np.hstack([0 * call, call]), rate)
    assert not is_a_stored_call(voice.damaged, rate)
    assert not is_a_stored_call(melody(1, rate).clip(-0.8, 0.8), rate)


@pytest.mark.parametrize("frames", [1, 100, 20_000])
def test_silence_is_no_call(frames):
    assert not is_a_stored_call(np.zeros((frames, 1)), 48_000)


@pytest.mark.parametrize("stride", [2, 6])
def test_decimation_keeps_a_low_tone_in_place_and_drops_a_high_one(stride):
    low, high = (np.sin(np.arange(300 * stride) * radians / stride) for radians in (2.2, 4.4))
    np.testing.assert_allclose(
        decimated(low + high, stride)[12:-12], low[::stride][12:-12], atol=0.01
    )


@pytest.mark.parametrize("rate", [16_000, 44_100, 48_000])
def test_the_marks_of_a_stored_call_lie_on_its_clipped_samples(rate):
    case = clipped(syllables(1, rate), rate)
    wave = at_rate(at_rate(case, 8000), rate).damaged[:rate, 0]
    chances = network_for(rate, call=True).chances(wave)
    for marked, truly in zip(chances > 0.5, (case.high[:, 0], case.low[:, 0]), strict=True):
        assert np.sum(marked & truly) > 0.7 * np.sum(marked | truly)


@needs_ffmpeg
@needs_shared_audio
@pytest.mark.parametrize("rate", [16_000, 48_000])
def test_a_call_gains_about_as_much_at_a_higher_rate(rate):
    losses = []
    for path in sorted((SHARED_AUDIO / "everyday").glob("speech*")):
        clean = read_audio(path)
        call = CHAINS["a phone band"](clean.samples, clean.rate, np.random.default_rng(0))
        cases = call, stored(at_rate(call, rate), 16)
        own, higher = (case.gain(fast(case.damaged, case.rate)) for case in cases)
        losses.append(own - higher)
    assert np.mean(losses) < 1.5
