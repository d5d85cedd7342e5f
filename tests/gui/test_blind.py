"""Blind tests, taken through the real window."""

import random

import pytest
import scipy.stats
from driving import TIMEOUT_MS, Answers, declip, press, read_table, wait_until_idle
from PySide6.QtWidgets import QApplication, QMessageBox

from spade_gui.jobs import Runner
from spade_gui.playback.mixer import Mixer
from spade_gui.project.blind_tests import AbxTest, Candidate, p_value


@pytest.fixture
def played(monkeypatch):
    """The sounds that blind tests have sent to the mixer."""
    sounds, hear = [], Mixer.hear

    def spy(self, sound, gain, blind=False):
        sounds.extend([sound] * blind)
        hear(self, sound, gain, blind)

    monkeypatch.setattr(Mixer, "hear", spy)
    monkeypatch.setattr("spade_gui.playback.player.Player.play", lambda self: None)
    return sounds


def all_that_shows():
    """Every pixel of every window, and all that a tooltip or a screen reader could add."""
    QApplication.processEvents()
    widgets = [widget for widget in QApplication.allWidgets() if widget.isVisible()]
    pictures = {one.windowTitle(): one.grab().toImage() for one in widgets if one.isWindow()}
    return pictures, sorted((one.toolTip(), one.accessibleName()) for one in widgets)


def test_the_p_values_are_scipys():
    for trials in (5, 16, 100):
        for right in range(trials + 1):
            expected = scipy.stats.binomtest(right, trials, alternative="greater").pvalue
            assert p_value(right, trials) == pytest.approx(expected, rel=1e-9)


def test_always_answering_a_is_guessing():
    test = AbxTest(*(Candidate(name, "take", None) for name in "ab"), (0, 1), 100, random.Random(0))
    while not test.finished:
        test.answer("A")
    assert 40 <= test.right <= 58
    assert "does not show that you heard a difference" in test.verdict()


def test_an_abx_gives_nothing_away_and_exports_its_result(qtbot, repaired, played, tmp_path):
    take = repaired.session.takes.chosen
    repaired.session.takes.rename(take, "=best")

    def take_the_test(dialog):
        dialog.trials.setValue(6)
        dialog.start.click()
        for trial in range(6):
            qtbot.waitUntil(dialog.trial_page.isEnabled, timeout=TIMEOUT_MS)
            assert not dialog.answers["A"].isEnabled()
            views = []
            for x in "AB" if trial == 0 else "":
                dialog.test._xs[0] = x
                press(dialog, "X")
                # Work in the background redraws the window as it ends, whichever X is.
                qtbot.waitUntil(
                    lambda: not any(one.running for one in repaired.findChildren(Runner)),
                    timeout=TIMEOUT_MS,
                )
                qtbot.wait(250)
                views.append(all_that_shows())
            assert trial or (views[0] == views[1] and played[0] is not played[1])
            dialog.listen["X"].click()
            dialog.answers["B" if played[-1] is take.sound else "A"].click()
        assert "6 of 6 right, p = 0.016" in dialog.outcome.text()
        dialog.export.click()

    with Answers(take_the_test, (tmp_path / "abx", "Table")):
        repaired.commands.abx.trigger()
    rows = read_table(tmp_path / "abx.csv")
    with Answers(lambda dialog: dialog.export.click(), (tmp_path / "again", "Table")):
        repaired.commands.verdicts.trigger()
    assert read_table(tmp_path / "again.csv") == rows
    assert [row["right"] for row in rows] == ["1"] * 6
    assert (rows[0]["b_name"], rows[0]["b_method"], rows[0]["p_value"]) == (
        "'=best",
        "auto",
        "0.015625",
    )


def test_an_abx_is_refused_where_a_preview_changed_nothing(qtbot, opened):
    opened.session.selection.select(0, 4000)
    press(opened, "Ctrl+P")
    wait_until_idle(qtbot, opened)
    opened.session.selection.clear()

    def look(dialog):
        assert "repairs only 0:00.0 to 0:00.5" in dialog.hint.text()
        assert not dialog.start.isEnabled()

    with Answers(look):
        opened.commands.abx.trigger()


def test_a_rating_hides_the_anchor_and_the_reference_among_the_takes(
    qtbot, bursts, played, tmp_path
):
    window = bursts
    window.files.opening.clip(lambda _: 0.7)
    wait_until_idle(qtbot, window)
    declip(qtbot, window)
    session = window.session
    worth = {
        session.document.sound: 10,
        session.takes.chosen.sound: 80,
        session.reference.sound: 100,
    }

    def rate(dialog):
        dialog.passages.setCurrentIndex(2)
        dialog.start.click()
        for passage in range(2):
            qtbot.waitUntil(dialog.trial_page.isEnabled, timeout=TIMEOUT_MS)
            views = []
            for _ in range(2):
                dialog.test._orders[passage].append(dialog.test._orders[passage].pop(0))
                dialog.listen[0].click()
                qtbot.wait(50)
                views.append(all_that_shows())
            assert views[0] == views[1]
            for button, slider in zip(dialog.listen, dialog.sliders, strict=False):
                assert not dialog.next.isEnabled()
                button.click()
                slider.setValue(worth[played[-1]])
            if not passage:
                dialog.reject()
            dialog.next.click()
        assert (
            "Reference (hidden)\n80\tTake 1 (Auto, fast)\n10\tOriginal (the"
            in dialog.outcome.text()
        )
        dialog.export.click()

    with Answers(rate, QMessageBox.StandardButton.No, (tmp_path / "rating", "Table")):
        window.commands.rating.trigger()
    rows = read_table(tmp_path / "rating.csv")
    assert sorted((row["passage"], row["role"], row["score"], row["preset"]) for row in rows) == [
        (passage, *rest)
        for passage in "12"
        for rest in (("clipped", "10", ""), ("reference", "100", ""), ("take", "80", "fast"))
    ]
