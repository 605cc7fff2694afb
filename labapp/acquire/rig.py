"""The rig, as a script sees it."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Literal, Self, TypeVar

from calibration import Calibration, CalibrationError
from drivers import InstrumentError
from drivers.sim import World
from labapp.acquire.control import Control
from labapp.acquire.events import Listener
from labapp.acquire.instruments.chamber import Chamber, Target
from labapp.acquire.instruments.coil import Coil
from labapp.acquire.instruments.drive import Drive
from labapp.acquire.instruments.instruments import Instruments
from labapp.acquire.instruments.outages import BRIEF_S, Patience
from labapp.acquire.instruments.windows import before_being_killed
from labapp.acquire.operator import Operator
from labapp.acquire.shot.probe import Prober
from labapp.acquire.shot.record import Recorder
from labapp.acquire.shot.resonance import Tracker
from labapp.acquire.shot.ringdown import ring_down
from labapp.acquire.shot.saving import keeping_one_run
from labapp.acquire.shot.take import Keep, take_shot
from labapp.errors import EXPECTED, Aborted, LabError, ModeNotExcited, describe
from labapp.settings.base import plain, validate
from labapp.settings.rig import SIM, RigSettings, load_rig
from labapp.settings.sequence import HIGHEST_PA, Steadiness, make_sequence
from labapp.storage.files import user_path
from labapp.storage.run import Run
from labapp.units import parse_pressure

T = TypeVar("T")
Folder = str | os.PathLike[str] | None
LAST_GASP_S = 2.0  # of the five that Windows allows, for the work to stop by itself


class Rig:
    """Get one from `open_rig`, and use it in a `with` block.

    What docs/api.md does not list is for labapp's own modules, and may change.
    """

    def __init__(self, settings: RigSettings, lock_name: str | None = None) -> None:
        self.settings = settings
        name = settings.daq.device if settings.daq.driver != SIM else lock_name
        self.instruments = Instruments(settings, name)
        self.operator = Operator(self.instruments.laboratory.clock)
        self.coil = Coil(self.instruments, self.operator)
        self.chamber = Chamber(self.instruments, self.operator)
        self.recorder = Recorder(self.instruments, self.coil, self.operator)
        self.prober = Prober(self.recorder, self.chamber)
        self.tracker = Tracker(self.prober)
        self.closed_by: BaseException | None = None  # what stopped the sequence that closed it
        self._target: Target | None = None
        self._busy = threading.RLock()

    def __enter__(self) -> Self:
        return self.open()

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def is_open(self) -> bool:
        return self.instruments.is_open

    def open(self, *, daq_only: bool = False) -> Self:
        """Connect, with the coil at 0 V. What it knows of the resonances is kept from before.

        Calibrating needs only the DAQ, so a gauge or a file that is not ready does not hinder it.
        """
        if self.is_open:
            return self
        self.coil.take_over()
        closed_by = self.closed_by
        try:
            self.instruments.open_daq()
            self.coil.is_off()
            self.instruments.on_close(before_being_killed(self._last_gasp))
            if daq_only:
                with suppress(CalibrationError, LabError):
                    self.recorder.load_calibration()
            else:
                self.instruments.open_pressure(self.chamber.ask_operator, self.control.check)
                self.recorder.load_calibration()
        except BaseException as error:
            self.close()
            self.closed_by = closed_by
            if isinstance(error, Aborted):
                self.control.reset()
            raise
        self.closed_by = None
        self.tracker.doubt()
        return self

    def close(self) -> None:
        """Set the coil to 0 V and let go of the instruments."""
        try:
            self.close_after(None)
        finally:
            self.coil.keep_zeroing()

    def close_after(self, error: BaseException | None) -> None:
        """Within `working`: close it, and remember why for whoever uses it next."""
        self.closed_by = error
        self.coil.take_over()
        try:
            self.coil.make_safe()
        finally:
            self.instruments.close()

    @property
    def calibration(self) -> Calibration | None:
        """The one stored with each run. The simulated rig comes with its own."""
        return self.recorder.calibration

    @calibration.setter
    def calibration(self, value: Calibration | None) -> None:
        self.recorder.use_calibration(value)

    @property
    def control(self) -> Control:
        """For aborting or pausing from another thread."""
        return self.operator.control

    @property
    def world(self) -> World | None:
        """The simulator, with its true eigenvalues and its faults; None on a real rig."""
        return self.instruments.world

    def pressure_pa(self) -> float:
        """Read the gauge."""
        return self.attempt(self.chamber.read_once)

    def set_pressure(self, target: str, **steady: float) -> float:
        """Go to a pressure such as "8 mbar", wait until it is steady, and return it in pascals.

        The keywords are those of a sequence's [steady] section.
        """
        pascals = parse_pressure(target)
        if not 0 < pascals <= HIGHEST_PA:
            raise LabError(f'"{target}" is impossible. It must be above zero and at most 2 bar.')
        self._target = wanted = Target(pascals, validate(Steadiness, plain(steady), "set_pressure"))
        self.tracker.doubt()
        return self.attempt(lambda: self.chamber.go_to(wanted))

    def find_resonances(self, modes: Iterable[int]) -> dict[int, float | None]:
        """Each mode's frequency in Hz, or None for one that cannot be excited."""
        sequence = make_sequence(pressures="1 atm", modes=list(modes))
        drive_s = min(sequence.drive_s, self.settings.coil.max_on_s)

        def find(mode: int) -> float | None:
            done, total = sequence.modes.index(mode), len(sequence.modes)
            self.operator.tell("status", f"Looking for mode {mode}", done=done, total=total)
            try:
                aim = self.tracker.aim(mode, sequence.amplitudes_um[0] * 1e-6, drive_s)
            except ModeNotExcited as error:
                self.operator.tell("warning", str(error))
                return None
            return aim.drive.frequency_hz

        self.tracker.doubt()
        return self.attempt(lambda: {mode: find(mode) for mode in sequence.modes})

    def ring_down(
        self,
        mode: int,
        *,
        amplitude_um: float = 8.0,
        drive_s: float = 1.0,
        record_s: float | Literal["auto"] = 10.0,
        note: str = "",
        folder: Folder = None,
    ) -> Run:
        """Find a mode, drive it to that amplitude, switch off and record.

        This and the other shots are saved only if they are given a `folder`.
        """
        sequence = make_sequence(
            pressures="1 atm",
            modes=[mode],
            amplitude_um=amplitude_um,
            drive_s=drive_s,
            record_s=record_s,
            note=note,
        )
        self.coil.check(Drive(100, 0, drive_s))
        if sequence.lists_amplitudes:
            raise LabError("One ring-down has one amplitude. A sequence takes a list of them.")
        (number,), (microns,) = sequence.modes, sequence.amplitudes_um

        def take(keep: Keep, set_pa: float | None) -> Run:
            return ring_down(self.prober, self.tracker, number, microns, sequence, keep, set_pa).run

        return self._one_run(take, folder, f"mode{number:02d}")

    def shot(
        self,
        frequency_hz: float,
        volts: float,
        *,
        drive_s: float = 1.0,
        record_s: float = 10.0,
        note: str = "",
        folder: Folder = None,
    ) -> Run:
        """One shot with a drive of your own choosing, within the coil's limits."""
        return self._plain_shot(Drive(frequency_hz, volts, drive_s), record_s, note, folder)

    def background(self, record_s: float = 10.0, *, note: str = "", folder: Folder = None) -> Run:
        """Wait for the string to come to rest, and record it."""
        self.attempt(self.prober.wait_for_quiet)
        return self._plain_shot(None, record_s, note, folder)

    def attempt(self, action: Callable[[], T]) -> T:
        """One piece of work, with a few seconds' patience for the instruments."""
        with self.working():
            return self._patience().retry(action, (InstrumentError,))

    @contextmanager
    def working(self) -> Iterator[None]:
        """Around all work: an abort ends this work alone, and an error names the coil first."""
        with self._busy:
            try:
                self._require_open()
                self.coil.take_over()
                yield
            except EXPECTED as error:
                if isinstance(error, Aborted):
                    self.control.reset()
                if (first := self.coil.put_first(error)) is not error:
                    raise first from error
                raise
            finally:
                self.coil.keep_zeroing()

    def _require_open(self) -> None:
        if isinstance(self.closed_by, Aborted | KeyboardInterrupt):
            self.open()
        elif self.closed_by:
            raise LabError(
                f"The rig was closed when its sequence failed: {describe(self.closed_by)} "
                "Connect it again with rig.open()."
            )
        elif not self.is_open:
            raise LabError("The rig is closed. Connect it again with rig.open().")

    def _patience(self) -> Patience:
        return Patience(BRIEF_S, self.operator, self.coil)

    def _plain_shot(self, drive: Drive | None, record_s: float, note: str, folder: Folder) -> Run:
        def take(keep: Keep, set_pa: float | None) -> Run:
            return take_shot(
                self.recorder,
                self.chamber,
                drive,
                record_s,
                keep,
                note=note,
                pressure_set_pa=set_pa,
            )

        what = f"{drive.frequency_hz:.0f}Hz" if drive else "background"
        return self._one_run(take, folder, what)

    def _one_run(self, take: Callable[[Keep, float | None], Run], folder: Folder, what: str) -> Run:
        """`take` is given the pressure that was last set, unless the chamber has since left it."""
        reading, target = self.pressure_pa(), self._target
        set_pa = target.pressure_pa if target and target.is_near(reading) else None
        with self.working(), keeping_one_run(folder, what, self._patience(), self.operator) as keep:
            return self.attempt(lambda: take(keep, set_pa))

    def _last_gasp(self) -> None:
        """In another thread, just before Windows kills the program."""
        self.coil.locked_out = True
        self.control.abort()
        if self._busy.acquire(timeout=LAST_GASP_S):
            self._busy.release()
        self.coil.make_safe()


def make_rig(
    source: str | os.PathLike[str], real_time: bool = False, settings: RigSettings | None = None
) -> Rig:
    """A rig that is not yet connected. `real_time` is for a simulator that names no speed, and
    `settings` stand in for those of the file."""
    settings = settings or load_rig(source)
    if real_time and not settings.sim.speed:
        sim = settings.sim.model_copy(update={"speed": 1.0})
        settings = settings.model_copy(update={"sim": sim})
    return Rig(settings, None if source == SIM else str(user_path(source).resolve()))


def open_rig(source: str | os.PathLike[str], *, on_event: Listener | None = None) -> Rig:
    """Connect to the rig in a rig file, or to the simulated one if `source` is "sim".

    Without `on_event`, prompts and warnings are printed.
    """
    rig = make_rig(source)
    rig.operator.listener = on_event or rig.operator.listener
    return rig.open()
