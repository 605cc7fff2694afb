"""The first-day check of a real DAQ, with the coil's output wired to the x input.

Tests against a stand-in for NI's library hold only our beliefs about it. This measures them.
"""

from collections.abc import Callable
from contextlib import closing

import numpy as np

from drivers.protocols import Floats
from labapp.acquire.instruments.drive import Drive
from labapp.acquire.rig import Rig
from labapp.errors import LabError

MAX_LAG_SAMPLES = 2
MAX_GAIN_ERROR = 0.02
MAX_REST_V = 0.01


def tests(rig: Rig) -> dict[str, Callable[[], str]]:
    """By name, to be run in order. The first takes the measurement that the others judge."""
    settings, timing = rig.settings, rig.instruments.daq.timing
    volts = min(1.0, rig.coil.limits.max_v, 0.8 * settings.daq.range_v)
    # A sweep, so that a lag of a whole period cannot pass for none.
    centre_hz = rig.instruments.slowest_rate_hz / 200
    drive = Drive(centre_hz, volts, min(0.4, settings.coil.max_on_s), centre_hz)
    waveform = drive.waveform(timing.output_rate_hz)
    found: dict[str, float] = {}

    def connection() -> str:
        if rig.instruments.daq.simulated:
            raise LabError("The simulated DAQ has no wire to loop back. This is for a real one.")
        if settings.daq.coupling == "ac":
            raise LabError('This measures levels. For now, set coupling = "dc" under [daq].')
        run = rig.recorder.record(drive, 0.2)
        heard = run.volts()[:, 0]
        times = np.arange(len(heard)) / timing.rate_hz
        sent = np.interp(times, np.arange(len(waveform)) / timing.output_rate_hz, waveform)
        found["lag"], found["gain"], likeness = _compare(sent, heard)
        found["after"] = heard[-round(0.1 * timing.rate_hz) :].mean()
        if not likeness > 0.9:
            raise LabError(
                f"{settings.daq.x_channel} does not follow {settings.coil.channel}. Unplug the "
                "amplifier and the x detector, and wire the one to the other."
            )
        return f"{settings.daq.x_channel} follows {settings.coil.channel}."

    def alignment() -> str:
        lag = f"The drive arrives {found['lag']:.0f} samples late."
        allowed = MAX_LAG_SAMPLES * max(timing.rate_hz / timing.output_rate_hz, 1)
        if not -allowed <= found["lag"] <= allowed + timing.latency_s * timing.rate_hz:
            raise LabError(
                f"{lag} The output does not start on the inputs' trigger: check the device."
            )
        return lag

    def gain() -> str:
        if abs(found["gain"] - 1) > MAX_GAIN_ERROR:
            raise LabError(
                f"The gain is {found['gain']:.3f}, not 1. Check terminals under [daq], take any "
                "load off the output, and self-calibrate the device in NI MAX."
            )
        return f"The gain is {found['gain']:.4f}."

    def rest() -> str:
        aborted = _level_after_abort(rig, drive, waveform)
        levels = (
            f"{found['after'] * 1e3:+.1f} mV after a shot, {aborted * 1e3:+.1f} mV after an abort."
        )
        if max(abs(found["after"]), abs(aborted)) > MAX_REST_V:
            raise LabError(
                f"{levels} Do not connect the amplifier until the output returns to 0 V."
            )
        return levels

    return {
        "loopback": connection,
        "trigger alignment": alignment,
        "gain": gain,
        "return to 0 V": rest,
    }


def _compare(sent: Floats, heard: Floats) -> tuple[float, float, float]:
    """The lag in samples, the gain, and the correlation coefficient at that lag."""
    sent, heard, size = sent - sent.mean(), heard - heard.mean(), len(sent)
    products = np.fft.irfft(np.fft.rfft(heard) * np.fft.rfft(sent).conj(), size)
    best = int(np.abs(products).argmax())
    likeness = abs(products[best]) / (np.linalg.norm(sent) * np.linalg.norm(heard) + 1e-300)
    return (best + size // 2) % size - size // 2, products[best] / (sent @ sent), float(likeness)


def _level_after_abort(rig: Rig, drive: Drive, waveform: Floats) -> float:
    """Stop a shot while the output is high, where it would stay if nothing zeroed it."""
    high = np.append(np.full(len(waveform) // 2, drive.volts / 2), np.zeros(len(waveform) // 2))
    rig.coil.switching_on(drive)  # and closing the rig takes it from there
    timing = rig.instruments.daq.timing
    samples = round(len(waveform) * timing.rate_hz / timing.output_rate_hz)
    with closing(rig.instruments.daq.shot(samples, high)) as blocks:
        next(blocks)
    return float(rig.recorder.record(None, 0.1).volts()[:, 0].mean())
