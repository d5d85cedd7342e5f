"""The repairs made so far. The chosen one is shown, heard as B, and saved."""

from PySide6.QtCore import QSignalBlocker, Slot
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from spade_core.methods import METHODS, make_settings
from spade_core.settings import PARAMETERS
from spade_core.units import format_level
from spade_gui.model.document import Take
from spade_gui.model.session import Session


class TakesTable(QTreeWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setRootIsDecorated(False)
        self._session = session
        self.setAccessibleName("Takes")
        self.setHeaderLabels(["Take", "Method", "Preset", "Time", "Peak", "Expected"])
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.header().setMinimumSectionSize(8 * self.fontMetrics().averageCharWidth())
        self.currentItemChanged.connect(self._choose)
        session.takes_changed.connect(self._refresh)

    @Slot()
    def _choose(self) -> None:
        self._session.choose_take(self.currentIndex().row())

    @Slot()
    def _refresh(self) -> None:
        takes, chosen = self._session.takes, self._session.take
        with QSignalBlocker(self):
            if len(takes) != self.topLevelItemCount():
                self.clear()
                self.addTopLevelItems([_row(number, take) for number, take in enumerate(takes, 1)])
            if chosen is not None:
                self.setCurrentIndex(self.model().index(takes.index(chosen), 0))


def _row(number: int, take: Take) -> QTreeWidgetItem:
    settings = take.settings
    method = METHODS[settings.method]
    edited = settings != make_settings(settings.method, settings.preset)
    expected = take.report.expected_improvement
    row = QTreeWidgetItem(
        [
            str(number),
            method.title,
            settings.preset.capitalize() + (", edited" if edited else ""),
            f"{take.seconds:.1f} s",
            format_level(take.outline.peak),
            "unknown" if expected is None else f"about {expected:.0f} dB",
        ]
    )
    details = "\n".join(
        f"{PARAMETERS[name].label}: {getattr(settings, name)} {PARAMETERS[name].unit}"
        for name in method.parameters
    )
    for column in range(row.columnCount()):
        row.setToolTip(column, f"{take.report.describe()}\n{details}")
    return row
