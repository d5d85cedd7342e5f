"""Takes that clipped in different ways are each found and repaired, in one go."""

from functools import partial
from itertools import pairwise

import numpy as np
import pytest
from chains import butterworth, stored_call, with_added
from damage import at_rate, clipped
from peer import needs_ffmpeg
from repairing import RATE, fast
from signals import SHARED_AUDIO, melody, needs_shared_audio, quantised

from spade_core import declip, detect
from spade_core.audio.read import read_audio
from spade_core.detection import findings, parts
from spade_core.detection.examination import examine_as_one
from spade_core.detection.locating.stretches import Stretches
from spade_core.pipeline.repair import repair
from spade_core.pipeline.work import Damaged
from spade_core.samples.patch import Patch, overlaid
from spade_core.settings.methods import make_settings


def take(seed, peak, low_cut=None, channels=1):
    case = clipped(melody(3, rate=RATE, seed=seed)[:, :channels], RATE)
    if low_cut:
        case = case.through(lambda x: butterworth(x, RATE, 1, low_cut, "highpass"))
    return at_peak(case, peak)


def at_peak(case, peak):
    return case.through(partial(np.multiply, peak / np.abs(case.damaged).max()))


def joined(*takes):
    """The recording, and each take's frames in it."""
    edges = np.cumsum([0, *(len(one.damaged) for one in takes)])
    mix = quantised(np.vstack([one.damaged for one in takes]), 16)
    return mix, [slice(*own) for own in pairwise(edges)]


def gains(*takes):
    mix, spans = joined(*takes)
    restored = fast(mix, takes[0].rate)
    return np.array([one.gain(restored[own]) for one, own in zip(takes, spans, strict=True)])


@pytest.mark.lengthy
@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize(
    "ways",
    [
        pytest.param([(0.8, None), (0.1, None)], id="two plateaus"),
        pytest.param([(0.8, None), (0.7, 120)], id="a plateau and a low cut"),
        pytest.param([(0.8, 120), (0.3, None)], id="a low cut and a plateau"),
        pytest.param([(0.8, 30), (0.8, 150)], id="two low cuts at one level"),
        pytest.param([(0.8, None), (0.4, 120), (0.1, None)], id="three takes"),
    ],
)
def test_each_take_gains_as_it_would_alone(ways, channels):
    takes = [take(seed, *way, channels) for seed, way in enumerate(ways)]
    alone = np.concatenate([gains(one) for one in takes])
    assert alone.min() > 8
    assert np.all(gains(*takes) > np.minimum(alone - 3, 15))


@pytest.mark.lengthy
def test_a_quiet_take_gets_its_own_filter_beside_a_loud_blurred_one():
    loud = take(0, 0.8)
    hiss = np.random.default_rng(0).standard_normal(loud.damaged.shape)
    assert gains(at_peak(with_added(loud, hiss, -30), 0.8), take(1, 0.25, 120)).min() > 12


@pytest.mark.lengthy
def caller_and_host():
    caller, host = (
        read_audio(SHARED_AUDIO / "everyday" / f"speech_{voice}_44k.flac").samples[:, :1]
        for voice in ("female", "male")
    )
    call = at_rate(stored_call(caller, 44_100, np.random.default_rng(0)), 44_100)
    return call, at_peak(clipped(host, 44_100), 0.8)


@needs_ffmpeg
@needs_shared_audio
def test_a_caller_is_repaired_beside_a_host_who_clipped_too():
    call, host = caller_and_host()
    assert np.all(gains(host, call) > [8, 4])


@needs_ffmpeg
@needs_shared_audio
def test_a_host_who_convinces_only_along_with_the_caller_is_left(monkeypatch):
    proofs = [1.1]

    def barely_at_first(*arguments):
        proof = proofs.pop() if proofs else 0.9
        with monkeypatch.context() as patch:
            patch.setattr(findings, "evidence", lambda *tops: proof)
            return examine_as_one(*arguments)

    monkeypatch.setattr(parts, "examine_as_one", barely_at_first)
    call, host = caller_and_host()
    host = at_peak(host.through(lambda x: butterworth(x, 44_100, 1, 80, "highpass")), 0.8)
    of_host, of_call = gains(host, call)
    assert abs(of_host) < 0.1
    assert of_call > 4


@pytest.mark.lengthy
def test_both_channels_of_a_filtered_take_are_found_between_plateaus_and_louder_sound():
    rate = 48_000
    music = melody(6, rate)
    loud = np.clip(music / np.quantile(np.abs(music), 0.8), -1, 1)
    minute = np.vstack([loud, *[music] * 9])
    filtered = 0.4 * butterworth(minute, rate, 2, 80, "highpass")
    found = detect(quantised(np.vstack([minute, filtered, 0.3 * minute]), 16), rate=rate)
    assert found.describe().startswith("Clipped at 0.0 dB. Another part clipped, then a low cut")
    for flat, marked in zip(np.abs(loud.T) == 1, found.parts[1].positions, strict=True):
        assert np.isin(len(minute) + np.flatnonzero(flat), marked).mean() > 0.95


