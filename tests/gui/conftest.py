import sys
import threading

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from spade_gui.window import MainWindow


@pytest.fixture
def window(qtbot, monkeypatch):
    """The real window, on a machine with no PortAudio: tests must not play through a real card."""
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    window = MainWindow()
    qtbot.addWidget(window, before_close_func=lambda _: setattr(window.session, "unsaved", False))
    with qtbot.waitExposed(window):
        window.show()
    yield window
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("spade")]
