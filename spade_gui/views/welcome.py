"""What the window shows with no file open."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QHBoxLayout, QVBoxLayout, QWidget

from spade_gui.actions import Actions
from spade_gui.views import style


class Welcome(QWidget):
    def __init__(self, actions: Actions) -> None:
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
        target.setStyleSheet("#target { border: 2px dashed palette(mid); border-radius: 12px }")
        inside = QVBoxLayout(target)
        inside.setSpacing(14)
        inside.addStretch()
        for label in (title, style.plain_label("Open it, press Declip, listen, and save.")):
            inside.addWidget(label, alignment=Qt.AlignmentFlag.AlignHCenter)
        inside.addLayout(buttons)
        inside.addStretch()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(32, 32, 32, 16)
        layout.addWidget(target)
