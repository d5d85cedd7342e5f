"""The real window, from opening a file to saving it."""

import threading
from concurrent.futures import Future

import numpy as np
import pytest
import soundfile
from driving import (
    LEFT,
    TIMEOUT_MS,
    Answers,
    choose,
    declip,
    drag,
    drop,
    error_shown,
    open_file,
    pixel,
    press,
    saving,
    wait_until_idle,
    wheel,
)
from PySide6.QtWidgets import QMessageBox
from signals import RATE, chord, clipped_chord

import spade_core
from spade_core import kernels
from spade_core.settings.methods import METHODS, make_settings
from spade_gui.model.session import Activity
from spade_gui.playback.monitor import Hearing
from spade_gui.project import source

Button = QMessageBox.StandardButton


@pytest.fixture
def running(qtbot, window, tmp_path):
    """A window in the middle of a repair that would take minutes."""
    noise = np.random.default_rng(0).standard_normal((5 * 44_100, 2))
    soundfile.write(tmp_path / "noise.wav", np.clip(noise, -0.9, 0.9), 44_100)
    open_file(qtbot, window, tmp_path / "noise.wav")
    choose(window.workspace.repair.method, "a-spade")
    choose(window.workspace.repair.preset, "paper")
    with qtbot.waitSignal(window.session.progressed, timeout=TIMEOUT_MS):
        press(window, "Ctrl+R")
    return window


def workers():
    return [thread for thread in threading.enumerate() if thread.name.startswith("spade")]


def test_open_declip_and_save(qtbot, window, clipped_wav, tmp_path):
    assert window.welcome.isVisible()
    with Answers((clipped_wav, "Audio")):
        press(window, "Ctrl+O")
    wait_until_idle(qtbot, window)
    assert window.workspace.clipping.summary.text().startswith("Clipped at 0.0 dB.")
    assert not window.commands.save.isEnabled()

    qtbot.mouseClick(window.workspace.side.declip, LEFT)
    assert window.status.bar.isVisible()
    wait_until_idle(qtbot, window)
    assert window.isWindowModified()
    lane = window.workspace.waveforms.after[0]
    assert lane.restored.getData()[1].max() > 1.4 > 1 > lane.wave.getData()[1].max()

    with Answers(saving(qtbot, "kept", "keep")):
        press(window, "Ctrl+S")
    wait_until_idle(qtbot, window)
    expected = spade_core.declip(
        soundfile.read(clipped_wav, dtype="float32")[0], RATE, preset="fast"
    )
    np.testing.assert_array_equal(soundfile.read(tmp_path / "kept.wav")[0], expected)
    assert not window.isWindowModified()

    with Answers(saving(qtbot, "fitted.flac", "fit")):
        press(window, "Ctrl+S")
    wait_until_idle(qtbot, window)
    fitted, _ = soundfile.read(tmp_path / "fitted.flac")
    np.testing.assert_allclose(fitted, expected / np.abs(expected).max(), atol=1e-4)
    assert "turned down by" in window.status.message.text()


def test_the_demo_is_clipped(qtbot, window):
    qtbot.mouseClick(window.welcome.demo, LEFT)
    wait_until_idle(qtbot, window)
    assert window.workspace.clipping.summary.text().startswith("Clipped at -8.0 dB.")
    assert window.workspace.side.declip.isEnabled()


def test_a_dropped_file_opens(qtbot, window, clipped_wav):
    with qtbot.waitSignal(window.session.opened, timeout=TIMEOUT_MS):
        drop(window, clipped_wav)
    assert window.session.document.name == "clipped.wav"


def test_the_window_goes_on_while_a_file_loads_and_a_later_file_wins(
    qtbot, window, clipped_wav, clean_wav, monkeypatch
):
    go_on, read = threading.Event(), source.read_audio

    def slow_read(path, *_, **__):
        assert path == clean_wav or go_on.wait(30)
        return read(path)

    monkeypatch.setattr(source, "read_audio", slow_read)
    window.files.open(clipped_wav)
    assert window.status.message.text() == "Opening…"
    open_file(qtbot, window, clean_wav)
    go_on.set()
    qtbot.wait(200)
    assert window.session.document.name == "clean.wav"


def test_the_wait_for_the_compiler_is_explained(qtbot, window, clipped_wav, monkeypatch):
    loaded, loading = kernels.load().result(), Future()
    monkeypatch.setattr(kernels, "load", lambda: loading)
    window.files.open(clipped_wav)
    assert window.status.compiling.isHidden()
    qtbot.waitUntil(lambda: not window.status.compiling.isHidden(), timeout=TIMEOUT_MS)
    loading.set_result(loaded)
    qtbot.waitUntil(lambda: window.session.activity is Activity.IDLE, timeout=TIMEOUT_MS)
    assert window.status.compiling.isHidden()


def test_a_healthy_file_is_reported_and_offers_no_repair(qtbot, window, clean_wav):
    open_file(qtbot, window, clean_wav)
    assert window.workspace.clipping.summary.text().startswith("No clipping found.")
    assert not window.workspace.side.declip.isEnabled()


