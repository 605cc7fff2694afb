"""Measure: find the resonances, take a shot while watching it, and see its fit."""

from pathlib import Path

from PyQt6.QtWidgets import QCheckBox, QLineEdit, QStackedWidget, QWidget

from labapp.acquire.events import Event
from labapp.acquire.rig import Rig
from labapp.gui.context import Context
from labapp.gui.forms.folder import FolderBox
from labapp.gui.views.fit_panel import FitPanel
from labapp.gui.views.resonances import Resonances
from labapp.gui.views.scope import Scope
from labapp.gui.views.shot_plot import ShotPlot, ShotProgress
from labapp.gui.views.sweep import SweepPanel
from labapp.gui.widgets import (
    button,
    column,
    group,
    number,
    on_enter,
    panel,
    row,
    rows,
    split,
    tabs,
)
from labapp.pipeline.single import fit_file
from labapp.settings.sequence import MAX_RECORD_S
from labapp.units import HIGHEST_MODE, format_pressure

SHOOTING = "Taking a shot"
NAME_WIDTH, CONTROLS_WIDTH = 9, 33  # in digits


class MeasureView(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context, self._session, self._worker = context, context.session, context.new_worker()
        self._fitted: Path | None = None
        self.pressure = QLineEdit("1 atm")
        self.pressure.setToolTip("With its unit, such as 8 mbar")
        self.go = button("Go there", "Pump or vent, and wait until it is steady", self._go)
        on_enter(self.go, self.pressure)
        self.resonances = Resonances(context)
        self.resonances.picked.connect(self._pick)
        left = column(group("Pressure", row(self.pressure, self.go)), self.resonances)
        left.addWidget(self._shot_controls())
        left.setStretchFactor(self.resonances, 1)
        controls = panel(left)
        controls.setFixedWidth(self.fontMetrics().horizontalAdvance("0") * CONTROLS_WIDTH)

        self.folder, self.progress = FolderBox(context), ShotProgress(self._session)
        self.arriving, self.scope = ShotPlot(context), Scope(context, self)
        self.scope.micrometres = True
        self.fit, self.sweep = FitPanel(context, "measure"), SweepPanel(context)
        self.below = tabs({"Last fit": self.fit, "Sweep": self.sweep})
        self.open_run = button("Open its record", "Look at this run in the viewer", self._view)
        self.below.setCornerWidget(self.open_run)
        watched = ((self.arriving, 9), (self.scope.orbit, 5), (self.scope.spectrum, 9))
        above = split("measure signals", *watched)
        plots = split("measure rows", (above, 9), (self.below, 11), vertical=True)
        top = row(self.folder, self.progress)
        top.setStretch(0, 3)
        top.setStretch(1, 2)
        self.setLayout(row(controls, panel(column(top, plots, stretch=plots))))
        self.fit.show_fit("Find the resonances, choose a mode, and take a shot.", None)
        self._session.changed.connect(self._enable)
        self._session.happened.connect(self._fit_if_saved)
        self._enable()

    def _shot_controls(self) -> QWidget:
        self.mode = number(1, 1, HIGHEST_MODE, "", "The mode to ring. It is found if need be", 0)
        self.amplitude = number(8, 0.1, 500, "µm", "What the drive aims for, at the detector")
        self.frequency = number(166.8, 1, 125e3, "Hz", "The drive's frequency", 3)
        self.volts = number(1, 0, 10, "V", "The drive's peak, within the rig's limit", 2)
        self.drive_s = number(1, 0.05, 60, "s", "How long the coil drives", 2)
        self.record_s = number(10, 0.2, MAX_RECORD_S, "s", "How long to record after that")
        self.note = QLineEdit()
        self.note.setToolTip("Stored with the run")
        self.shoot = button("Take a shot", "Drive, record, save and fit", self._shoot, "F5")
        aims = QStackedWidget()
        aims.addWidget(panel(rows({"Mode": self.mode, "Amplitude": self.amplitude}, NAME_WIDTH)))
        aims.addWidget(
            panel(rows({"Frequency": self.frequency, "Voltage": self.volts}, NAME_WIDTH))
        )
        self.by_hand = QCheckBox("Set the drive by hand")
        self.by_hand.toggled.connect(aims.setCurrentIndex)
        boxes = {"Drive for": self.drive_s, "Record for": self.record_s, "Note": self.note}
        rest = panel(rows(boxes, NAME_WIDTH))
        on_enter(self.shoot, aims, rest)
        return group("Shot", column(self.by_hand, aims, rest, self.shoot))

    def _enable(self) -> None:
        ready, rig = self._session.ready, self._session.rig
        self.shoot.setEnabled(ready)
        self.go.setEnabled(ready and not rig.chamber.is_open_air)
        self.open_run.setEnabled(self._fitted is not None)

    def _go(self) -> None:
        target = self.pressure.text()
        self._session.run(
            "Changing the pressure",
            lambda rig: rig.set_pressure(target),
            lambda pascals: self._session.tell(f"Steady at {format_pressure(pascals)}"),
        )

    def _pick(self, mode: int, frequency_hz: float | None) -> None:
        self.mode.setValue(mode)
        if frequency_hz:
            self.frequency.setValue(frequency_hz)
            self.sweep.centre_on(frequency_hz)

    def _shoot(self) -> None:
        def work(rig: Rig) -> None:
            rig.chamber.doubt_typed()
            if by_hand:
                rig.shot(hertz, volts, drive_s=drive_s, record_s=record_s, note=note, folder=folder)
            else:
                rig.ring_down(
                    mode,
                    amplitude_um=microns,
                    drive_s=drive_s,
                    record_s=record_s,
                    note=note,
                    folder=folder,
                )

        with self._context.messages.reporting():
            by_hand, note, folder = self.by_hand.isChecked(), self.note.text(), self.folder.path()
            mode, microns = round(self.mode.value()), self.amplitude.value()
            hertz, volts = self.frequency.value(), self.volts.value()
            drive_s, record_s = self.drive_s.value(), self.record_s.value()
            self._session.run(SHOOTING, work, lambda _: None)

    def _fit_if_saved(self, event: Event) -> None:
        """The last fit stays, under its own name, until there is a run to take its place."""

        def failed(error: BaseException) -> None:
            why = self._context.messages.harmless(error)
            self.fit.show_fit(f"{path.name} is saved, but could not be fitted.", None)
            self._context.messages.warn(why)

        if event.kind == "saved" and event.path and self._session.doing == SHOOTING:
            self._fitted = path = event.path
            self.fit.show_fit(f"Fitting {path.name}…", None)
            self._worker.run_newest(
                lambda: fit_file(path), lambda fit: self.fit.show_fit(path.name, fit), failed
            )

    def _view(self) -> None:
        self._context.record_wanted.emit(self._fitted, None, None)
