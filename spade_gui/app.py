"""`spade-gui [FILE]`."""

import argparse
import gc
import os
import signal
import sys
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from spade_core import kernels
from spade_gui.mishaps import catch_for
from spade_gui.window import TITLE, MainWindow

# The kernels load after this, so that they hold up neither the window nor the first file.
_FIRST_PAINT_MS = 300


def icon_path() -> Path:
    """A wheel has the icon inside the package, and a checkout has it in resources/."""
    package, name = Path(__file__).parent, "spade-declipper.svg"
    return package / name if (package / name).exists() else package.parent / "resources" / name


def prevent_stalls() -> None:
    """Tune the interpreter for the window's thread. Call it once the window has been built."""
    # Otherwise each full collection walks all of Qt's classes.
    gc.freeze()
    # One redraw asks for the GIL dozens of times, and a job that imports keeps it 5 ms each time.
    sys.setswitchinterval(0.0005)


def main() -> None:
    parser = argparse.ArgumentParser("spade-gui", description="Repair a clipped recording.")
    parser.add_argument("file", nargs="?", type=Path, help="the recording to open")
    file = parser.parse_args().file
    displays = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, displays)):
        # Qt would abort with a misleading list of plugins.
        parser.exit(1, "There is no display to open the window on. Use spade-declip instead.\n")

    application = QApplication(sys.argv[:1])
    application.setApplicationName(TITLE)
    application.setDesktopFileName("spade-declipper")
    application.setWindowIcon(QIcon(str(icon_path())))
    window = MainWindow()
    catch_for(window)
    prevent_stalls()
    window.show()
    QTimer.singleShot(_FIRST_PAINT_MS, kernels.load)
    if file is not None:
        window.files.open(file)
    # Python's own handler would raise inside whichever slot runs next, and the window live on.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(application.exec())
