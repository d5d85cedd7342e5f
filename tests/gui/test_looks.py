"""Fields, keys, axes, exports, and a small screen."""

import numpy as np
import pytest
import soundfile
from driving import (
    Answers,
    choose,
    declip,
    open_file,
    pixel,
    press,
    read_table,
    wait_until_idle,
    wheel,
)
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QImage, QPalette
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QAbstractButton, QComboBox, QLabel, QToolButton, QToolTip
from signals import RATE, clipped_chord

from spade_gui.views import style
from spade_gui.views.axes import AmplitudeAxis
from spade_gui.views.takes_table import COLUMNS


def cut_short(parent):
    def too_narrow(widget):
        if isinstance(widget, QLabel) and widget.wordWrap():
            return widget.heightForWidth(widget.width()) > widget.height()
        # A button of one character needs less than Qt would give it.
        return widget.sizeHint().width() > widget.width() and len(widget.text()) > 1

    widgets = [*parent.findChildren(QLabel), *parent.findChildren(QAbstractButton)]
    boxes = [box for box in parent.findChildren(QComboBox) if box.isVisible()]
    return [one.text() for one in widgets if one.isVisible() and too_narrow(one)] + [
        box.currentText() for box in boxes if box.minimumSizeHint().width() > box.width()
    ]


def test_a_number_is_taken_as_typed_or_refused(qtbot, opened):
    panel = opened.workspace.repair
    choose(panel.method, "a-spade")
    panel.fold.click()
    press(opened, "A")
    for name, typed, value in (
        ("epsilon", "1e-3", 0.001),
        ("epsilon", "0,025", 0.025),
        ("epsilon", "1e-9", None),
        ("epsilon", "1x2", None),
        ("s", "2.5", None),
        ("max_iterations", "1,000", None),
        ("block_ms", "6,4E1 MS", 64),
    ):
        field, before = panel.form.fields[name], getattr(panel.settings(), name)
        field.setFocus()
        field.lineEdit().selectAll()
        qtbot.keyClicks(field, typed)
        qtbot.keyClick(field, Qt.Key.Key_Return)
        assert getattr(panel.settings(), name) == (value or before), typed
        assert field.hasFocus() == (value is None)
        assert value or f"stays {before:g}" in QToolTip.text()
    with qtbot.waitSignal(opened.commands.play.triggered):
        qtbot.keyClick(opened.focusWidget(), Qt.Key.Key_Space)


def test_all_fits_a_small_screen_with_no_label_cut_short(qtbot, window, tmp_path):
    window.resize(960, 540)
    soundfile.write(tmp_path / "six.wav", clipped_chord(0.5, channels=6), RATE)
    open_file(qtbot, window, tmp_path / "six.wav")
    window.files.opening.clip(lambda _: 0.4)
    wait_until_idle(qtbot, window)
    press(window, "Ctrl+A")
    panel, waveforms = window.workspace.repair, window.workspace.waveforms
    choose(panel.method, "s-spade")
    panel.form.fields["s"].setValue(20)
    declip(qtbot, window)
    summary = window.workspace.clipping.summary
    summary.setText(4 * summary.text())
    for fold in (None, window.workspace.clipping.fold, panel.fold):
        if fold is not None:
            fold.click()
        qtbot.wait(50)
        qtbot.waitUntil(lambda: cut_short(window) == [])
        assert window.size().toTuple() == (960, 540)
        assert panel.width() <= panel.parent().parent().width()
    for key, lanes in (("B", waveforms.after), ("A", waveforms.before)):
        press(window, key)
        qtbot.waitUntil(
            lambda lanes=lanes: all(one.isVisible() and one.height() > 25 for one in lanes)
        )
        qtbot.waitUntil(lambda: waveforms.verticalScrollBar().maximum() == 0)

    def look(dialog):
        dialog.start.click()
        qtbot.wait(50)
        places = [button.geometry() for button in dialog.listen]
        assert len(places) == 10
        assert not any(
            one.intersects(other) for at, one in enumerate(places) for other in places[:at]
        )
        assert cut_short(dialog) == []
        assert dialog.width() <= 960
        assert dialog.height() <= 540

    project = window.session.project
    window.session.history.amend(takes=project.takes * 7)
    with Answers(look):
        window.commands.rating.trigger()


