"""Which file to open, and where and how to save."""

from pathlib import Path

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QFileDialog, QWidget

_AUDIO = "*.wav *.flac *.aif *.aiff *.caf *.w64 *.ogg *.opus *.mp3 *.m4a *.aac *.wv *.wma *.webm"
# Each file type with its suffix and level mode.
_SAVE_TYPES = {
    "WAV, turned down to fit (*.wav)": ("wav", "fit"),
    "FLAC, turned down to fit (*.flac)": ("flac", "fit"),
    "WAV, float, level kept (*.wav)": ("wav", "keep"),
}


def choose_recording(parent: QWidget, folder: Path) -> Path | None:
    types = f"Audio files ({_AUDIO} {_AUDIO.upper()});;All files (*)"
    name, _ = QFileDialog.getOpenFileName(
        parent,
        "Open a recording",
        str(folder),
        types,
        options=QFileDialog.Option.HideNameFilterDetails,
    )
    return Path(name) if name else None


class SaveDialog(QFileDialog):
    """Asks before it names a file that exists."""

    def __init__(self, parent: QWidget, source: Path) -> None:
        super().__init__(parent, "Save the repair", str(source.parent))
        self.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        self.setNameFilters(list(_SAVE_TYPES))
        suffix = "flac" if source.suffix.lower() == ".flac" else "wav"
        self.selectNameFilter(next(name for name, kind in _SAVE_TYPES.items() if kind[0] == suffix))
        self.setDefaultSuffix(suffix)
        self.selectFile(f"{source.stem}-declipped.{suffix}")
        self.filterSelected.connect(self._follow_type)

    @property
    def path(self) -> Path:
        return Path(self.selectedFiles()[0])

    @property
    def level(self) -> str:
        return _SAVE_TYPES[self.selectedNameFilter()][1]

    @Slot(str)
    def _follow_type(self, name: str) -> None:
        self.setDefaultSuffix(_SAVE_TYPES[name][0])
