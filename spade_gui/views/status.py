"""The status bar: what happened last, or how far the work has come and how long is left."""

import math
import time

from PySide6.QtCore import QTimer, Slot
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from spade_core import kernels
from spade_core.basics.units import format_time
from spade_core.pipeline.progress import Progress
from spade_gui.actions.menus import Actions
from spade_gui.model.session import Activity, Session
from spade_gui.views import style

_STEPS = 1000
# Before this, an estimate of the time left is mostly noise.
_ESTIMATE_AFTER_SECONDS = 0.5
# Kernels that are compiled already load well within this.
_COMPILING_AFTER_MS = 1000


class Status(QStatusBar):
    def __init__(self, session: Session, actions: Actions) -> None:
        super().__init__()
        self._session = session
        self._started, self._step = 0.0, ""
        self.message = style.plain_label(wrap=True)
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.compiling = style.plain_label("Setting up for this processor, just this once")
        self._compiling_check = QTimer(self, interval=_COMPILING_AFTER_MS)
        self._compiling_check.timeout.connect(self._explain_the_wait)
        self.bar = QProgressBar()
        self.bar.setAccessibleName("Progress")
        self.bar.setMaximumWidth(220)
        self.cancel = style.button_for(actions.cancel)
        self.demonstrate, self.details = map(
            style.button_for, (actions.demonstrate, actions.details)
        )
        self.addWidget(self.message, 1)
        for widget in (self.compiling, self.demonstrate, self.details, self.bar, self.cancel):
            self.addPermanentWidget(widget)
        # As tall without the button as with it, so that the plots do not jump when work starts.
        self.message.setMinimumHeight(self.cancel.sizeHint().height())
        self.message.setIndent(6)
        self._show_activity()
        session.announced.connect(self.message.setText)
        session.activity_changed.connect(self._show_activity)
        session.takes.changed.connect(self._offer_buttons)
        session.progressed.connect(self._show_progress)

    @Slot()
    def _show_activity(self) -> None:
        busy = self._session.activity is not Activity.IDLE
        self.bar.setVisible(busy)
        self.cancel.setVisible(busy)
        self._offer_buttons()
        self.compiling.hide()
        self._compiling_check.stop()
        if busy:
            self._compiling_check.start()
            self._started = time.monotonic()
            self.bar.setRange(0, 0)
            self._name_step(self._session.activity.value)

    @Slot()
    def _explain_the_wait(self) -> None:
        self.compiling.setVisible(not kernels.load().done())

    @Slot()
    def _offer_buttons(self) -> None:
        done = self._session.activity is Activity.IDLE and self._session.takes.chosen is not None
        for button in (self.demonstrate, self.details):
            button.setVisible(done)

    def _name_step(self, step: str) -> None:
        self._step = step
        # The steps of a comparison share one measure of progress. Those of a save have one each.
        if self._session.activity is Activity.SAVING:
            self._started = time.monotonic()
        self.message.setText(f"{step}…")

    @Slot(object)
    def _show_progress(self, progress: object) -> None:
        if isinstance(progress, str):
            self._name_step(progress)
        elif isinstance(progress, Progress | float):
            self._show_fraction(progress.fraction if isinstance(progress, Progress) else progress)

    def _show_fraction(self, fraction: float) -> None:
        self.bar.setRange(0, _STEPS)
        self.bar.setValue(round(fraction * _STEPS))
        elapsed = time.monotonic() - self._started
        if fraction > 0 and elapsed > _ESTIMATE_AFTER_SECONDS:
            left = math.ceil(elapsed * (1 - fraction) / fraction)
            wait = f"{left} s" if left < 60 else f"{format_time(left, 0)} min"
            self.message.setText(f"{self._step}… about {wait} left")
