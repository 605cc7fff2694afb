"""Sweeping the drive to find the fundamental.

A slow sweep gives a heavy string of high Q time to build up. A string of low Q has died away by the
end of one, so a quick sweep follows.
"""

import math
from collections.abc import Iterator

import numpy as np

from labapp.acquire.instruments.drive import Drive
from labapp.acquire.shot.probe import Prober
from labapp.acquire.shot.quick_fit import Response
from labapp.errors import LabError, StringBroken
from labapp.settings.rig import CoilSettings

NARROW, WIDE = 0.065, 0.12  # of the frequency, to each side; 10 % in tension is 5 % in pitch
SLOW_S = 2.0
QUICK_CYCLES = 30  # one lifetime at a Q of 100
# Shares of the highest voltage; each triples the force. The last is repeated, because a drive
# meets a string that still rings at a random phase, and only half the time adds to it.
STRENGTHS = (0.35, 0.6, 1.0)
REPEATS = 2
PIECES = 6  # the most that a quick sweep can give comes from a part of the range at a time
RINGING_M = 2e-6  # a tone this strong, just where a mode should be, is that mode and no line
GENTLE_M = 1.5e-6  # enough to find the fundamental again, and little beside a shot
FOLLOWED = 0.02  # of the pitch, to each side: more than it moves during an outage
SAME_PITCH = 0.01  # more than creep, pumping and temperature move it, and than stiffness does


def sweep_for(prober: Prober, sweeps: list[Drive], known: bool) -> tuple[Response, Drive]:
    """The answer to the first sweep that gets one, and that sweep.

    If the pitch is `known`, a string that still rings there need not answer.
    """
    centre_hz = sweeps[0].frequency_hz
    for drive in sweeps:
        response = prober.test_shot(drive, drive.sweep_hz / 2, drive.frequency_hz)
        in_place = abs(response.frequency_hz / centre_hz - 1) < SAME_PITCH
        if response.heard or (known and in_place and response.amplitude_m > RINGING_M):
            return response, drive
    raise StringBroken(
        f"Nothing answers the drive within {100 * WIDE:g} % of {centre_hz:.1f} Hz. The coil's "
        "amplifier is off, the string has broken, or [string] in the rig file is wrong."
    )


def refuse_an_overtone(prober: Prober, found_hz: float, sweep: Drive) -> None:
    """If this is mode n, then 1/n of its frequency rings too, and so does the next mode up."""

    def rings(frequency_hz: float, fundamental_hz: float) -> bool:
        within_hz = 2 * SAME_PITCH * frequency_hz
        if frequency_hz + within_hz > prober.recorder.coil.highest_hz:
            return False
        drive = Drive(frequency_hz, sweep.volts, sweep.seconds, 2 * within_hz)
        response = prober.test_shot(drive, within_hz, fundamental_hz)
        return response.heard and abs(response.frequency_hz - frequency_hz) < within_hz

    for mode in (2, 3):  # which find modes 4 and 6 out too
        lowest_hz = found_hz / mode
        others = (mode + 1, 2 * mode + 1)  # two, since one may have a node at the coil
        if rings(lowest_hz, lowest_hz) and any(rings(n * lowest_hz, lowest_hz) for n in others):
            hint = " Is diameter_m the radius?" if mode == 2 else ""
            raise LabError(
                f"The resonance at {found_hz:.1f} Hz is mode {mode}, not the fundamental: the "
                f"string also rings at {lowest_hz:.1f} Hz. Mend [string] in the rig file.{hint}"
            )


def all_sweeps(centre_hz: float, coil: CoilSettings) -> Iterator[Drive]:
    """Ever harder and wider."""
    slow_s = min(SLOW_S, coil.max_on_s)
    quick_s = min(QUICK_CYCLES / centre_hz, slow_s)
    for strength in STRENGTHS:
        width_hz = 2 * centre_hz * (NARROW if strength == STRENGTHS[0] else WIDE)
        for seconds in (slow_s, quick_s):
            yield Drive(centre_hz, strength * coil.max_v, seconds, width_hz)
    step = 2 * WIDE / PIECES
    for offset in np.linspace(-WIDE + step / 2, WIDE - step / 2, PIECES):
        yield Drive(centre_hz * (1 + float(offset)), coil.max_v, quick_s, step * centre_hz)
    for _ in range(REPEATS):
        yield Drive(centre_hz, coil.max_v, slow_s, 2 * centre_hz * NARROW)


def gentle_sweep(
    answer: Response, first: Drive, centre_hz: float, to_outdo_m: float, coil: CoilSettings
) -> Drive:
    """Like the first that got an answer, but narrow, and just strong enough to be heard."""
    width_hz = 2 * FOLLOWED * centre_hz
    at_first_volts_m = answer.gained_m * math.sqrt(first.sweep_hz / width_hz)
    volts = first.volts * math.sqrt((GENTLE_M + to_outdo_m) / at_first_volts_m)
    return Drive(centre_hz, min(volts, coil.max_v), first.seconds, width_hz)