def test_a_small_screen_shows_every_take_of_a_comparison_with_its_parameters(qtbot, opened):
    opened.resize(960, 540)
    opened.files.opening.clip(lambda _: 0.8)
    wait_until_idle(qtbot, opened)
    panel, table = opened.workspace.repair, opened.workspace.takes
    choose(panel.method, "a-spade")
    for name, value in (("s", 20), ("epsilon", 0.05)):
        panel.form.fields[name].setValue(value)
    opened.session.selection.select(3000, 3600)
    opened.commands.compare.trigger()
    wait_until_idle(qtbot, opened)
    qtbot.waitUntil(lambda: table.verticalScrollBar().maximum() == 0)
    assert table.topLevelItemCount() == 4

    def every_method_is_whole():
        for row in range(4):
            index = table.model().index(row, COLUMNS.index("Method"))
            place = table.visualRect(index)
            text = table.fontMetrics().boundingRect(place, Qt.TextFlag.TextWordWrap, index.data())
            assert table.viewport().rect().contains(place)
            assert place.contains(text)
            assert row == 3 or "s\N{NO-BREAK SPACE}20" in index.data()

    # Wrapped rows get their heights a turn of the event loop later.
    qtbot.waitUntil(every_method_is_whole)
    for _ in range(3):
        declip(qtbot, opened)
    opened.workspace.lists.setCurrentWidget(table)
    newest = table.model().index(6, 0)
    qtbot.waitUntil(lambda: table.viewport().rect().contains(table.visualRect(newest).center()))
    assert table.verticalScrollBar().value() > 0


def test_a_tall_window_leaves_no_hole_in_its_panels(qtbot, opened):
    opened.resize(1400, 880)
    qtbot.waitUntil(lambda: opened.workspace.side.height() > 700)
    summary = opened.workspace.clipping.summary
    qtbot.waitUntil(lambda: summary.height() == summary.heightForWidth(summary.width()))


