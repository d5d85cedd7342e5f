import sys
import threading

import pytest
from driving import declip, open_file
from PySide6.QtCore import QSettings, Qt
from PySide6.QtWidgets import QApplication

from spade_gui.window import MainWindow


@pytest.fixture
def new_window(qtbot, monkeypatch, tmp_path):
    """Opens real windows, on a machine with no PortAudio: tests must not play through a card."""
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    monkeypatch.setattr("spade_gui.mishaps.log_path", lambda: tmp_path / "log" / "errors.log")
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path / "ini"))

    def make():
        window = MainWindow()
        qtbot.addWidget(window, before_close_func=lambda _: window.session.takes.mark_saved())
        with qtbot.waitExposed(window):
            window.show()
        return window

    yield make
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("spade")]


@pytest.fixture
def window(new_window):
    return new_window()


@pytest.fixture
def opened(qtbot, window, clipped_wav):
    open_file(qtbot, window, clipped_wav)
    return window


@pytest.fixture
def repaired(qtbot, opened):
    declip(qtbot, opened)
    return opened
