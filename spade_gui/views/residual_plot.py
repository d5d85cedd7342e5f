"""The live plot of residual and k against iteration, for the block that is being followed."""

from collections import deque

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Slot
from PySide6.QtWidgets import QVBoxLayout, QWidget

from spade_core.progress import Progress
from spade_core.units import format_time
from spade_gui.model.session import Activity, Session
from spade_gui.views import style

_EARLIER_CURVES = 8
_MOST_POINTS = 1000
_LEAST_RESIDUAL = 1e-7
_HELP = (
    "<p>The solver describes each block of sound with k tones, and adds more as it goes. The "
    "residual is how far those tones still are from the recording. SPADE ends a block when it "
    "falls to ε; Auto and Low-rank run a set number of iterations. Grey curves came earlier.</p>"
)


class ResidualPlot(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setToolTip(_HELP)
        self._session = session
        canvas = style.canvas("Residual against iteration")
        canvas.ci.setContentsMargins(0, 4, 0, 0)
        self.box, self._k_box = (pg.ViewBox(enableMouse=False, enableMenu=False) for _ in range(2))
        residuals, ks, iterations = style.axis("left"), style.axis("right"), style.axis("bottom")
        ks.setTextPen(style.WAVE)
        for axis, box in ((residuals, self.box), (ks, self._k_box), (iterations, self.box)):
            axis.linkToView(box)
        for axis in (ks, iterations):
            axis.setStyle(maxTickLevel=0)
        self._residual_axis = residuals
        canvas.addItem(residuals, 0, 0)
        canvas.addItem(self.box, 0, 1)
        canvas.addItem(ks, 0, 2)
        canvas.addItem(iterations, 1, 1)
        canvas.scene().addItem(self._k_box)
        self.box.sigResized.connect(self._align_boxes)

        self._earlier = deque(pg.PlotCurveItem(pen=style.FAINT) for _ in range(_EARLIER_CURVES))
        self.residual = pg.PlotCurveItem(pen=style.RESTORED, antialias=True)
        self.k = pg.PlotCurveItem(pen=style.WAVE, antialias=True)
        self.epsilon = pg.InfiniteLine(
            angle=0, pen=pg.mkPen(style.LEVEL, style=Qt.PenStyle.DashLine)
        )
        for item in (*self._earlier, self.epsilon, self.residual):
            self.box.addItem(item)
        self._k_box.addItem(self.k)
        self.readout = style.heading()

        layout = QVBoxLayout(self)
        layout.setSpacing(0)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(
            style.heading(
                ("<b>Convergence</b> by iteration", style.INK),
                ("— residual", style.RESTORED),
                ("- - ε", style.LEVEL),
                ("— k", style.WAVE),
            )
        )
        layout.addWidget(canvas, 1)
        layout.addWidget(self.readout)
        self.readout.setMinimumWidth(1)

        self._clear()
        session.opened.connect(self._clear)
        session.activity_changed.connect(self._clear_for_new_run)
        session.progressed.connect(self._show)

    @Slot()
    def _align_boxes(self) -> None:
        self._k_box.setGeometry(self.box.sceneBoundingRect())

    @Slot()
    def _clear_for_new_run(self) -> None:
        if self._session.activity is Activity.REPAIRING:
            self._clear()

    @Slot()
    def _clear(self) -> None:
        for curve in (*self._earlier, self.residual, self.k):
            curve.setData([], [])
        self.epsilon.hide()
        self._block: tuple[int, float] | None = None
        self._iterations, self._largest_k, self._highest = 10, 10, -np.inf
        self._lowest = -2.0
        self._set_ranges(self._lowest, 0)
        self._say("Press Declip to watch the solver work.")

    @Slot(object)
    def _show(self, progress: object) -> None:
        if not isinstance(progress, Progress):
            return
        if (block := (progress.channel, progress.seconds)) != self._block:
            self._block = block
            self._earlier.rotate()
            self._earlier[0].setData(*self.residual.getData())
        shown = np.unique(np.linspace(0, progress.iteration - 1, _MOST_POINTS).astype(int))
        least = progress.epsilon / 10 or _LEAST_RESIDUAL
        residuals = np.log10(np.maximum(np.array(progress.residuals)[shown], least))
        floor = (
            np.log10(progress.epsilon) if progress.epsilon else min(residuals.min(), self._lowest)
        )
        self._lowest = floor
        self.residual.setData(shown + 1, residuals)
        self.k.setData(shown + 1, np.array(progress.ks)[shown])
        self.epsilon.setValue(floor)
        self.epsilon.setVisible(progress.epsilon > 0)

        # The axes only grow during a run, so that the curves move and the frame does not.
        self._iterations = max(self._iterations, progress.iteration)
        self._largest_k = max(self._largest_k, progress.k)
        self._highest = max(self._highest, residuals.max(), floor + 1)
        self._set_ranges(floor, self._highest)
        tolerance = f", ε {progress.epsilon:g}" if progress.epsilon else ""
        self._say(
            f"At {format_time(progress.seconds)}, iteration {progress.iteration}: residual "
            f"{progress.residual:.2g}{tolerance}, k {progress.k}"
        )

    def _set_ranges(self, lowest: float, highest: float) -> None:
        iterations = (0, 1.02 * self._iterations)
        self.box.setRange(xRange=iterations, yRange=(lowest - 0.4, highest + 0.3), padding=0)
        self._k_box.setRange(xRange=iterations, yRange=(0, 1.1 * self._largest_k), padding=0)
        decades = range(int(np.floor(lowest)) - 1, int(np.ceil(highest)) + 1)
        self._residual_axis.setTicks(
            [
                [(decade, f"{10.0**decade:g}") for decade in decades],
                [(decade + np.log10(step), "") for decade in decades for step in range(2, 10)],
            ]
        )

    def _say(self, text: str) -> None:
        self.readout.setText(f'<span style="color: {style.INK}">{text}</span>')
