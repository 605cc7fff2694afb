"""Checks of everything a measurement needs. Each failure says how to mend it."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import numpy as np

import calibration
from drivers import Daq, GaugeError
from drivers.gauges.alicat import Alicat
from labapp.acquire import alerts
from labapp.acquire.instruments import connect
from labapp.acquire.instruments.instruments import bytes_a_second
from labapp.acquire.rig import Rig, make_rig
from labapp.acquire.setup import loopback
from labapp.acquire.setup.discovery import discover
from labapp.acquire.shot.saving import free_bytes
from labapp.display import missing_qt_libraries
from labapp.errors import EXPECTED, LabError, describe
from labapp.settings.rig import NONE, SIM, RigSettings
from labapp.storage.background import load_lines
from labapp.units import format_pressure

NIGHT_BYTES = 2_000_000_000  # about 450 shots
ZEROS_S = 0.1


@dataclass(frozen=True)
class Check:
    name: str
    ok: bool
    detail: str


@dataclass
class Diagnosis:
    checks: list[Check] = field(default_factory=list)
    pressure_pa: float | None = None

    def check(self, name: str, test: Callable[[], str]) -> bool:
        """`test` returns what it found, or raises with what to do."""
        try:
            self.checks.append(Check(name, True, test()))
        except EXPECTED as error:
            self.checks.append(Check(name, False, describe(error)))
        return self.checks[-1].ok


def diagnose(
    source: str,
    folder: Path,
    with_loopback: bool = False,
    with_alert: bool = False,
    settings: RigSettings | None = None,
) -> Diagnosis:
    """The coil's output is set to 0 V, and driven only for the loopback test.

    `settings` are checked in place of those in the file, which need not be saved yet.
    """
    result, rigs = Diagnosis(), []

    def rig_file() -> str:
        rigs.append(make_rig(source, settings=settings))
        if settings:
            return "The settings are valid."
        return "The simulated rig." if source == SIM else f"{source} is valid."

    is_valid = result.check("rig file", rig_file)
    if source != SIM or settings:
        found = discover()
        result.checks.append(Check("NI devices", True, found.device_words))
        result.checks.append(Check("serial ports", True, found.port_words))
    if is_valid:
        (rig,) = rigs
        with ExitStack() as stack:
            stack.callback(rig.close)
            _check_daq(result, rig, with_loopback)
            _check_pressure(result, rig, rig.instruments.daq if rig.is_open else None, stack)
        result.check("calibration", partial(_calibration, rig))
        if background := rig.settings.calibration.background:
            result.check("background", lambda: f"{len(load_lines(background))} steady lines.")
        if with_alert or rig.settings.alerts.urls:
            result.check("alerts", partial(_alerts, rig.settings.alerts.urls, with_alert))
    result.check("disk", partial(_disk, folder, rigs[0] if rigs else None))
    result.check("Qt libraries", _qt)
    return result


def _check_daq(result: Diagnosis, rig: Rig, with_loopback: bool) -> None:
    def device() -> str:
        daq = rig.open(daq_only=True).instruments.daq
        by_maker = daq.simulated and not rig.settings.simulated
        simulated = " NI MAX only simulates it." if by_maker else ""
        return (
            f"{daq.identity}, at {daq.timing.rate_hz:g} S/s. The coil is at 0 V, and will get at "
            f"most {rig.coil.limits.max_v:.3g} V.{simulated}"
        )

    if rig.settings.daq.driver == "ni":
        from drivers.ni import driver_version  # late: only a real DAQ needs nidaqmx

        if not result.check("NI driver", lambda: f"NI-DAQmx {driver_version()}."):
            return
    if result.check("DAQ", device):
        result.check("channels", partial(_channels, rig))
        result.check("triggered shot", partial(_triggered_shot, rig.instruments.daq))
        if with_loopback:
            for name, test in loopback.tests(rig).items():
                if not result.check(name, test) and name == "loopback":
                    break


def _triggered_shot(daq: Daq) -> str:
    """A whole shot but for the voltage. The driver fails it unless the output has played."""
    timing = daq.timing
    zeros = np.zeros(round(ZEROS_S * timing.output_rate_hz))
    for _ in daq.shot(round((2 * ZEROS_S + timing.latency_s) * timing.rate_hz), zeros):
        pass
    return "The output played a waveform of zeros, started by the inputs' trigger."


def _channels(rig: Rig) -> str:
    run, daq = rig.recorder.record(None, 0.2), rig.settings.daq
    found = [
        f"{n} reads {v.mean():+.3f} V ± {v.std():.2g} V"
        for n, v in zip(run.info.channels, run.volts().T, strict=True)
    ]
    if run.info.clipped_samples:
        raise LabError(f"{', '.join(found)}: it clips. Centre the detector, and check its wiring.")
    for slow, unit in ((daq.tension, "N"), (daq.temperature, "K")):
        if slow:
            found.append(f"{slow.channel} reads {rig.recorder.read_slow(slow):.5g} {unit}")
    return ", ".join(found) + "."


def _check_pressure(result: Diagnosis, rig: Rig, daq: Daq | None, stack: ExitStack) -> None:
    """These do not wait for the DAQ, so that a gauge can be set up first."""
    settings = rig.settings

    def gauge() -> str:
        if settings.gauge.driver == "manual":
            return "Manual: you will be asked for each pressure."
        if settings.gauge.driver == NONE:
            return f"None: every run records the stated {format_pressure(settings.gauge.pressure)}."
        instrument = connect.connect_gauge(settings.gauge, rig.world, daq, float, lambda: None)
        stack.callback(instrument.close)
        result.pressure_pa = instrument.read_pa()
        try:
            name = instrument.identity
        except GaugeError:
            name = "The gauge, which does not name itself,"
        return f"{name} reads {format_pressure(result.pressure_pa)}."

    def controller() -> str:
        instrument = connect.connect_controller(
            settings.controller, rig.world, gauge_pa, lambda: None
        )
        assert instrument is not None
        stack.callback(instrument.close)
        if not isinstance(instrument, Alicat):
            return f"{instrument.identity} answers."
        reads = f"{instrument.identity} reads {format_pressure(instrument.read_pa())}"
        if result.pressure_pa is None:
            return f"{reads}. Its unit is checked against the gauge before the first setpoint."
        instrument.check()
        if not instrument.unit_is_proved:
            return f"{instrument.identity} is over its range (POV), so its unit is NOT yet checked."
        return f"{reads}, in a unit that has been checked."

    def gauge_pa() -> float:
        return result.pressure_pa or 0.0

    result.check("gauge", gauge)
    if settings.controller.driver != "none":
        result.check("controller", controller)


def _calibration(rig: Rig) -> str:
    if rig.settings.detector.is_linear:
        return "A linear sensor needs none."
    settings = rig.settings.calibration
    cure = "Take one with `labapp scan`. The rig file must name it under [calibration]."
    if not settings.file:
        if rig.instruments.laboratory.detector_scan():
            return "The simulated rig comes with its own."
        raise LabError(f"There is none. {cure}")
    try:
        detector = calibration.load(settings.file)
    except calibration.CalibrationError as error:
        raise LabError(f"{error} {cure}") from None
    rig.recorder.use_calibration(detector)
    age_days = (datetime.now(UTC) - detector.created).days
    if age_days > settings.max_age_days:
        raise LabError(f"It is {age_days} days old, past max_age_days. {cure}")
    return f"{settings.file} is {age_days} days old."


def _alerts(urls: list[str], send: bool) -> str:
    if not urls:
        raise LabError("There is nowhere to send one. Add urls under [alerts] in the rig file.")
    problems = []
    for place, url in enumerate(urls):
        if not alerts.is_understood(url):
            problems.append(f"Apprise does not understand {alerts.name_of(place)}.")
        elif send and not alerts.deliver(url, "labapp: a trial", "Alerts from this rig reach you."):
            problems.append(f"{alerts.name_of(place)} did not take the trial.")
    if problems:
        raise LabError(f"{' '.join(problems)} Check the spelling, the password and the network.")
    if send:
        return "A trial was sent to each URL. See that it arrives."
    return "Apprise understands each URL. No trial was sent."


def _disk(folder: Path, rig: Rig | None) -> str:
    free = free_bytes(folder)
    if free < NIGHT_BYTES:
        raise LabError(f"Only {free / 1e6:.0f} MB are free here. Make room, or use another disk.")
    if rig is None:
        return f"{free / 1e9:.0f} GB are free here."
    megabytes = bytes_a_second(rig.settings, rig.instruments.timing) / 1e6
    return f"{free / 1e9:.0f} GB are free here. A second of a record takes {megabytes:.2g} MB."


def _qt() -> str:
    if problem := missing_qt_libraries():
        raise LabError(f"{problem} Only the window needs them.")
    return "The window has what it needs."
