"""From the rig's settings to its drivers. Only here does it matter which are simulated."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial

from drivers import Daq, Gauge, GaugeError, Laboratory, PressureController
from drivers.gauges import GAUGES
from drivers.gauges.alicat import Alicat
from drivers.gauges.analog import AnalogGauge
from drivers.gauges.manual import ManualGauge
from drivers.gauges.stated import StatedPressure
from drivers.laboratory import RealLaboratory
from drivers.link import Link
from drivers.sim import Damper, LinearSensor, SimController, SimDaq, SimGauge, Troubles, World
from drivers.sim.laboratory import SimLaboratory
from labapp.settings.rig import (
    NONE,
    SIM,
    ControllerSettings,
    DetectorSettings,
    GaugeSettings,
    LinkSettings,
    RigSettings,
)
from labapp.units import PASCALS


def make_world(settings: RigSettings) -> World | None:
    """The simulated world, if any instrument needs one."""
    if not settings.simulated and settings.controller.driver != SIM:
        return None
    sim = settings.sim
    troubles = {field.name for field in fields(Troubles)}
    elsewhere = {"tension_n", "speed", "dampers", "fault", "fault_after_s", "fault_for_s"}
    world = World(
        replace(settings.string.wire, tension_n=sim.tension_n),
        speed=(sim.speed or None) if settings.daq.driver == SIM else 1.0,
        troubles=Troubles(**sim.model_dump(include=troubles)),
        gas=settings.gas.name,
        temperature_k=settings.gas.temperature_k,
        dampers=[Damper(**damper.model_dump()) for damper in sim.dampers],
        sensor=_simulated_sensor(settings.detector),
        **sim.model_dump(exclude=elsewhere | troubles),
    )
    if sim.fault:
        world.faults.inject(sim.fault, after_s=sim.fault_after_s, for_s=sim.fault_for_s)
    return world


def _simulated_sensor(detector: DetectorSettings) -> LinearSensor | None:
    if detector.volts_per_m_s:
        return LinearSensor(detector.volts_per_m_s, reads_velocity=True)
    if detector.volts_per_m:
        return LinearSensor(detector.volts_per_m)
    return LinearSensor() if detector.is_linear else None


def make_laboratory(settings: RigSettings, world: World | None) -> Laboratory:
    if world is None:
        return RealLaboratory()
    real_daq, gauge = settings.daq.driver != SIM, settings.gauge.driver
    return SimLaboratory(
        world,
        range_v=None if real_daq else settings.daq.range_v,
        axes=len(settings.daq.detectors),
        real_gauge=gauge not in (SIM, "analog"),
        real_time=real_daq or gauge in GAUGES or settings.controller.driver == "alicat",
    )


def connect_daq(settings: RigSettings, world: World | None) -> Daq:
    daq = settings.daq
    if world and daq.driver == SIM:
        return SimDaq(world, daq.rate_hz, daq.range_v, len(daq.detectors))
    from drivers.ni import NiDaq  # late: only a real DAQ needs nidaqmx

    return NiDaq(
        daq.device,
        inputs=tuple(daq.detectors.values()),
        output=settings.coil.channel,
        output_device=settings.coil.device,
        rate_hz=daq.rate_hz if "rate_hz" in daq.model_fields_set else None,
        range_v=daq.range_v,
        terminals=daq.terminals,
        coupling=daq.coupling,
    )


def connect_gauge(
    settings: GaugeSettings,
    world: World | None,
    daq: Daq | None,
    ask_pa: Callable[[], float],
    checkpoint: Callable[[], None],
) -> Gauge:
    if settings.driver in GAUGES:
        return GAUGES[settings.driver](_link(settings, checkpoint), settings.address)
    if settings.driver == "manual":
        return ManualGauge(ask_pa)
    if settings.driver == NONE:
        return StatedPressure(settings.pressure or 0.0)
    if world and settings.driver == SIM:
        return SimGauge(world)
    if daq is None:
        raise GaugeError("The analog gauge is read through the DAQ. Mend that first.")
    window = (settings.min_v, settings.max_v)
    return AnalogGauge(daq, settings.channel or "", partial(_analog_pa, settings), window)


def connect_controller(
    settings: ControllerSettings,
    world: World | None,
    gauge_pa: Callable[[], float],
    checkpoint: Callable[[], None],
) -> PressureController | None:
    if settings.driver == "alicat":
        link = _link(settings, checkpoint)
        return Alicat(link, settings.unit or "", settings.address, gauge_pa=gauge_pa)
    return SimController(world) if world and settings.driver == SIM else None


def _link(settings: LinkSettings, checkpoint: Callable[[], None]) -> Link:
    return Link(
        settings.resource, settings.baud_rate, settings.timeout_s, settings.visa_library, checkpoint
    )


def _analog_pa(gauge: GaugeSettings, volts: float) -> float:
    if gauge.law == "linear":
        value = gauge.a + (gauge.b or 0) * volts
    else:
        value = 10 ** min((volts - (gauge.c or 0)) / (gauge.d or 1), 99)
    return value * PASCALS[gauge.unit or ""]
