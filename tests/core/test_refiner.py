"""The second network, which moves the marked samples of a repaired call once more."""

from dataclasses import replace
from functools import cache
from threading import Event

import numpy as np
import pytest
from chains import butterworth, fitted
from damage import at_rate, clipped, stored
from signals import SHARED_AUDIO, needs_shared_audio, syllables

from spade_core.audio.read import read_audio
from spade_core.basics.errors import Cancelled
from spade_core.basics.units import from_db
from spade_core.detection.marking import find_clipping
from spade_core.pipeline.refining import Refining
from spade_core.pipeline.repair import repair
from spade_core.pipeline.work import Damaged
from spade_core.settings.methods import make_settings
from spade_core.solvers.refiner import BLOCK, marks_of, refined

FAST = make_settings(preset="fast")


def telephoned(clean, rate):
    case = clipped(clean, rate)
    case = case.through(lambda x: butterworth(x, rate, 1, (300, 3400), "bandpass"))
    return stored(at_rate(fitted(case), 8000), 16)


def examined(samples, rate=8000):
    return Damaged(samples, rate, find_clipping(samples, rate=rate))


def before_the_filter(damaged):
    samples, clipping, chain = damaged.clipping.source
    return Damaged(samples, damaged.rate, clipping), chain


def unrefined(damaged, settings):
    flat, chain = before_the_filter(damaged)
    patch = chain.sent_through(repair(flat, settings).patch, flat.samples, damaged.samples, None)
    return patch.applied(damaged.samples)


@cache
def call():
    return examined(telephoned(syllables(3, 16_000), 16_000).damaged)


@cache
def first_repair():
    flat, chain = before_the_filter(call())
    return Refining.if_a_call(flat, chain), repair(flat, FAST).patch


@pytest.mark.lengthy
@needs_shared_audio
def test_real_voices_gain_by_it():
    more = []
    for path in sorted((SHARED_AUDIO / "everyday").glob("speech*")):
        clean = read_audio(path)
        case = telephoned(clean.samples, clean.rate)
        damaged = examined(case.damaged)
        restored = repair(damaged, FAST).patch.applied(case.damaged)
        more.append(case.gain(restored) - case.gain(unrefined(damaged, FAST)))
    assert np.mean(more) > 0.3


def test_it_moves_only_marked_samples_and_keeps_them_in_their_bounds():
    refining, first = first_repair()
    flat = refining.flat
    y, gamma = flat.excerpt(0, 0, len(flat.samples))
    x = first.applied(flat.samples)[:, 0]
    block = slice(BLOCK, 2 * BLOCK)
    better = refined(y[block], x[block], marks_of(gamma[block]), refining.filters[0].response)
    assert (better != x[block]).any()
    np.testing.assert_allclose(better, gamma[block].project(better), atol=1e-7)


@pytest.mark.parametrize(("scale", "offset"), [(-1, 0), (1e-4, 0), (1, 0.3)])
def test_polarity_level_and_offset_change_nothing(scale, offset):
    refining, first = first_repair()
    y, gamma = refining.flat.excerpt(0, 0, BLOCK)
    x, response = first.applied(refining.flat.samples)[:BLOCK, 0], refining.filters[0].response
    marks = marks_of(gamma)
    other = refined(scale * y + offset, scale * x + offset, np.sign(scale) * marks, response)
    np.testing.assert_allclose((other - offset) / scale, refined(y, x, marks, response), atol=1e-4)


def test_a_channel_with_no_filter_comes_through_the_blocks_as_it_was():
    refining, first = first_repair()
    passed = replace(refining, filters=(None,)).patch(first, None, FAST.max_rise, 1, None)
    np.testing.assert_array_equal(passed.positions, first.positions)
    np.testing.assert_allclose(passed.values, first.values, atol=1e-7)


def test_the_cap_on_peaks_holds():
    refining, first = first_repair()
    recorded = refining.flat.samples[first.positions[0], 0]
    free, capped = (refining.patch(first, None, rise, 1, None).values[0] for rise in (60, 1))
    assert (free / recorded).max() > from_db(2)
    assert (capped / recorded).max() == pytest.approx(from_db(1))


def test_the_number_of_workers_changes_no_bit():
    one, three = (repair(call(), FAST, jobs=jobs).patch for jobs in (1, 3))
    np.testing.assert_array_equal(one.values, three.values)


def test_a_selection_is_refined_as_in_the_whole_and_no_further():
    samples, span = call().samples, (11_000, 14_000)
    part, whole = (repair(call(), FAST, span=one).patch.applied(samples) for one in (span, None))
    inside = slice(span[0] + 200, span[1] - 200)
    assert (whole != samples)[inside].any()
    np.testing.assert_allclose(part[inside], whole[inside], atol=1e-3)
    assert (whole != samples)[:9000].any()
    np.testing.assert_array_equal(part[:9000], samples[:9000])


def test_the_progress_is_full_only_once_it_has_run(monkeypatch):
    seen, before_a_block = [], []

    def watched(*arguments):
        before_a_block.append(seen[-1].fraction)
        return refined(*arguments)

    monkeypatch.setattr("spade_core.pipeline.refining.refined", watched)
    repair(call(), FAST, progress=seen.append)
    fractions = [one.fraction for one in seen]
    assert fractions == sorted(fractions)
    assert 0.5 < max(before_a_block) < fractions[-1] == 1


def test_it_can_be_cancelled():
    (refining, first), cancel = first_repair(), Event()
    cancel.set()
    with pytest.raises(Cancelled):
        refining.patch(first, None, FAST.max_rise, 2, cancel)


@pytest.mark.parametrize(
    ("method", "is_refined"),
    [("auto", True), ("learned", True), ("low-rank", False), ("a-spade", False)],
)
def test_the_methods_that_are_there_for_comparing_stay_pure(method, is_refined):
    settings = make_settings(method, "fast")
    restored = repair(call(), settings).patch.applied(call().samples)
    assert (restored != unrefined(call(), settings)).any() == is_refined


@pytest.mark.parametrize(("rate", "corner"), [(16_000, 300), (8000, 60)])
def test_wider_sound_is_not_refined(rate, corner):
    case = clipped(syllables(2, rate), rate)
    damaged = examined(butterworth(case.damaged, rate, 1, corner, "highpass"), rate)
    restored = repair(damaged, FAST).patch.applied(damaged.samples)
    np.testing.assert_array_equal(restored, unrefined(damaged, FAST))