def test_the_message_names_each_take_in_its_order():
    found = detect(joined(take(0, 0.2, 120), take(1, 0.5))[0], rate=RATE)
    first, second = found.describe().split(". ")[:2]
    assert first.startswith("Clipped, then a low cut near")
    assert second == "Another part clipped at -6.0 dB"


def test_the_marks_are_those_of_all_takes():
    mix, spans = joined(take(0, 0.8), take(1, 0.1))
    flat = [np.abs(mix[own, 0]) == np.abs(mix[own]).max() for own in spans]
    marked = detect(mix, rate=RATE).positions[0]
    assert np.isin(marked, np.flatnonzero(np.concatenate(flat))).all()
    assert len(marked) > 0.99 * sum(map(np.sum, flat))


def test_the_levels_are_those_of_the_loudest_take():
    found = detect(joined(take(0, 0.125), take(1, 0.125), take(2, 0.75))[0], rate=RATE)
    assert len(found.parts) == 2
    assert found.levels == ((0.75, -0.75),)


@pytest.mark.lengthy
def test_a_split_loses_no_clipping_that_the_whole_showed(monkeypatch):
    monkeypatch.setattr(Stretches, "any_seem_clipped", lambda self: False)
    monkeypatch.setattr(Stretches, "clipped", lambda self: np.zeros_like(self.left))
    assert gains(take(0, 0.8, 40), take(1, 0.5)).min() > 8


@pytest.mark.parametrize("frame", [70_000, 70_300, 70_600])
def test_no_top_is_lost_where_the_gain_steps_down(frame):
    case = take(0, 0.8)
    stepped = case.damaged * np.where(np.arange(len(case.damaged)) < frame, 1, 0.5)[:, np.newaxis]
    marked = detect(quantised(stepped, 16), rate=RATE).positions[0]
    assert not len(np.setdiff1d(np.flatnonzero(case.high | case.low), marked))


def test_one_chain_is_one_take():
    assert not detect(joined(take(0, 0.8, 120), take(1, 0.8, 120))[0], rate=RATE).parts


def test_the_search_ends_at_its_limit(monkeypatch):
    monkeypatch.setattr(parts, "MOST_PARTS", 2)
    mix, _ = joined(take(0, 0.8), take(1, 0.12), take(2, 0.06))
    assert len(detect(mix, rate=RATE).parts) == 2


def test_progress_runs_once_through_all_takes():
    seen = []
    declip(joined(take(0, 0.8), take(1, 0.1, 120))[0], RATE, preset="fast", progress=seen.append)
    fractions = [one.fraction for one in seen]
    assert fractions == sorted(fractions)
    assert fractions[-1] == pytest.approx(1)


def test_a_selection_in_one_take_is_what_the_whole_repair_gives_there():
    mix, _ = joined(take(0, 0.8), take(1, 0.1))
    selected, inside = declip(mix, RATE, preset="fast", selection=(4, 5)), slice(4 * RATE, 5 * RATE)
    assert (selected[inside] != mix[inside]).any()
    np.testing.assert_array_equal(selected[inside], fast(mix, RATE)[inside])
    np.testing.assert_array_equal(selected[: 3 * RATE], mix[: 3 * RATE])


def test_a_gap_is_filled_once_however_many_takes_there_are():
    mix, _ = joined(take(0, 0.8), take(1, 0.1, 120))
    gap = RATE + np.abs(mix[RATE : 2 * RATE, 0]).argmin() + np.arange(8)
    holed = mix.copy()
    holed[gap] = 0
    clipping = detect(holed, rate=RATE).with_missing(holed, [gap])
    assert len(clipping.parts) == 2
    patch = repair(Damaged(holed, RATE, clipping), make_settings(preset="fast")).patch
    assert np.linalg.norm(patch.applied(holed)[gap] - mix[gap]) < 0.3 * np.linalg.norm(mix[gap])


def test_where_two_repairs_meet_the_larger_change_wins():
    samples = np.ones((6, 1))
    peak = Patch((np.array([1, 2]),), (np.array([3.0, 1.5]),))
    tail = Patch((np.array([1, 2, 4]),), (np.array([1.1, 0.0, 0.9]),))
    assert overlaid([peak, tail], samples).applied(samples)[:, 0].tolist() == [1, 3, 0, 1, 0.9, 1]
