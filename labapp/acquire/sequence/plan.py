"""A sequence spelt out as steps, with the time and the disk space they need."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count, product

from analysis.physics import angular_frequencies, eigenvalues
from drivers import Timing
from labapp.acquire.instruments.chamber import Target, require_stated
from labapp.acquire.instruments.drive import LEAD_S, SAMPLES_A_CYCLE, Drive
from labapp.acquire.instruments.instruments import bytes_a_second, slowest_rate_hz
from labapp.acquire.shot.quick_fit import WINDOW_S
from labapp.acquire.shot.ringdown import record_length_s
from labapp.errors import LabError
from labapp.settings.rig import NONE, RigSettings
from labapp.settings.sequence import MAX_SHOTS, Sequence

OVERHEAD_S = 0.4  # between shots: the gauge, saving, and the quick fit
OVERHEAD_BYTES = 25_000  # of a run file
PITCH_DOUBT = 1.06  # the tension may be a tenth above what the rig file says
LEAK = "leak"


@dataclass(frozen=True)
class Step:
    number: int
    stage: int  # which pressure of the list; in a leak-up, which round of the modes
    pressure_pa: float | None  # None in a leak-up
    mode: int | None  # None for a background record
    repeat: int
    record_s: float  # for "auto", by the gas's damping alone, and so the most
    seconds: float
    size_bytes: int
    amplitude_um: float | None  # None for a background record
    names_amplitude: bool  # whether its label does, as when the sequence lists amplitudes

    @property
    def label(self) -> str:
        """What it measures, in the same words whatever else the sequence holds."""
        where = LEAK if self.pressure_pa is None else f"{self.pressure_pa / 100:.4g}mbar"
        if self.mode is None:
            return f"{where}_background"
        amplitude = f"_{self.amplitude_um:g}um" if self.names_amplitude else ""
        return f"{where}_mode{self.mode:02d}{amplitude}_{self.repeat}"

    @property
    def name(self) -> str:
        """Of its run file."""
        return f"{self.number:05d}_{self.label}.h5"


@dataclass(frozen=True)
class Plan:
    """With a precision, or for a leak-up, the most that it could take."""

    steps: tuple[Step, ...]
    seconds: float  # without the pumping, which nothing here can know


def size_bytes(steps: Iterable[Step]) -> int:
    return sum(step.size_bytes for step in steps)


def on_this_rig(sequence: Sequence, rig: RigSettings) -> Sequence:
    """With the stated pressure of a rig that has no gauge, if it names none itself."""
    if sequence.pressures:
        return sequence
    if rig.gauge.driver != NONE:
        raise LabError(
            'The sequence needs pressures, such as ["1 atm", "8 mbar"]. Only for a rig with no '
            "gauge can they be left out."
        )
    return sequence.model_copy(update={"pressures": [rig.gauge.pressure]})


def make_plan(sequence: Sequence, rig: RigSettings, timing: Timing | None = None) -> Plan:
    """Also refuses a sequence that this rig cannot run, before anything is touched."""
    _check(sequence, rig, slowest_rate_hz(rig, timing))
    limit_s = sequence.leak_hours * 3600 if sequence.stepping == LEAK else math.inf
    steps = within(all_steps(sequence, rig, timing), limit_s)
    test_shots = len(sequence.modes) + 2 * len(sequence.pressures)
    finding_s = test_shots * (sequence.drive_s + 2 * WINDOW_S + OVERHEAD_S)
    holding_s = 0 if rig.gauge.driver == NONE else len(sequence.pressures) * sequence.steady.hold_s
    return Plan(tuple(steps), sum(step.seconds for step in steps) + finding_s + holding_s)


def all_steps(sequence: Sequence, rig: RigSettings, timing: Timing | None) -> Iterator[Step]:
    """In order. A leak-up's rounds go on far past its hours, which the clock has to end."""
    leaking, numbers = sequence.stepping == LEAK, count(1)
    repeats = range(1, sequence.repeats + 1)
    shots = list(product(sequence.modes, sequence.amplitudes_um, repeats))
    pressures: list[float | None] = list(sequence.pressures)
    if leaking:
        shortest_s = sequence.drive_s + sequence.wait_s
        most = min(sequence.leak_hours * 3600 / shortest_s, MAX_SHOTS)
        pressures = [None] * math.ceil(most / len(shots))
    lengths_s = {
        pressure_pa: _record_lengths_s(sequence, rig, pressure_pa or sequence.pressures[0])
        for pressure_pa in set(pressures)
    }
    for stage, pressure_pa in enumerate(pressures):
        at_rest = [(None, None, 0)] if sequence.background and not (leaking and stage) else []
        for mode, amplitude_um, repeat in [*at_rest, *shots]:
            record_s = lengths_s[pressure_pa][mode]
            whole_s = LEAD_S + sequence.drive_s + rig.coil.settle_s + record_s
            duty_s = sequence.drive_s / rig.coil.max_duty
            seconds = max(whole_s + sequence.wait_s + OVERHEAD_S, duty_s)
            size = round(whole_s * bytes_a_second(rig, timing)) + OVERHEAD_BYTES
            yield Step(
                number=next(numbers),
                stage=stage,
                pressure_pa=pressure_pa,
                mode=mode,
                repeat=repeat,
                record_s=record_s,
                seconds=seconds,
                size_bytes=size,
                amplitude_um=amplitude_um,
                names_amplitude=mode is not None and sequence.lists_amplitudes,
            )


def within(steps: Iterable[Step], seconds: float) -> list[Step]:
    """Those that should begin in that time."""
    chosen = []
    for step in steps:
        if seconds <= 0:
            break
        chosen.append(step)
        seconds -= step.seconds
    return chosen


def _record_lengths_s(
    sequence: Sequence, rig: RigSettings, pressure_pa: float
) -> dict[int | None, float]:
    """By mode. A background is as long as the longest, so that it resolves the same lines."""
    gas = rig.gas.at(pressure_pa)
    rates = -eigenvalues(rig.string.wire, gas, sequence.modes, damping="rarefied").real
    lengths_s: dict[int | None, float] = {
        mode: record_length_s(sequence, float(rate))
        for mode, rate in zip(sequence.modes, rates, strict=True)
    }
    return lengths_s | {None: max(lengths_s.values())}


def _check(sequence: Sequence, rig: RigSettings, rate_hz: float) -> None:
    if rig.gauge.driver == NONE:
        for pressure_pa in sequence.pressures:
            require_stated(rig.gauge.pressure or 0.0, Target(pressure_pa, sequence.steady))
    if sequence.stepping == "controller" and rig.controller.driver == "none":
        raise LabError('The sequence has stepping = "controller", but the rig has no [controller].')
    if sequence.stepping == LEAK and rig.gauge.driver in ("manual", NONE):
        raise LabError("A leak-up needs a gauge that labapp can read. Set [gauge] in the rig file.")
    highest = max(sequence.modes)
    highest_hz = PITCH_DOUBT * angular_frequencies(rig.string.wire, [highest])[0] / (2 * math.pi)
    if highest_hz > rate_hz / SAMPLES_A_CYCLE:
        raise LabError(
            f"Mode {highest} may lie at {highest_hz:.0f} Hz, above a quarter of the sample rate, "
            f"{rate_hz:g} S/s. Leave it out, or raise rate_hz under [daq]."
        )
    Drive(highest_hz, 0, sequence.drive_s).check(rig.coil, rate_hz)