@pytest.mark.parametrize(
    "samples", [np.array([[0.5]]), np.zeros((50, 2)), clipped_chord(channels=9)]
)
def test_any_recording_gets_a_lane_per_channel(qtbot, opened, tmp_path, samples):
    soundfile.write(tmp_path / "odd.wav", samples, RATE)
    open_file(qtbot, opened, tmp_path / "odd.wav")
    press(opened, "+")
    waveforms = opened.workspace.waveforms
    assert len(waveforms.before) == len(waveforms.after) == samples.shape[1]


def test_a_bad_file_gets_a_message_and_the_open_one_stays(qtbot, opened, tmp_path):
    (tmp_path / "<b>notes.wav").write_text("not audio")
    open_file(qtbot, opened, tmp_path / "<b>notes.wav")
    assert "<b>notes.wav is not an audio file" in error_shown(opened)
    assert opened.session.document.name == "clipped.wav"


def test_a_cut_off_file_is_announced(qtbot, window, clipped_wav):
    clipped_wav.write_bytes(clipped_wav.read_bytes()[:32_044])
    open_file(qtbot, window, clipped_wav)
    assert window.workspace.notes.isVisible()
    assert "ends after 1.0 s of the 2.0 s" in window.workspace.notes.text()


def test_the_wheel_zooms_every_lane_down_to_single_samples(repaired):
    waveforms = repaired.workspace.waveforms
    lane = waveforms.before[1]
    wheel(lane, pixel(lane, 5000, 0), 30)
    frames, values = lane.wave.getData()
    assert len(frames) < 16
    assert abs(frames[0] - 5000) < 40
    np.testing.assert_array_equal(values, repaired.session.document.recording.samples[frames, 1])
    for other in waveforms.before + waveforms.after:
        assert other.box.viewRange() == lane.box.viewRange()
    press(repaired, "0")
    assert lane.box.viewRange()[0] == [0, 2 * RATE]


def test_dragging_a_level_on_the_waveform_moves_the_share_and_the_repair(qtbot, opened):
    panel, levels = opened.workspace.clipping, opened.session.levels
    samples = opened.session.document.recording.samples
    shares = [levels.share]
    drag(
        opened.workspace.waveforms.before[0],
        (8000, 1),
        (8000, 0.5),
        lambda: shares.append(levels.share),
    )
    qtbot.waitUntil(lambda: not levels.runner.running)

    upper = levels.levels[0].upper
    assert upper == pytest.approx(0.5, abs=0.04)
    assert levels.levels == ((upper, -1), (upper, -1))
    assert panel.lines["upper"].value() == upper
    assert shares[0] < shares[1] < levels.share == np.mean((samples >= upper) | (samples <= -1))
    assert f"{100 * levels.share:.1f}\N{NO-BREAK SPACE}% of samples" in panel.summary.text()

    declip(qtbot, opened)
    assert (
        len(opened.session.takes.chosen.sound.patch.positions[0])
        == levels.marking.clipping.channels[0].clipped_samples
    )
    panel.fold.click()
    qtbot.mouseClick(panel.reset, LEFT)
    assert levels.share == shares[0]


def test_an_absent_level_is_dragged_in_on_the_histogram_for_one_channel(qtbot, window, clean_wav):
    open_file(qtbot, window, clean_wav)
    panel, levels = window.workspace.clipping, window.session.levels
    qtbot.keyClicks(panel.channel, "Right")
    drag(panel, (panel.lines["lower"].value(), 1), (-0.5, 1))
    assert levels.levels == ((None, None), (None, pytest.approx(-0.5, abs=0.02)))
    assert window.workspace.waveforms.before[1].lines["lower"].value() == levels.levels[1].lower
    assert window.workspace.side.declip.isEnabled()
    drag(panel, (levels.levels[1].lower, 1), (-0.99, 1))
    assert levels.as_detected


def test_levels_are_typed_and_switched_off(opened):
    panel = opened.workspace.clipping
    panel.fields["upper"].setValue(-20)
    panel.switches["lower"].click()
    assert opened.session.levels.levels == 2 * (pytest.approx((0.1, None)),)


def test_levels_that_leave_nothing_get_a_message(qtbot, window, tmp_path):
    soundfile.write(tmp_path / "square.wav", 0.5 * np.sign(chord()), RATE)
    open_file(qtbot, window, tmp_path / "square.wav")
    for switch in window.workspace.clipping.switches.values():
        switch.click()
    declip(qtbot, window)
    assert "no reliable sample" in error_shown(window)


def test_the_panel_shows_every_preset_as_it_is_declared(opened):
    panel = opened.workspace.repair
    assert not panel.form.isVisible()
    panel.fold.click()
    for name, method in METHODS.items():
        choose(panel.method, name)
        for preset in method.presets:
            choose(panel.preset, preset)
            assert panel.settings() == make_settings(name, preset)
        shown = [name for name, field in panel.form.fields.items() if field.isVisible()]
        assert set(shown) == set(method.parameters)
    assert all("Takes" in field.toolTip() for field in panel.form.fields.values())


