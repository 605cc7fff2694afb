"""The window's hold on a rig: Qt's face of the thread that owns it."""

import queue
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from PyQt6.QtCore import QObject

import calibration
from calibration import Calibration, CalibrationError
from labapp.acquire.control import SLICE_S
from labapp.acquire.events import Event
from labapp.acquire.instruments.coil import Coil
from labapp.acquire.instruments.pump import pump_state
from labapp.acquire.live.gauge import PressureHistory
from labapp.acquire.live.worker import Job, RigWorker
from labapp.acquire.rig import Rig, make_rig
from labapp.errors import Aborted, LabError, describe
from labapp.gui.memory import Memory
from labapp.gui.threads import Courier, Signal
from labapp.settings.draft import Draft
from labapp.settings.rig import SIM, RigSettings

T = TypeVar("T")
CONNECTING, DISCONNECTING = "Connecting", "Disconnecting"
SWEEPING, SEQUENCE = "Sweeping", "Running a sequence"
SIM_CALIBRATION = "calibration of the simulated rig"  # which has no rig file to keep it in


class Session(QObject):
    changed = Signal()  # the connection, the job under way, or the calibration
    happened = Signal(object)  # an Event
    failed = Signal(object)  # an exception
    asked = Signal(str)  # a question for `answer`; empty when it no longer stands
    stopped = Signal(str)  # after a stop, with the job that it ended, if any

    def __init__(self, memory: Memory) -> None:
        super().__init__()
        self._memory = memory
        self.pressures = PressureHistory()
        self.worker: RigWorker | None = None
        self._coils: dict[str, Coil] = {}  # by source. One may still be on when its rig is gone
        self.source = ""  # the rig file, or "sim"
        self.doing = ""  # the job under way
        self.calibration_name = ""
        self._courier, self._answers = Courier(), queue.SimpleQueue[str]()
        self._stopping = False
        self._watchers: set[object] = set()

    @property
    def rig(self) -> Rig | None:
        """To look at. Only jobs may use it."""
        return self.worker.rig if self.worker else None

    @property
    def ready(self) -> bool:
        return self.rig is not None and not self.doing

    @property
    def simulated(self) -> bool:
        return self.rig is not None and self.rig.instruments.simulated

    @property
    def coil(self) -> Coil | None:
        """This rig's; or an earlier rig's, for as long as that one is not known to be off."""
        own = self._coils.get(self.source)
        return next((c for c in (own, *self._coils.values()) if c and c.state != "off"), own)

    @property
    def coil_is_unknown(self) -> bool:
        return any(coil.state == "unknown" for coil in self._coils.values())

    @property
    def driving(self) -> bool:
        """A sweep counts throughout, since its drive may begin at any moment."""
        return self.doing == SWEEPING or (self.coil is not None and self.coil.state == "on")

    @property
    def simulators_calibration(self) -> str:
        """The file that was last put to use on the simulated rig, if any was."""
        return self._memory.text(SIM_CALIBRATION)

    def watch(self, watcher: object, watching: bool) -> None:
        """The DAQ streams between jobs only while somebody is looking."""
        if watching:
            self._watchers.add(watcher)
        else:
            self._watchers.discard(watcher)
        if self.worker:
            self.worker.streaming = bool(self._watchers)

    def connect_to(self, source: str) -> None:
        rig, earlier = make_rig(source, real_time=True), self.worker
        if earlier:
            earlier.close(wait=False)
        rig.operator.ask = lambda question: self._ask(rig, question)
        self.source, self.doing = source, ""
        file = rig.settings.calibration.file
        self.calibration_name = Path(file).name if file else "the simulator's own"
        self.pressures = PressureHistory()
        problem = self._recall_calibration(rig) if source == SIM else ""
        self.worker = RigWorker(
            rig,
            on_event=lambda event: self._courier.send(self._note, event),
            on_fault=lambda error: self._courier.send(self.failed.emit, error),
        )

        def connect(rig: Rig) -> None:
            if earlier:
                earlier.close()  # and now wait, since both may want the same DAQ
            rig.open()

        def done(_: None) -> None:
            self._coils[source] = rig.coil  # only now has 0 V been written to it
            self.changed.emit()
            self.tell(f"Connected to {'the simulated rig' if source == SIM else source}")
            if problem:
                self.happened.emit(Event("warning", problem))

        self.run(CONNECTING, connect, done)

    def disconnect_rig(self) -> None:
        pump = pump_state(self.rig.chamber).words
        self.run(DISCONNECTING, Rig.close, lambda _: self.tell(f"Disconnected. {pump}"))

    def run(self, title: str, work: Callable[[Rig], T], done: Callable[[T], object]) -> None:
        """Do `work` in the rig's thread. If it succeeds, `done` gets its result in this one."""
        if self.worker is None or self.doing:
            raise LabError(
                f"The rig is busy: {self.doing}." if self.doing else "Connect a rig first."
            )
        self.doing = title
        self.worker.submit(
            Job(work, lambda *ending: self._courier.send(self._ended, done, *ending))
        )
        self.changed.emit()

    def stop(self) -> None:
        if self.worker:
            self.worker.stop()
        self._stopping = bool(self.doing)
        if not self.doing:
            self.stopped.emit("")

    def shut_down(self) -> None:
        """Returns once the coil is off and the instruments are closed."""
        self._courier.open = False
        if self.worker:
            self.worker.close()
        self.worker, self.doing = None, ""

    def answer(self, text: str) -> None:
        self._answers.put(text)

    def tell(self, message: str) -> None:
        self.happened.emit(Event("status", message))

    def use_calibration(self, detector: Calibration, path: Path) -> None:
        """From now on. It is noted, in the rig file if there is one, to hold tomorrow too."""
        assert self.rig is not None
        self.rig.calibration, self.calibration_name = detector, path.name
        self.changed.emit()
        self.tell(f"The calibration in use is now {path}")
        if self.source == SIM:
            self._memory.keep(SIM_CALIBRATION, str(path.resolve()))
        else:
            rig_file, path = Path(self.source).resolve(), path.resolve()
            near = path.is_relative_to(rig_file.parent)
            draft = Draft.load(RigSettings, rig_file)
            name = path.relative_to(rig_file.parent) if near else path
            draft.set(("calibration", "file"), name.as_posix())
            draft.save(rig_file)

    def _recall_calibration(self, rig: Rig) -> str:
        """Returns a warning if the one that was last in use cannot be read."""
        if not (file := self.simulators_calibration):
            return ""
        try:
            rig.calibration, self.calibration_name = calibration.load(file), Path(file).name
        except (CalibrationError, OSError) as error:
            self._memory.keep(SIM_CALIBRATION, "")
            return f"{describe(error)} The simulator's own calibration is used instead."
        return ""

    def _note(self, event: Event) -> None:
        chamber = self.rig.chamber if self.rig else None
        if event.kind == "pressure" and event.pressure_pa and chamber and chamber.has_gauge:
            target = chamber.setpoint
            self.pressures.add(event.pressure_pa, target.pressure_pa if target else None)
        self.happened.emit(event)

    def _ended(
        self, done: Callable[[Any], object], result: Any, error: BaseException | None
    ) -> None:
        title, stopping = self.doing, self._stopping
        self.doing, self._stopping = "", False
        if self.worker and not self.worker.rig.is_open:
            self.worker.close(wait=False)
            self.worker = None
        self.changed.emit()
        if error is None:
            done(result)
        elif not isinstance(error, Aborted):
            self.failed.emit(error)
        if stopping or isinstance(error, Aborted):
            self.stopped.emit(title if isinstance(error, Aborted) else "")

    def _ask(self, rig: Rig, question: str) -> str:
        """Called in the rig's thread, which waits for the operator."""
        self._answers = answers = queue.SimpleQueue[str]()
        self._courier.send(self.asked.emit, question)
        try:
            while True:
                try:
                    return answers.get(timeout=SLICE_S)
                except queue.Empty:
                    rig.control.check()
        finally:
            self._courier.send(self.asked.emit, "")
