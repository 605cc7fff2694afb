"""Finding the resonances, and listing them for as long as they hold."""

from datetime import datetime

from PyQt6.QtWidgets import QGroupBox, QLineEdit

from labapp.acquire.events import Event
from labapp.acquire.rig import Rig
from labapp.gui.context import Context
from labapp.gui.note import Note
from labapp.gui.tables import Table
from labapp.gui.threads import Signal
from labapp.gui.widgets import button, column, on_enter, row
from labapp.pipeline.points import SAME_PRESSURE
from labapp.units import format_pressure, parse_modes


class Resonances(QGroupBox):
    picked = Signal(int, object)  # a mode, and its frequency or None

    def __init__(self, context: Context) -> None:
        super().__init__("Resonances")
        self._session = context.session
        self._found: dict[int, float | None] = {}
        self._found_on: Rig | None = None
        self._found_at_pa: float | None = None
        self.modes = QLineEdit("1-4")
        self.modes.setToolTip("Such as 1-6, 10")
        self.search = button("Find", "Find these modes with short trial shots", self._find)
        self.table, self.when = Table(["mode", "frequency (Hz)"]), Note()
        self.table.setMinimumHeight(50)
        self.table.chosen_changed.connect(self._pick)
        self.setLayout(column(row("Modes", self.modes, self.search), self.table, self.when))
        on_enter(self.search, self.modes)
        self._session.changed.connect(self._follow_rig)
        self._session.happened.connect(self._follow_pressure)
        self._follow_rig()

    def _find(self) -> None:
        def work(rig: Rig) -> tuple[dict[int, float | None], float | None]:
            return rig.find_resonances(parse_modes(typed)), rig.chamber.last_pa

        typed = self.modes.text()
        self._session.run("Finding the resonances", work, lambda result: self._show(*result))

    def _show(self, found: dict[int, float | None], pressure_pa: float | None) -> None:
        self._forget(f"At {format_pressure(pressure_pa)}, {datetime.now():%H:%M}")
        self._found, self._found_on, self._found_at_pa = found, self._session.rig, pressure_pa
        self.table.fill([(str(n), f"{hz:.3f}" if hz else "silent") for n, hz in found.items()])
        self._session.tell("The resonances are found")

    def _forget(self, why: str) -> None:
        self._found, self._found_at_pa = {}, None
        self.table.fill([])
        self.when.say(why)

    def _follow_rig(self) -> None:
        self.search.setEnabled(self._session.ready)
        if self._session.rig is not self._found_on:
            self._found_on = None
            self._forget("")

    def _follow_pressure(self, event: Event) -> None:
        now_pa, then_pa = event.pressure_pa, self._found_at_pa
        if event.kind != "pressure" or not (now_pa and then_pa):
            return
        if abs(now_pa / then_pa - 1) > SAME_PRESSURE:
            self._forget("New pressure: find again.")

    def _pick(self) -> None:
        if 0 <= self.table.current < len(self._found):
            self.picked.emit(*list(self._found.items())[self.table.current])
