"""The pressure since the rig was connected, beside its setpoint."""

import numpy as np
from PyQt6.QtCore import QTimer

from labapp.gui.context import Context
from labapp.gui.plots.drawing import drawing
from labapp.gui.plots.plot import Plot
from labapp.gui.plots.series import Line
from labapp.report.colours import BLUE, RED

EVERY_MS = 500
SHOWN_MIN = 5.0  # at first
MARGIN = 1.05  # above and below, so that the gauge's noise does not look like a trend


class PressureChart(Plot):
    def __init__(self, context: Context) -> None:
        super().__init__(context, "Time from now (min)", "Pressure (mbar)", log_y=True)
        self._session = context.session
        self.view.along_x = True
        self.reading = self.add(Line(BLUE, "gauge"))
        self.setpoint = self.add(Line(RED, "setpoint", style="dashed", model=True))
        self.set_range(0, -SHOWN_MIN, 0)
        self._follows = True  # whether the y axis does, until the user moves it
        self.view.sigRangeChangedManually.connect(self._moved_by_hand)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._draw)
        self._timer.start(EVERY_MS)

    @drawing
    def _draw(self) -> None:
        if not self.isVisible():
            return
        rig, whole = self._session.rig, self.view.autoRangeEnabled()[0]
        how = "stated" if rig and rig.chamber.is_open_air else "typed"
        self.set_title(f"This rig's pressure is {how}" if rig and not rig.chamber.has_gauge else "")
        back_s = np.inf if whole else -60 * self.range_of(0)[0]
        times_s, pascals, setpoints_pa = self._session.pressures.last(back_s)
        self.reading.set(times_s / 60, pascals / 100)
        is_set = np.isfinite(setpoints_pa).any()
        self.setpoint.set(*((times_s / 60, setpoints_pa / 100) if is_set else ([], [])))
        if len(pascals) and self._follows:
            both_mbar = np.concatenate([pascals, setpoints_pa]) / 100
            self.set_range(1, np.nanmin(both_mbar) / MARGIN, np.nanmax(both_mbar) * MARGIN)

    def show_everything(self) -> None:
        self._follows = True
        super().show_everything()

    def _moved_by_hand(self, axes: list[bool]) -> None:
        self._follows &= not axes[1]
