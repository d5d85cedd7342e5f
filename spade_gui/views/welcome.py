"""What the window shows with no file open."""

from collections.abc import Callable
from html import escape
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from spade_gui.actions import Actions
from spade_gui.model.memory import Memory
from spade_gui.views import style

_RECENT_SHOWN = 5


class Welcome(QWidget):
    def __init__(self, actions: Actions, memory: Memory, open_file: Callable[[Path], None]) -> None:
        super().__init__()
        title = style.plain_label("Drop a clipped recording here")
        font = title.font()
        font.setPointSizeF(font.pointSizeF() * 1.9)
        title.setFont(font)
        self.open, self.demo = style.button_for(actions.open), style.button_for(actions.demo)

        buttons = QHBoxLayout()
        buttons.addStretch()
        for button in (self.open, self.demo):
            button.setMinimumSize(150, 38)
            buttons.addWidget(button)
        buttons.addStretch()

        target = QFrame()
        target.setObjectName("target")
        target.setStyleSheet("#target { border: 2px dashed gray; border-radius: 12px }")
        inside = QVBoxLayout(target)
        inside.setSpacing(14)
        inside.addStretch()
        for label in (title, style.plain_label("Open it, press Declip, listen, and save.")):
            inside.addWidget(label, alignment=Qt.AlignmentFlag.AlignHCenter)
        inside.addLayout(buttons)
        self.recent = [_link(path, open_file) for path in memory.recent[:_RECENT_SHOWN]]
        if self.recent:
            inside.addSpacing(10)
            inside.addWidget(style.plain_label("Recent"), alignment=Qt.AlignmentFlag.AlignHCenter)
        links = QVBoxLayout()
        links.setSpacing(0)
        for link in self.recent:
            links.addWidget(link, alignment=Qt.AlignmentFlag.AlignHCenter)
        inside.addLayout(links)
        inside.addStretch()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(32, 32, 32, 16)
        layout.addWidget(target)


def _link(path: Path, open_file: Callable[[Path], None]) -> QPushButton:
    link = QPushButton(path.name.replace("&", "&&"), flat=True)
    link.setToolTip(f"<p>{escape(str(path))}</p>")
    link.clicked.connect(lambda: open_file(path))
    return link