def test_a_typed_parameter_reaches_the_solver_and_earlier_takes_stay(qtbot, repaired):
    panel = repaired.workspace.repair
    choose(panel.method, "s-spade")
    panel.fold.click()
    field = panel.form.fields["block_ms"]
    press(repaired, "A")
    field.setFocus()
    field.selectAll()
    qtbot.keyClicks(field, "64")
    declip(qtbot, repaired)
    first, second = repaired.session.takes.all
    assert second.setup.settings == make_settings("s-spade", "fast", block_ms=64)
    method = " ".join(repaired.workspace.takes.currentItem().text(3).split())
    assert method.endswith("right, fast, block length 64 ms")
    press(repaired, "1")
    assert repaired.session.takes.chosen is first


def test_the_residual_plot_moves_while_the_solver_works(qtbot, running):
    plot = running.workspace.residuals.own
    drawn = len(plot.residual.getData()[0])
    qtbot.waitUntil(lambda: len(plot.residual.getData()[0]) > drawn, timeout=TIMEOUT_MS)
    with qtbot.waitSignal(running.session.progressed, timeout=TIMEOUT_MS) as signal:
        pass
    assert running.session.activity is Activity.REPAIRING
    assert plot.epsilon.value() == pytest.approx(-1)
    assert plot.residual.getData()[1][0] == pytest.approx(np.log10(signal.args[0].residuals[0]))
    assert list(plot.k.getData()[1][:3]) == [1, 2, 2]


def test_the_time_left_is_shown(qtbot, running):
    qtbot.waitUntil(lambda: running.status.message.text().endswith("left"), timeout=TIMEOUT_MS)
    assert running.status.cancel.isVisible()


def test_escape_cancels(qtbot, running):
    press(running, "Esc")
    assert running.status.message.text() == "Declipping was cancelled."
    assert running.workspace.side.declip.isEnabled()
    qtbot.waitUntil(lambda: not workers(), timeout=TIMEOUT_MS)
    assert running.session.takes.all == ()


def test_closing_in_mid_run_is_clean(running):
    assert workers()
    assert running.close()
    assert not workers()


def test_an_unsaved_repair_is_not_lost_unasked(qtbot, repaired, clean_wav):
    with Answers(Button.Cancel, Button.Cancel) as answers:
        assert not repaired.close()
        open_file(qtbot, repaired, clean_wav)
    assert answers.questions == 2 * ["The repair of clipped.wav is not saved. Save it first?"]
    assert repaired.session.takes.chosen is not None
    with Answers(Button.Discard):
        open_file(qtbot, repaired, clean_wav)
    assert (repaired.session.document.name, repaired.session.takes.all) == ("clean.wav", ())


def test_saving_on_the_way_out_closes_only_if_it_worked(qtbot, repaired, tmp_path):
    with Answers(Button.Save, saving(qtbot, "nowhere/out")):
        repaired.close()
    wait_until_idle(qtbot, repaired)
    assert "does not exist" in error_shown(repaired)
    assert repaired.isVisible()
    with Answers(Button.Save, saving(qtbot, "out")):
        repaired.close()
    wait_until_idle(qtbot, repaired)
    assert not repaired.isVisible()
    assert soundfile.info(tmp_path / "out.wav").duration == 2


def test_a_click_seeks_and_the_keys_switch_between_a_and_b(qtbot, repaired):
    waveforms = repaired.workspace.waveforms
    lane = waveforms.after[0]
    qtbot.mouseClick(lane.canvas.viewport(), LEFT, pos=pixel(lane, RATE, 0))
    assert waveforms.before[1].box.playhead.value() == pytest.approx(RATE, abs=30)
    assert repaired.workspace.transport.clock.text() == "0:01.0 / 0:02.0"
    assert repaired.monitor.hearing is Hearing.TAKE
    for key, hearing in (("A", Hearing.ORIGINAL), ("D", Hearing.DIFFERENCE), ("B", Hearing.TAKE)):
        press(repaired, key)
        assert repaired.monitor.hearing is hearing
        assert repaired.commands.hear[hearing].isChecked()


def test_with_no_portaudio_it_says_so(qtbot, opened):
    press(opened, "Space")
    qtbot.waitUntil(lambda: not opened.player.playing)
    assert "PortAudio is missing" in opened.workspace.transport.problem.text()


@pytest.mark.parametrize(("subtype", "shown"), [("ULAW", "µ-law"), ("ALAW", "A-law")])
def test_a_call_shows_its_own_coding(qtbot, window, tmp_path, subtype, shown):
    soundfile.write(tmp_path / "call.wav", chord(), RATE, subtype)
    open_file(qtbot, window, tmp_path / "call.wav")
    assert window.workspace.side.recording.facts.text() == f"8 kHz, {shown}, mono, 0:01.0"
