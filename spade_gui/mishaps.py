"""What happens on an error that nobody foresaw: a log, a message, and the window lives on."""

import logging
import sys
from contextlib import suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QStandardPaths
from PySide6.QtWidgets import QMessageBox, QWidget

from spade_gui.dialogs.messages import show_error

_LOG_BYTES = 1 << 20
_log = logging.getLogger("spade_gui")


def log_path() -> Path:
    folder = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.GenericDataLocation)
    return Path(folder, "spade-declipper", "errors.log")


def record(error: BaseException) -> str:
    """Write `error` to the log, from any thread, and return what to tell the user."""
    advice = "Please report this as a bug."
    with suppress(OSError):
        log_path().parent.mkdir(parents=True, exist_ok=True)
        handler = RotatingFileHandler(log_path(), "a", _LOG_BYTES, 1, "utf-8", errors="replace")
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
        _log.addHandler(handler)
        _log.error("Unexpected error", exc_info=error)
        _log.removeHandler(handler)
        handler.close()
        advice = f"Please report this as a bug, with the log in {log_path()}."
    return f"Unexpected {error!r}. Your takes are still there to save. {advice}"


def catch_for(window: QWidget) -> None:
    def tell(_: type[BaseException], error: BaseException, __: TracebackType | None) -> None:
        message = record(error)
        # An error in a timer or a redraw would otherwise bury the window in boxes.
        if not any(box.isVisible() for box in window.findChildren(QMessageBox)):
            show_error(window, message)

    sys.excepthook = tell
