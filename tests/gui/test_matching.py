"""The loudness match keeps what it has measured."""

from threading import Event

import pytest
from driving import TIMEOUT_MS
from PySide6.QtCore import QObject
from signals import RATE, chord

from spade_gui.playback import matching
from spade_gui.project.measures import loudness
from spade_gui.project.sound import Sound


def test_a_new_take_does_not_undo_the_work_on_earlier_sounds(qtbot, monkeypatch):
    original, take, newer = (Sound(gain * chord(1)) for gain in (0.25, 0.5, 1))
    measured, matched, may_end = [], [], Event()

    def slow_on_the_take(sound, *rest):
        measured.append(sound)
        if sound is take:
            may_end.wait(TIMEOUT_MS / 1000)
        return loudness(sound, *rest)

    monkeypatch.setattr(matching, "loudness", slow_on_the_take)
    owner = QObject()
    match = matching.LoudnessMatch(owner)
    match.measure([original, take], (0, RATE), RATE, lambda: matched.append("two"))
    qtbot.waitUntil(lambda: take in measured, timeout=TIMEOUT_MS)
    match.measure([original, take, newer], (0, RATE), RATE, lambda: matched.append("three"))
    may_end.set()
    qtbot.waitUntil(lambda: bool(matched), timeout=TIMEOUT_MS)
    match.runner.shut_down()
    assert (measured.count(original), matched) == (1, ["three"])
    assert [match.gain(one) for one in (original, take, newer)] == pytest.approx([1, 0.5, 0.25])
