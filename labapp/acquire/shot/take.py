"""One take: pressure, drive, switch off, record, pressure, save."""

from collections.abc import Callable

from drivers import GaugeError
from labapp.acquire.instruments.chamber import Chamber, Target
from labapp.acquire.instruments.drive import Drive
from labapp.acquire.shot.record import Recorder
from labapp.settings.sequence import Steadiness
from labapp.storage.run import Run

Keep = Callable[[Run], None]


def take_shot(
    recorder: Recorder,
    chamber: Chamber,
    drive: Drive | None,
    record_s: float,
    keep: Keep,
    *,
    target: Target | None = None,
    tolerance: float = Steadiness().tolerance,
    **info: object,
) -> Run:
    """A run with its pressures. Once it is recorded it goes to `keep`, whatever fails next.

    With a `target`, it raises unless the gauge bears that out both before and after.
    """
    if drive:
        recorder.coil.prepare(drive)  # which may wait, so before the readings
    daq = recorder.settings.daq
    info["tension_n"] = recorder.read_slow(daq.tension)
    if daq.temperature:
        info["temperature_k"] = recorder.read_slow(daq.temperature)
    before = chamber.read()
    if target:
        target.require(before)
    run = recorder.record(drive, record_s, purpose="shot", pressure_before_pa=before, **info)

    after = None
    try:
        after = chamber.read()
    except GaugeError as error:
        if target:
            raise
        recorder.operator.tell("warning", f"{error} The run is kept without its second reading.")
    finally:
        run = run.changed(pressure_after_pa=after, flags=_flags(before, after, tolerance))
        keep(run)
    recorder.coil.require_off()
    if target and after is not None:
        target.require(after)
    return run


def _flags(before_pa: float, after_pa: float | None, tolerance: float) -> list[str]:
    if after_pa is None:
        return ["no_pressure_after"]
    if abs(after_pa - before_pa) > tolerance * before_pa:
        return ["pressure_moved"]
    return []
