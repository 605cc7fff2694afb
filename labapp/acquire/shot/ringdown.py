"""A good ring-down of one mode: aim, shoot, check, and retake a bounded number of times."""

from dataclasses import dataclass

from analysis import Mode
from labapp.acquire.instruments.chamber import Target
from labapp.acquire.shot.detector import NOMINAL_V_PER_M, has_a_scale
from labapp.acquire.shot.probe import BACK_IN_RANGE, Prober
from labapp.acquire.shot.quick_fit import Response
from labapp.acquire.shot.resonance import MISSED, Aim, Tracker
from labapp.acquire.shot.take import Keep, take_shot
from labapp.errors import describe
from labapp.pipeline.fitting import fit_run
from labapp.settings.sequence import Sequence
from labapp.storage.run import Run

# Under white noise, what a record tells of the decay rate for each second of the rig's time peaks
# near two lifetimes.
LIFETIMES = 2.0
SHORTEST_AUTO_S = 1.0
TOO_HARD = 2.0  # times the amplitude asked for. Damping that depends on it is then fourfold
WAS_MISSED, WAS_TOO_HARD = "was missed", "was driven too hard"


@dataclass(frozen=True)
class RingDown:
    run: Run
    problem: str = ""  # why it would have been taken again, had a retake been left


def record_length_s(sequence: Sequence, decay_rate: float) -> float:
    if sequence.record_s != "auto":
        return sequence.record_s
    return min(max(round(LIFETIMES / decay_rate, 1), SHORTEST_AUTO_S), sequence.max_record_s)


def ring_down(
    prober: Prober,
    tracker: Tracker,
    mode: int,
    amplitude_um: float,
    sequence: Sequence,
    keep: Keep,
    pressure_set_pa: float | None,
    target: Target | None = None,
) -> RingDown:
    """The last take. Every take, good or bad, goes to `keep` before it is checked."""
    operator, amplitude_m = prober.operator, amplitude_um * 1e-6
    for left in range(sequence.retakes, -1, -1):
        if sequence.lists_amplitudes:
            tracker.wait_until_below(mode, amplitude_m, sequence.drive_s)
        aim = tracker.aim(mode, amplitude_m, sequence.drive_s)
        drive = aim.drive
        operator.tell("status", f"Mode {mode}: {drive.volts:.2f} V at {drive.frequency_hz:.3f} Hz")
        run = take_shot(
            prober.recorder,
            prober.chamber,
            drive,
            record_length_s(sequence, tracker.decay_rate(mode)),
            keep,
            target=target,
            tolerance=sequence.steady.tolerance,
            driven_mode=mode,
            amplitude_set_m=amplitude_m,
            note=sequence.note,
            pressure_set_pa=pressure_set_pa,
            **tracker.series(),
        )
        try:
            response = tracker.follow(mode, aim, run)
            problem = _problem(run, aim, response, amplitude_m)
        except Exception as error:  # the record is safe, and can be fitted another day
            operator.tell("warning", f"Mode {mode} was recorded but not checked: {describe(error)}")
            return RingDown(run, "could not be checked")
        if not problem:
            if max(response.amplitude_m, aim.expected_m) < MISSED * amplitude_m:
                factor, unit = (1e6, "µm") if has_a_scale(run) else (1e3 * NOMINAL_V_PER_M, "mV")
                reached = (
                    f"{response.amplitude_m * factor:.2g} of the {amplitude_m * factor:g} {unit}"
                )
                operator.tell("warning", f"Mode {mode} reaches only {reached} within the limits.")
            break
        prober.recover_from(response)
        if problem == WAS_TOO_HARD and left:
            prober.wait_for_quiet(BACK_IN_RANGE)
        if problem == WAS_MISSED and not left:
            tracker.find_fundamental(must_answer=True)  # or it is an outage, and no bad take
        outcome = "Taking it again." if left else "No retakes are left, so it is kept as it is."
        operator.tell("warning", f"Mode {mode} {problem}. {outcome}")
    return RingDown(run, problem)


def driven_mode(run: Run) -> Mode | None:
    """As `labapp analyze` will fit it."""
    return next(iter(fit_run(run).own_modes), None)


def _problem(run: Run, aim: Aim, response: Response, wanted_m: float) -> str:
    if response.overdriven:
        return "overdrove the detector"
    if aim.was_missed(response):
        return WAS_MISSED
    if min(response.gained_m, response.amplitude_m) > TOO_HARD * max(
        wanted_m, response.left_over_m
    ):
        return WAS_TOO_HARD
    if response.left_range:  # a spike, which does no harm if the fit leaves it out
        mode = driven_mode(run)
        if mode is None or {"clipped", "outside_calibration"} & set(mode.flags):
            return "was spoilt by samples beyond the detector's range"
    return ""