def test_the_buttons_follow_a_change_to_a_dark_theme(qtbot, qapp, opened):
    def lightness(action):
        (button,) = (one for one in buttons if one.defaultAction() is action)
        image = button.grab().toImage()
        return [
            image.pixelColor(x, image.height() // 2).lightness() for x in (3, image.width() // 2)
        ]

    buttons, light = opened.workspace.transport.findChildren(QToolButton), qapp.palette()
    qapp.setPalette(QPalette(QColor("#353535"), QColor("#2d2d2d")))
    try:
        qtbot.waitUntil(lambda: lightness(opened.commands.loop)[0] < 128)
        assert lightness(opened.commands.stop)[1] > 128
    finally:
        qapp.setPalette(light)


def test_home_end_and_the_arrows_move_the_playhead(qtbot, opened):
    def after(*keys):
        for key in keys:
            press(opened, key)
        return opened.player.position

    assert [after("End"), after("Left"), after("Home"), after("Right")] == [16_000, 15_840, 0, 160]
    opened.session.viewport.show(150, 40)
    assert after("Right") == 161
    assert "0:00.0201, sample 161" in opened.workspace.waveforms.before_title.text()
    assert opened.workspace.waveforms.ruler.axis.tickStrings([160], 1, 10) == ["0:00.0200 (160)"]
    after("Shift+Right", "Shift+Right", "Shift+Left")
    assert opened.session.selection.span == (160, 163)
    volume = opened.workspace.transport.volume
    volume.setFocus()
    qtbot.keyClick(volume, Qt.Key.Key_Left)
    assert (volume.value(), opened.session.selection.span) == (99, (160, 163))


def test_lanes_zoom_upwards_and_name_their_heights_in_decibels(opened):
    def labels():
        ((spacing, ticks),) = lane.axis.tickValues(*lane.box.viewRange()[1], 200)[:1]
        return dict(zip(np.round(ticks, 2), lane.axis.tickStrings(ticks, 1, spacing), strict=True))

    lane, other = opened.workspace.waveforms.before
    assert {1: "0 dB", 0.5: "-6", -0.5: "-6"}.items() <= labels().items()
    press(opened, "Up")
    assert other.box.viewRange()[1] == pytest.approx([-0.65, 0.65])
    press(opened, "0")
    wheel(lane, pixel(lane, 0, 1), 6, Qt.KeyboardModifier.ControlModifier)
    low, high = other.box.viewRange()[1]
    assert 0.7 < low < 1 < high < 1.1
    press(opened, "0")
    opened.commands.decibels.trigger()
    assert float(labels()[1]) == 1


def test_ticked_takes_are_overlaid_zoomed_and_exported(qtbot, opened, tmp_path):
    opened.session.viewport.show(3000, 600)
    press(opened, "Ctrl+A")
    for method in ("a-spade", "auto", "s-spade"):
        choose(opened.workspace.repair.method, method)
        declip(qtbot, opened)
    plot, takes = opened.workspace.residuals, opened.session.takes.all
    opened.workspace.takes.topLevelItem(0).setCheckState(0, Qt.CheckState.Checked)
    for take, curves in zip(takes[::2], plot.compared, strict=False):
        assert tuple(curves.k.getData()[1]) == take.run.curve.ks
        assert curves.epsilon.isVisible()
        assert 10 ** curves.epsilon.value() == pytest.approx(take.setup.settings.epsilon)
    whole = plot.box.viewRange()[0][1]
    wheel(plot, pixel(plot, 5, -1.5), 3)
    assert plot.box.k_box.viewRange()[0] == pytest.approx(plot.box.viewRange()[0])
    assert plot.box.viewRange()[0][1] < 0.8 * whole

    def export(action, name, file_type):
        with Answers((tmp_path / name, file_type)):
            action.trigger()
        wait_until_idle(qtbot, opened)

    commands, size = opened.commands, plot.size()
    for action in (commands.export_convergence, commands.export_waveforms):
        for file_type in ("PNG", "SVG", "Table"):
            export(action, action.text()[-5:-1], file_type)
    export(commands.export_histogram, "histogram", "Table")
    export(commands.export_takes, "takes", "Table")
    assert plot.size() == size
    for name in ("plot", "orms"):
        image = QImage(tmp_path / f"{name}.png")
        pixels = np.frombuffer(image.constBits(), np.uint32) & 0xFFFFFF
        drawing = (tmp_path / f"{name}.svg").read_text("utf-8")
        assert QSvgRenderer(drawing.encode()).isValid()
        assert "<image" not in drawing
        assert "S-SPADE done right" in drawing
        for colour in (style.TAKES[0], style.TAKES[2]):
            assert f'stroke="{colour}"' in drawing
            assert int(colour[1:], 16) in pixels
    curves = read_table(tmp_path / "plot.csv")
    residuals = [float(row["residual"]) for row in curves if row["take"] == "Take 3"]
    assert residuals == list(takes[2].run.curve.residuals)
    waves = read_table(tmp_path / "orms.csv")
    values = [row["value"] for row in waves if (row["curve"], row["channel"]) == ("Take 1", "2")]
    np.testing.assert_array_equal(np.float32(values), takes[0].sound.read(3000, 3600)[:, 1])
    assert sum(int(row["samples"]) for row in read_table(tmp_path / "histogram.csv")) == 4 * RATE
    assert [(row["method"], row["r"]) for row in read_table(tmp_path / "takes.csv")] == [
        ("a-spade", "1"),
        ("auto", ""),
        ("s-spade", "1"),
    ]
    press(opened, "C")
    assert not plot.isVisible()


def test_an_axis_has_no_label_that_its_end_would_cut_in_half(qtbot):
    _, ticks = AmplitudeAxis("left").tickValues(0, 22.05, 160)[0]
    assert ticks
    assert 0 not in ticks
