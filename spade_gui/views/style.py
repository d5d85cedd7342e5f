"""The plots' colours and the widgets that every view makes alike."""

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QLabel, QPushButton, QSizePolicy, QSlider

# The plots are dark in any theme. The hues differ in lightness too, for colour-blind eyes.
BACKGROUND = "#14181d"
INK = "#c3cad2"
HINT = "#8e99a5"
FAINT = "#5d6772"
WAVE = "#4f9fd6"
CLIPPED = "#ff5545"
CLIPPED_BAND = "#3f2022"
RESTORED = "#ffd54f"
LEVEL = "#f2f2f2"
PLAYHEAD = "#5fe3b0"
REFERENCE = "#8d949c"
SELECTED = "#ffffff18"
COMPARED = ("#ff8a3d", "#e58fe0", "#5fe3b0", RESTORED)
ON_DARK = (
    f"QLabel, QCheckBox {{ background: {BACKGROUND}; color: {INK}; padding: 3px 6px }}"
    f"QCheckBox::indicator {{ border: 1px solid {INK}; width: 10px; height: 10px }}"
    f"QCheckBox::indicator:checked {{ background: {RESTORED} }}"
)

AXIS_WIDTH = 46


def axis(side: str, kind: type[pg.AxisItem] = pg.AxisItem) -> pg.AxisItem:
    item = kind(side, pen=FAINT, textPen=INK)
    item.enableAutoSIPrefix(False)
    if side != "bottom":
        item.setWidth(AXIS_WIDTH)
    return item


def canvas(name: str) -> pg.GraphicsLayoutWidget:
    """An empty surface for view boxes and axes, with the name that a screen reader gives it."""
    widget = pg.GraphicsLayoutWidget()
    widget.setBackground(BACKGROUND)
    widget.setAccessibleName(name)
    widget.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
    widget.setAcceptDrops(False)  # Files dropped here are the window's to open.
    widget.ci.setContentsMargins(0, 0, 0, 0)
    widget.ci.setSpacing(0)
    return widget


def plain_label(text: str = "", *, wrap: bool = False) -> QLabel:
    """A label that never reads a file's name as markup."""
    return QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)


def slider(name: str, orientation: Qt.Orientation = Qt.Orientation.Horizontal) -> QSlider:
    """From 0 to 100."""
    widget = QSlider(orientation)
    widget.setRange(0, 100)
    widget.setAccessibleName(name)
    return widget


def notice() -> QLabel:
    """A label for what the user should not miss. It is hidden until there is such a thing."""
    label = plain_label(wrap=True)
    label.setStyleSheet("background: #fff0b8; color: #3a3000; padding: 6px")
    label.hide()
    return label


def coloured(*parts: tuple[str, str]) -> str:
    """Rich text from (our own text, colour) pairs."""
    return "&nbsp;&nbsp;&nbsp;".join(
        f'<span style="color: {colour}">{text}</span>' for text, colour in parts
    )


def heading(*parts: tuple[str, str]) -> QLabel:
    """A plot's title and legend. It is cut off rather than widen the window."""
    label = QLabel(coloured(*parts), textFormat=Qt.TextFormat.RichText)
    label.setStyleSheet(ON_DARK)
    label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return label


def button_for(action: QAction) -> QPushButton:
    """A push button that mirrors an action, which Qt offers for tool buttons alone."""
    button = QPushButton()

    def mirror() -> None:
        button.setText(action.iconText())
        button.setToolTip(action.toolTip())
        button.setEnabled(action.isEnabled())

    mirror()
    action.changed.connect(mirror)
    button.clicked.connect(action.trigger)
    return button
