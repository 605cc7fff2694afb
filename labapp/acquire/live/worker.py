"""A thread that owns the rig: it does one job at a time, and watches the instruments in between."""

import queue
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any

from drivers import InstrumentError
from drivers.protocols import BLOCK_S, Counts
from labapp.acquire.control import SLICE_S
from labapp.acquire.events import Event, Listener
from labapp.acquire.live.feeds import Block, Landmarks, LiveFeed, ShotFeed
from labapp.acquire.live.gauge import GaugePoll
from labapp.acquire.live.sweep import SweepFeed
from labapp.acquire.rig import Rig
from labapp.acquire.shot.record import Acquisition
from labapp.errors import Aborted
from labapp.pipeline.peaks import steady_lines_hz

MARKED_MODES = range(1, 31)
ANALOG_GAUGE_EVERY_S = 4.0  # it needs the DAQ to itself, so the stream is broken off for it


@dataclass(eq=False)
class Job:
    work: Callable[[Rig], Any]
    ended: Callable[[Any, BaseException | None], None]  # with the result or the error
    cancelled: bool = False


class RigWorker:
    """Its methods and attributes are for another thread. Its callbacks are called in its own."""

    def __init__(self, rig: Rig, on_event: Listener, on_fault: Callable[[Exception], None]) -> None:
        self.rig, self._on_event, self._on_fault = rig, on_event, on_fault
        self.live, self.gauge = LiveFeed(), GaugePoll()
        self.shot: ShotFeed | None = None  # the latest that was more than a check
        self.sweep: SweepFeed | None = None
        self.streaming = False  # set it to have `live` filled between jobs, and in a pause
        self._purpose = "check"  # of the record under way
        self._marked_for: object = None
        self._jobs: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._unfinished: list[Job] = []
        self._winding_down = False

        rig.operator.listener, rig.coil.before_drive = self._tell, self._allow_drive
        rig.recorder.on_start, rig.recorder.on_block = self._begin_record, self._show_block
        rig.operator.wait_while_paused = self._watch_while_paused
        self._thread = threading.Thread(target=self._serve, name="rig", daemon=True)
        self._thread.start()

    def submit(self, job: Job) -> None:
        self._unfinished.append(job)
        self._jobs.put(job)

    def stop(self) -> None:
        """Abort whatever is under way or waiting, and write 0 V to the coil."""
        for job in list(self._unfinished):
            job.cancelled = True
        self.rig.control.abort()
        self._jobs.put(Job(lambda rig: self._make_safe(), lambda result, error: None))

    def wind_down(self) -> None:
        """Stop too, but if the coil is off already, first let a record end and be saved."""
        self._winding_down = bool(self._unfinished)
        if self.rig.coil.state == "on" or not self._winding_down:
            self.stop()

    def close(self, wait: bool = True) -> None:
        self.stop()
        self._jobs.put(None)
        if wait:
            self._thread.join(timeout=30)

    def _serve(self) -> None:
        try:
            while True:
                try:
                    job = self._jobs.get(timeout=SLICE_S)
                except queue.Empty:
                    self._watch(self._jobs.empty)
                    continue
                if job is None:
                    return
                self._do(job)
        finally:
            with suppress(InstrumentError):
                self.rig.close()

    def _do(self, job: Job) -> None:
        was_open, result, failure = self.rig.is_open, None, None
        self.rig.control.reset()
        try:
            if job.cancelled:  # looked at after the reset, so that no stop can slip between
                raise Aborted("Stopped by the operator.")
            result = job.work(self.rig)
        except BaseException as error:
            failure = error
            self._recover(was_open)
        self._winding_down = False
        with suppress(ValueError):
            self._unfinished.remove(job)
        job.ended(result, failure)

    def _recover(self, was_open: bool) -> None:
        """The engine closes the rig when it is stopped early. Connect again, which writes 0 V."""
        self._winding_down = False
        self.rig.control.reset()
        if was_open and not self.rig.is_open:
            with suppress(Exception):
                self.rig.open()
        if was_open:
            self._make_safe()

    def _make_safe(self) -> None:
        """A DAQ that fails while the coil is known to be off leaves it so."""
        coil = self.rig.coil
        coil.take_over()
        coil.make_safe()
        if self.rig.is_open and coil.state == "off":
            with suppress(InstrumentError):
                self.rig.instruments.daq.coil_off()
        coil.keep_zeroing()

    def _watch(self, idle: Callable[[], bool]) -> None:
        if not self.rig.is_open:
            return
        try:
            self.gauge.read_if_due(self.rig)
            if self.streaming:
                self._stream(idle)
        except Aborted:
            pass  # a job is on its way
        except Exception as error:
            self.streaming = False
            self._make_safe()
            self._on_fault(error)

    def _watch_while_paused(self) -> None:
        control = self.rig.control
        while control.paused:
            self._watch(lambda: control.paused and self._jobs.empty())
            time.sleep(SLICE_S)
            control.check()
        self.rig.chamber.doubt_typed()

    def _stream(self, idle: Callable[[], bool]) -> None:
        shares_the_daq = self.rig.settings.gauge.driver == "analog"
        self.live.restart(driven=False)
        with closing(self.rig.instruments.daq.stream()) as blocks:
            for count, counts in enumerate(blocks):
                self._mark_landmarks()
                self.live.add(self._block(counts))
                if not (self.streaming and idle()):
                    return
                if not shares_the_daq:
                    self.gauge.read_if_due(self.rig)
                elif count * BLOCK_S > ANALOG_GAUGE_EVERY_S:
                    return

    def _mark_landmarks(self) -> None:
        """Here, since only this thread may ask the tracker; and only when they may have moved."""
        rig = self.rig
        state = (
            rig.chamber.last_pa,
            rig.coil.driven_at_s,
            rig.recorder.lines_hz,
            rig.tracker.found,
        )
        if self.streaming and state != self._marked_for:
            self._marked_for, rate_hz = state, rig.instruments.daq.timing.rate_hz
            lines_hz = steady_lines_hz(rig.settings.daq.hum_hz, rig.recorder.lines_hz, rate_hz)
            modes_hz = rig.tracker.expected_hz(MARKED_MODES)
            self.live.landmarks = Landmarks(modes_hz, rig.tracker.found, lines_hz)

    def _allow_drive(self) -> None:
        if self._winding_down:
            raise Aborted("Stopped before the next drive.")

    def _begin_record(self, acquisition: Acquisition) -> None:
        self._purpose = acquisition.purpose
        self._mark_landmarks()
        self.live.restart(driven=acquisition.drive is not None)
        if acquisition.purpose != "check":
            self.shot = ShotFeed(acquisition)
        if acquisition.purpose == "sweep":
            self.sweep = SweepFeed(acquisition)

    def _show_block(self, counts: Counts, first_sample: int) -> None:
        block = self._block(counts)
        self.live.add(block)
        if self.shot and self._purpose != "check":
            self.shot.add(block)
        if self.sweep and self._purpose == "sweep":
            self.sweep.blocks.append(block)

    def _block(self, counts: Counts) -> Block:
        rig = self.rig
        return Block(
            counts, rig.instruments.daq.timing, rig.calibration, rig.settings.detector.volts_per_m
        )

    def _tell(self, event: Event) -> None:
        if self._winding_down:  # nothing is told in the middle of a record
            self.rig.control.abort()
        self._on_event(event)
