"""The strip that is always in view: the rig, the pressure, the coil, the calibration, and STOP."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from PyQt6.QtCore import QPointF, Qt, QTimer
from PyQt6.QtGui import QPainter, QPaintEvent, QPen, QPolygonF
from PyQt6.QtWidgets import QComboBox, QWidget

from labapp.acquire.instruments.chamber import Chamber
from labapp.gui.context import Context
from labapp.gui.note import Note
from labapp.gui.session import CONNECTING, Session
from labapp.gui.stopping import StopButton
from labapp.gui.theme import legible
from labapp.gui.widgets import button, row
from labapp.report.colours import BLUE
from labapp.settings.rig import SIM
from labapp.units import duration, format_pressure

TREND_S = 120.0
LEAST_TREND = 0.01  # to each side, so that the gauge's noise does not look like a trend
STALE_S = 5.0


class Trend(QWidget):
    """Whether the pressure rises or falls, at a glance. The Live view has the chart."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.setFixedSize(110, 34)
        self.setToolTip("The pressure over the last two minutes")
        session.happened.connect(lambda event: self.update())
        session.changed.connect(self.update)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        times_s, pascals, _ = self._session.pressures.last(TREND_S)
        if self._session.rig is None or len(pascals) < 2:
            return
        heights = np.log(pascals)
        ends = (heights.min() - LEAST_TREND, heights.max() + LEAST_TREND)
        xs = np.interp(times_s, (-TREND_S, 0), (0, self.width()))
        ys = np.interp(heights, ends, (self.height() - 2, 2))
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().base())
            painter.setPen(QPen(legible(BLUE), 2))
            painter.drawPolyline(QPolygonF(map(QPointF, xs, ys)))


class Header(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context, self._session = context, context.session
        self.rigs = QComboBox()
        self.rigs.setToolTip("The rig to connect to. The Rig menu opens and makes rig files.")
        self.rigs.setFixedWidth(150)
        self.connect_button = button(
            "Connect", "Connect to the rig, or let go of it", self._toggle, widest="Disconnect"
        )
        self.rig, self.coil = Note(2, bold=True, width=15), Note(2, bold=True, width=14)
        self.pressure, self.calibration = Note(2, bold=True, width=22), Note(2)
        for note in (self.rig, self.pressure, self.coil):
            note.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.stop = StopButton(self._session)
        shown = (self.rig, self.pressure, Trend(self._session), self.calibration, self.coil)
        layout = row(self.rigs, self.connect_button, *shown, self.stop)
        layout.setStretchFactor(self.calibration, 1)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)

        self._session.changed.connect(self._show_rig)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._show_state)
        self._timer.start(50)
        self._list_rigs()
        self._show_rig()

    def connect_to(self, source: str) -> None:
        source = source if source == SIM else str(Path(source).resolve())
        with self._context.messages.reporting():
            if self._session.doing:
                return self._context.messages.warn("Stop the measurement before changing the rig.")
            self._context.memory.note("rigs", source)
            self._list_rigs()
            self._session.connect_to(source)

    def _toggle(self) -> None:
        if self._session.rig:
            self._session.disconnect_rig()
        else:
            self.connect_to(self.rigs.currentData())

    def _list_rigs(self) -> None:
        self.rigs.clear()
        for source in dict.fromkeys([*self._context.memory.recent("rigs"), SIM]):
            name = "/".join(Path(source).parts[-2:])
            self.rigs.addItem("Simulated rig" if source == SIM else name, source)

    def _show_rig(self) -> None:
        session, rig = self._session, self._session.rig
        self.connect_button.setText("Disconnect" if rig else "Connect")
        self.connect_button.setEnabled(not session.doing)
        self.rigs.setEnabled(rig is None)
        if rig is None or session.doing == CONNECTING:
            self.rig.say("Connecting…" if rig else "Not connected")
        elif session.simulated:
            self.rig.say("SIMULATED RIG", "simulated", session.source)
        else:
            self.rig.say(f"Real rig on {rig.settings.daq.device}", "good", session.source)

        if rig and rig.calibration:
            made = rig.calibration.created
            old = (datetime.now(UTC) - made).days > rig.settings.calibration.max_age_days
            text = f"Calibration: {session.calibration_name}\n{made:%Y-%m-%d}{', old' * old}"
            self.calibration.say(text, "notice" if old else "plain")
        elif rig and rig.settings.detector.is_linear:
            self.calibration.say("Linear sensor")
        else:
            is_known = rig is not None and session.doing != CONNECTING
            self.calibration.say("No calibration" if is_known else "", "notice")
        self._show_state()

    def _show_state(self) -> None:
        session, coil = self._session, self._session.coil
        if coil and coil.state != "off":
            self.coil.say(f"COIL {coil.state.upper()}", "danger")
        else:
            self.coil.say("Coil off" if session.rig else "")

        if session.worker is None:
            self.pressure.say("")
        elif session.worker.rig.chamber.is_open_air:
            stated = format_pressure(session.worker.rig.settings.gauge.pressure)
            self.pressure.say(f"{stated}\nstated, no gauge")
        elif session.worker.rig.chamber.is_typed:
            self._show_typed(session.worker.rig.chamber)
        elif session.worker.gauge.fault and not session.doing:
            self.pressure.explain("Gauge fault", "danger", session.worker.gauge.fault)
        else:
            self._show_reading(session.worker.rig.chamber)

    def _show_typed(self, chamber: Chamber) -> None:
        about = "This rig has no gauge that labapp can read"
        if typed := chamber.typed:
            text = f"{format_pressure(typed.pressure_pa)}\ntyped {typed.age} ago"
        else:
            text = "No pressure\nhas been typed"
        self.pressure.say(text, "notice", about)

    def _show_reading(self, chamber: Chamber) -> None:
        if (latest := self._session.pressures.latest()) is None:
            return self.pressure.say("Pressure unknown")
        age_s, pascals = latest
        text = format_pressure(pascals) + (f", {duration(age_s)} ago" if age_s > STALE_S else "")
        self.pressure.say(f"{text}\nset to {chamber.setpoint}" if chamber.setpoint else text)
