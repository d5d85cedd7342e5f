"""A take that clipped is found amid healthy sound that is louder, and that sound stays as it is."""

from threading import Event

import numpy as np
import pytest
from chains import low_cut, plateau, stored_call
from damage import at_rate
from peer import needs_ffmpeg
from repairing import RATE, fast
from signals import SHARED_AUDIO, melody, needs_shared_audio, quantised

from spade_core import Cancelled, declip, detect
from spade_core.audio.read import read_audio
from spade_core.detection import proof
from spade_core.detection.locating.peaks import CELL, Peaks
from spade_core.detection.locating.stretches import Stretches
from spade_core.detection.marking import find_clipping
from spade_core.detection.parts import examine
from spade_core.settings.overrides import Overrides


def mixed(guest, host):
    """The mix, the guest's frames in it, and the gain that the guest was given."""
    gain = 0.1 / np.abs(guest.damaged).max()
    host = host * 0.8 / np.abs(host).max()
    pause = np.zeros((guest.rate // 2, host.shape[1]))
    start = len(host) + len(pause)
    mix = np.vstack([host, pause, gain * guest.damaged, pause, host[::-1]])
    return quantised(mix, 16), slice(start, start + len(guest.damaged)), gain


def guest_and_host(chain, channels=1):
    guest, host = (melody(3, rate=RATE, seed=seed)[:, :channels] for seed in (0, 1))
    return chain(guest, RATE, np.random.default_rng(0)), np.tile(host, (3, 1))


def assert_only_the_guest_is_repaired(guest, host, least_gain):
    mix, own, gain = mixed(guest, host)
    restored = fast(mix, guest.rate)
    assert guest.gain(restored[own] / gain) > least_gain
    for healthy in (slice(len(host)), slice(-len(host), None)):
        np.testing.assert_array_equal(restored[healthy], mix[healthy])


@pytest.mark.lengthy
@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("chain", [plateau, low_cut])
def test_a_quieter_take_that_clipped_is_repaired_alone(chain, channels):
    assert_only_the_guest_is_repaired(*guest_and_host(chain, channels), 8)


@pytest.mark.lengthy
@pytest.mark.parametrize(("seconds", "found"), [(4, False), (12, True)])
def test_modest_evidence_is_enough_where_many_stretches_look_clipped(monkeypatch, seconds, found):
    log_odds = proof.log_odds
    monkeypatch.setattr(proof, "log_odds", lambda measured: min(log_odds(measured), 3))
    guest = low_cut(melody(seconds, rate=RATE)[:, :1], RATE, np.random.default_rng(0))
    mix, own, _ = mixed(guest, melody(8, rate=RATE, seed=1)[:, :1])
    (marked,) = detect(mix, rate=RATE).positions
    assert np.all((own.start <= marked) & (marked < own.stop))
    assert (len(marked) > np.count_nonzero(guest.high | guest.low) / 2) == found


@pytest.mark.parametrize(("signs", "is_a_take"), [((1, 1), True), ((1, -1), False)])
def test_tops_that_slope_either_way_in_turns_are_no_take(signs, is_a_take):
    cells = -(-RATE // (2 * CELL))
    # Each stretch starts at a dip.
    swell = np.tile(np.repeat(np.linspace(0.1, 1, cells), CELL), 16)
    stretches = Stretches([Peaks(swell * np.sin(np.arange(len(swell))), None)], RATE, 1, None)
    corners = np.repeat([0] * 8 + [*signs] * 4, cells) * 100
    falls = np.array([corners * 2 * np.pi / RATE, np.ones(len(corners))]) * 10
    np.testing.assert_array_equal(stretches.sloping(falls), (corners != 0) & is_a_take)


def test_the_offset_of_the_healthy_take_does_not_reach_the_filter():
    guest, host = guest_and_host(low_cut)
    assert_only_the_guest_is_repaired(guest, host + 0.1 * host.max(), 8)


def test_an_exact_plateau_under_louder_sound_keeps_its_exact_marks():
    guest, host = guest_and_host(plateau)
    mix, own, _ = mixed(guest, host)
    found = detect(mix, rate=RATE)
    flat = np.abs(mix[own, 0]) == np.abs(mix[own]).max()
    np.testing.assert_array_equal(found.positions[0], own.start + np.flatnonzero(flat))
    assert found.describe().startswith("Clipped at -20.0 dB.")


def test_a_level_set_by_hand_is_one_of_the_whole_recording():
    mix, *_ = mixed(*guest_and_host(plateau))
    found = find_clipping(mix, Overrides.parse(0.15, 0.15), rate=RATE)
    assert found.clipped_samples == np.count_nonzero(np.abs(mix) >= 0.15)


def test_a_plateau_is_marked_up_to_the_moment_in_which_louder_sound_cuts_in():
    guest, host = guest_and_host(plateau)
    mix = quantised(np.vstack([host, 0.2 * host.max() * guest.damaged, host]) / 2 / host.max(), 16)
    own = np.abs(mix[len(host) : -len(host), 0])
    flat = len(host) + np.flatnonzero(own == own.max())
    missed = np.setxor1d(detect(mix, rate=RATE).positions[0], flat)
    assert np.all((missed < len(host) + CELL) | (missed >= len(mix) - len(host) - CELL))


def test_no_gain_is_promised_for_one_take_among_others():
    reports = []
    declip(mixed(*guest_and_host(plateau))[0], RATE, preset="fast", report=reports.append)
    assert reports[0].expected_improvement is None
    assert reports[0].chosen.startswith("Auto chose")


@pytest.mark.lengthy
@needs_ffmpeg
@needs_shared_audio
def test_a_call_amid_wider_speech_is_repaired_at_a_telephone_s_rate():
    caller, host = (
        read_audio(SHARED_AUDIO / "everyday" / f"speech_{voice}_44k.flac").samples[:, :1]
        for voice in ("female", "male")
    )
    guest = at_rate(stored_call(caller, 44_100, np.random.default_rng(0)), 44_100)
    assert "telephone's band" in detect(mixed(guest, host)[0], rate=44_100).describe()
    assert_only_the_guest_is_repaired(guest, host, 4)


def test_healthy_takes_at_two_levels_are_left_alone():
    loud, quiet = (melody(3, rate=RATE, seed=seed) for seed in (0, 1))
    examination = examine(np.vstack([loud, 0.2 * quiet, loud]), RATE)
    assert not examination.is_convincing(1)
    assert not examination.parts


def test_the_search_for_stretches_can_be_cancelled():
    cancel = Event()
    cancel.set()
    with pytest.raises(Cancelled):
        Stretches([Peaks(melody(2, rate=RATE)[:, 0], None)], RATE, 1, cancel).clipped()
