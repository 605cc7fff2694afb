"""The connection to the instruments: opening them all, and closing each whatever the others do."""

import atexit
from collections.abc import Callable
from contextlib import ExitStack, suppress

from threadpoolctl import threadpool_limits

from drivers import Daq, DaqError, Gauge, PressureController, Timing
from labapp.acquire.instruments import connect
from labapp.acquire.instruments.locks import hold_rig
from labapp.acquire.instruments.signals import exit_on_termination, uninterrupted
from labapp.settings.rig import CoilSettings, RigSettings


class Instruments:
    daq: Daq
    gauge: Gauge
    controller: PressureController | None

    def __init__(self, settings: RigSettings, name: str | None) -> None:
        """`name` is what two programs would both call this rig; None if it is ours alone."""
        self.settings, self._name = settings, name
        self.world = connect.make_world(settings)
        self.laboratory = connect.make_laboratory(settings, self.world)
        self.timing: Timing | None = None  # from the first connection on
        self.identities: dict[str, str] = {}
        self._open: ExitStack | None = None

    @property
    def is_open(self) -> bool:
        return self._open is not None

    @property
    def simulated(self) -> bool:
        """Whether runs are to be labelled so."""
        return self.settings.simulated or (self.is_open and self.daq.simulated)

    @property
    def coil_limits(self) -> CoilSettings:
        """The rig file's, within what the output can give."""
        coil = self.settings.coil
        if self.timing is None or coil.max_v <= self.timing.output_limit_v:
            return coil
        return coil.model_copy(update={"max_v": self.timing.output_limit_v})

    @property
    def slowest_rate_hz(self) -> float:
        """Of the inputs and the output, either of which limits the frequency of a drive."""
        return slowest_rate_hz(self.settings, self.timing)

    def open_daq(self) -> None:
        """Its driver writes 0 V on connecting."""
        with ExitStack() as stack:  # each clean-up step runs even if the one before it fails
            stack.enter_context(exit_on_termination())
            stack.enter_context(threadpool_limits(1))  # more would fight over a busy computer
            if self._name is not None:
                stack.enter_context(hold_rig(self._name))
            self.daq = connect.connect_daq(self.settings, self.world)
            stack.callback(self._close_daq)
            self.timing = self.daq.timing
            self.identities = {"daq": self.daq.identity}
            atexit.register(self.close)  # for a script that forgets its `with`
            self._open = stack.pop_all()

    def open_pressure(self, ask_pa: Callable[[], float], checkpoint: Callable[[], None]) -> None:
        """After the DAQ. `checkpoint` is called while they are slow to answer, and may raise."""
        settings = self.settings
        self.gauge = connect.connect_gauge(settings.gauge, self.world, self.daq, ask_pa, checkpoint)
        self.on_close(self.gauge.close)
        self.identities["gauge"] = self.gauge.identity
        self.controller = connect.connect_controller(
            settings.controller, self.world, self.gauge.read_pa, checkpoint
        )
        if self.controller:
            self.on_close(self.controller.close)
            self.identities["controller"] = self.controller.identity

    def on_close(self, clean_up: Callable[[], object]) -> None:
        assert self._open is not None
        self._open.callback(clean_up)

    def close(self) -> None:
        stack, self._open = self._open, None
        if stack is not None:
            atexit.unregister(self.close)
            with stack, uninterrupted():
                self._close_daq()  # first, since that writes 0 V

    def _close_daq(self) -> None:
        with suppress(DaqError):  # it is gone. Coil knows whether that matters, and says so
            self.daq.close()


def slowest_rate_hz(settings: RigSettings, timing: Timing | None) -> float:
    """Until the DAQ has said, what the rig file asks for."""
    return min(timing.rate_hz, timing.output_rate_hz) if timing else settings.daq.rate_hz


def bytes_a_second(settings: RigSettings, timing: Timing | None) -> float:
    """Of a record. Until the DAQ has said, it is taken to have 16 bits."""
    each = timing.rate_hz * timing.sample_bytes if timing else settings.daq.rate_hz * 2
    return each * len(settings.daq.detectors)
