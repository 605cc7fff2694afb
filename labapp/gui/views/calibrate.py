"""Calibrate: step through the micrometer grid, see the fit, mend it, and put it to use."""

from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np
from PyQt6.QtWidgets import QWidget

import calibration
from calibration import Calibration, CalibrationError
from labapp.acquire.setup.calibrate import (
    SPAN_M,
    USUAL_RESIDUAL,
    Scan,
    axes_to_scan,
    grid,
    position_words,
    save_calibration,
)
from labapp.acquire.shot.record import NOTHING_TO_SCAN
from labapp.errors import LabError
from labapp.gui.context import Context
from labapp.gui.note import Note
from labapp.gui.tables import Table
from labapp.gui.threads import Courier
from labapp.gui.views.scan_plots import ScanPlots
from labapp.gui.widgets import button, column, number, on_enter, panel, row, split
from labapp.storage.campaign import unused_path
from labapp.storage.scan import read_scan

HINT = "Centre the detector in the Live view, call that position zero, and press New scan."


class CalibrateView(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context, self._session, self._courier = context, context.session, Courier()
        self.scan = Scan(np.zeros((0, 2)))
        self.fit: Calibration | None = None

        self.span = number(SPAN_M * 1e6, 1, 20_000, "µm", "The grid's width", 0)
        self.steps = number(7, 5, 41, "", "Points along each side", 0)
        self.new = button(
            "New scan", "Start a grid. The simulator steps through it alone", self._begin
        )
        self.read = button(
            "Read point",
            "Read the chosen point, or take it again",
            self._read,
            "F5",
            "Retake point",
        )
        self.skip = button("Skip", "Go on to the next point", self._advance)
        self.drop = button("Drop", "Leave the chosen point out of the fit", self._drop)
        self.load = button("Load…", "Open a calibration or a scan", self._load)
        self.save = button(
            "Save and use…",
            "Store it with every run from now on",
            self._save,
            widest="Save and use…",
        )
        self.instruction, self.verdict = Note(2, bold=True), Note(2)
        self.table = Table(["x (µm)", "y (µm)", "vx (V)", "vy (V)", "residual (mV)"])
        self.table.chosen_changed.connect(self._point_chosen)
        self.plots = ScanPlots(context, self._choose)

        left = panel(column(self.table, row(self.read, self.skip, self.drop)))
        parts = split("calibrate", (left, 1), (self.plots, 2))
        top = row(
            "Width", self.span, "Points a side", self.steps, self.new, None, self.load, self.save
        )
        self.setLayout(column(top, self.instruction, parts, self.verdict, stretch=parts))
        on_enter(self.new, self.span, self.steps)
        on_enter(self.read, self.table)
        self._session.changed.connect(self._point_chosen)
        self._point_chosen()

    def _choose(self, index: int) -> None:
        self.table.choose(index)
        self.table.show_row(index)

    def _automatic(self) -> bool:
        return bool(self._session.rig and self._session.rig.instruments.laboratory.stage)

    def _begin(self) -> None:
        axes = axes_to_scan(self._session.rig) if self._session.rig else 2
        self.scan = scan = Scan(grid(self.span.value() * 1e-6, round(self.steps.value()), axes))
        name = f"scan-{datetime.now():%H%M%S}.csv"
        scan.path = unused_path(self._context.memory.today(self._session.simulated) / name)
        self._session.tell(f"The scan's points are kept in {scan.path}")
        self._refresh()
        self._choose(0)
        if self._automatic():
            self._session.run(
                "Scanning",
                lambda rig: scan.read_rest(rig, lambda: self._courier.send(self._refresh)),
                lambda _: self._refresh(),
            )

    def _read(self) -> None:
        scan, index = self.scan, self.table.current

        def done(_: None) -> None:
            self._refresh()
            if (following := scan.next_unread(index)) is not None:
                self._choose(following)

        self._session.run("Reading a point", lambda rig: scan.read(rig, index), done)

    def _advance(self) -> None:
        self._choose(min(self.table.current + 1, len(self.table.rows) - 1))

    def _drop(self) -> None:
        with self._context.messages.reporting():
            self.scan.drop(self.table.current)
        self._refresh()

    def _load(self) -> None:
        kinds = "Calibrations and scans (*.json *.csv *.txt *.tsv)"
        self._context.files.open("Load", partial(self.open, use=True), kinds)

    def open(self, path: Path, use: bool = False) -> None:
        """Show a scan or a calibration. With `use`, a calibration also goes to the rig."""
        if self._session.doing:
            raise LabError(f"The rig is busy: {self._session.doing}. Load it afterwards.")
        if path.suffix.lower() != ".json":
            self.scan = Scan.of(*read_scan(path))
            return self._refresh()
        loaded = calibration.load(path)
        self.scan = Scan.of(loaded.scan_positions_m, loaded.scan_volts)
        self._refresh(loaded)
        if use:
            self._use(loaded, path)

    def _save(self) -> None:
        def save(path: Path) -> None:
            assert fit is not None
            if earlier := save_calibration(fit, path):
                self._session.tell(f"The earlier {path.name} is kept as {earlier.name}")
            self._session.tell(f"Saved {path}")
            self._use(fit, path)

        fit, name = self.fit, f"calibration-{datetime.now():%Y-%m-%d}.json"
        self._context.files.save("Save the calibration", save, name)

    def _use(self, fit: Calibration, path: Path) -> None:
        if self._session.ready:
            self._session.use_calibration(fit, path)
            self.instruction.say("This calibration is in use. Go on to Measure.")
        else:
            when = "the rig is free" if self._session.rig else "a rig is connected"
            self.instruction.say(f"It is not in use. Load it again when {when}.", "notice")

    def _refresh(self, loaded: Calibration | None = None) -> None:
        scan, readings, self.fit = self.scan, self.scan.readings, loaded
        verdict, kind = f"{len(readings)} of {len(scan.positions_m)} points are read. ", "plain"
        try:
            self.fit = loaded or scan.fit()
            verdict += _fit_words(self.fit)
            if self.fit.relative_residual.max() > USUAL_RESIDUAL:
                verdict, kind = verdict + " That is over 3 %: look for a stray point.", "notice"
        except CalibrationError as error:
            if scan.next_unread(max(readings, default=-1)) is None:
                verdict, kind = verdict + str(error), "danger"
        self.verdict.explain(verdict, kind)

        model = self.fit.to_volts(scan.positions_m) if self.fit else None
        rows = []
        for k, position_m in enumerate(scan.positions_m):
            cells, axes = [""] * 5, len(position_m)
            cells[:axes] = (f"{um:+.1f}" for um in position_m * 1e6)
            if k in readings:
                cells[2 : 2 + axes] = (f"{volts:+.4f}" for volts in readings[k])
                if model is not None:
                    cells[4] = f"{1e3 * np.linalg.norm(readings[k] - model[k]):.1f}"
            rows.append(cells)
        self.table.fill(rows)
        self.plots.draw(scan.positions_m, readings, self.fit)
        self._point_chosen()

    def _point_chosen(self) -> None:
        index, session = self.table.current, self._session
        chosen, read = 0 <= index < len(self.scan.positions_m), index in self.scan.readings
        is_linear = session.rig is not None and session.rig.settings.detector.is_linear
        axes = len(session.rig.settings.daq.detectors) if session.rig else 0
        self.new.setEnabled(session.ready and not is_linear)
        is_its_grid = axes == self.scan.positions_m.shape[1] and not is_linear
        self.read.setEnabled(session.ready and chosen and is_its_grid)
        self.read.setText("Retake point" if read else "Read point")
        self.skip.setEnabled(chosen and not session.doing)
        self.drop.setEnabled(read and not session.doing)
        self.load.setEnabled(not session.doing)
        self.save.setEnabled(self.fit is not None and not session.doing)
        self.save.setText("Save and use…" if session.rig else "Save…")
        self.plots.mark(index)
        if is_linear:
            self.instruction.say(f"{NOTHING_TO_SCAN} Go on to Measure.")
        elif session.doing == "Scanning":
            self.instruction.say("The simulator is moving its own micrometers.")
        elif chosen and not (read and self.fit and self.scan.next_unread() is None):
            self.instruction.say(
                f"Set the micrometers to {position_words(self.scan.positions_m[index])}, "
                f"and press {self.read.text()} (F5)."
            )
        elif self.fit:
            self.instruction.say(
                "Click a stray point to retake or drop it. Then put the micrometers back to "
                "zero, and press Save and use."
            )
        else:
            self.instruction.say(HINT)


def _fit_words(fit: Calibration) -> str:
    axes = list(zip("xy", fit.relative_residual, fit.range_m * 1e6, strict=False))
    residuals = ", ".join(f"{share:.2%} of the signal on {name}" for name, share, _ in axes)
    ranges = ", ".join(f"{name} from {low:.0f} to {high:.0f} µm" for name, _, (low, high) in axes)
    return f"Residual: {residuals}. Valid for {ranges}."
