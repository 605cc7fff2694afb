"""Finding each resonance, following it, and aiming the drive at it."""

import math
from dataclasses import dataclass, replace

from analysis.physics import ATMOSPHERE_PA, angular_frequencies
from labapp.acquire.instruments.drive import Drive
from labapp.acquire.shot.probe import Prober
from labapp.acquire.shot.quick_fit import WINDOW_S, Response, quick_fit
from labapp.acquire.shot.search import (
    RINGING_M,
    all_sweeps,
    gentle_sweep,
    refuse_an_overtone,
    sweep_for,
)
from labapp.acquire.shot.tuning import Tuning
from labapp.errors import ModeNotExcited
from labapp.storage.run import Run

TEST_SHOTS = 10  # enough to climb to the highest voltage twice, with a sweep between
FIRST_SHARE, VOLTS_STEP = 0.125, 2.0  # of the highest voltage; and so four times the force
CLEAR_M = 1e-6  # a response this strong is not pulled by the hum beside it
STRAY = 0.006  # of its frequency: how far from the series a mode is looked for
NEIGHBOUR = 0.3  # of the fundamental: and never so far that it could be the next mode
ON_RESONANCE = 0.4  # cycles of slip during the drive, which cost a quarter of the amplitude
PHASE_DOUBT = 0.4  # what rang before a drive is carried through it to about this share of itself
ROOM_SHARE = 0.25  # of the detector's range, since the drive's harmonics ring other modes too
CLIPPED_GAIN = 1.5  # an overdriven detector shows less than there is
MISSED = 0.3  # a mode weaker than this share of what was expected was missed
# A drive meets what still rings at a random phase. So that the two never cancel, a mode that has
# kept this share of the amplitude wanted gets only a small push.
STILL_RINGING, SMALL_PUSH = 0.75, 0.2


@dataclass(frozen=True)
class Aim:
    drive: Drive
    expected_m: float

    def was_missed(self, response: Response) -> bool:
        return response.amplitude_m < MISSED * self.expected_m


class Tracker:
    def __init__(self, prober: Prober) -> None:
        self._prober, self._chamber = prober, prober.chamber
        self._settings, self._operator = prober.settings, prober.operator
        self._coil = prober.recorder.coil
        self._tuning: Tuning | None = None
        self.last_known_hz: float | None = None  # the fundamental, as an earlier program found it
        self._first_answer: tuple[Response, Drive] | None = None
        self._doubted = True
        self._room_m = math.inf

    @property
    def tuning(self) -> Tuning:
        return self._tuning or self.find_fundamental()

    @property
    def found(self) -> bool:
        return self._tuning is not None

    def doubt(self) -> None:
        """The pitch may have moved unseen, so find the fundamental again before the next aim."""
        self._doubted = True

    def expected_hz(self, modes: range) -> list[float]:
        """Where the modes should be, with no shot taken: by the nominal tension, until found."""
        if self._tuning:
            pressure_pa = self._chamber.last_pa or ATMOSPHERE_PA
            return [self._tuning.frequency_hz(mode, pressure_pa) for mode in modes]
        return list(angular_frequencies(self._settings.string.wire, modes) / (2 * math.pi))

    def decay_rate(self, mode: int) -> float:
        return self.tuning.decay_rate(mode, self._pressure_pa())

    def series(self) -> dict[str, float]:
        """What a run should record of the series, so that its modes can be numbered."""
        return {"fundamental_hz": self._hz(1), "inharmonicity": self.tuning.inharmonicity}

    def find_fundamental(self, must_answer: bool = False) -> Tuning:
        """`must_answer` proves that the drive works, even if the string is ringing already."""
        self._operator.tell("status", "Finding the fundamental")
        return self._sweep([*self._usual_sweep(must_answer), *self._all_sweeps()], must_answer)

    def check_drive(self) -> None:
        """Raises unless the string answers. It spares the coil, for use throughout an outage."""
        self._sweep(self._usual_sweep(must_answer=True) or self._all_sweeps(), must_answer=True)

    def aim(self, mode: int, amplitude_m: float, seconds: float) -> Aim:
        """The drive for that amplitude, within every limit."""
        tuning = self._tuning_with(mode, seconds)
        drive, pressure_pa = Drive(self._hz(mode), 0.0, seconds), self._pressure_pa()
        per_volt2 = tuning.gains[mode] * tuning.effective_s(mode, drive, pressure_pa)
        wanted_m = min(amplitude_m, ROOM_SHARE * self._room_m)
        ringing_m = tuning.ringing_m(mode, pressure_pa, self._operator.clock.seconds() + seconds)
        still_ringing = ringing_m > STILL_RINGING * wanted_m
        push_m = SMALL_PUSH * wanted_m if still_ringing else wanted_m
        volts = min(math.sqrt(push_m / per_volt2), self._coil.limits.max_v)
        expected_m = min(ringing_m, wanted_m) if still_ringing else per_volt2 * volts**2
        return Aim(replace(drive, volts=volts), expected_m)

    def wait_until_below(self, mode: int, amplitude_m: float, seconds: float) -> None:
        """Find the mode, and let it die down if it rings above that amplitude.

        A drive cannot weaken a mode, and both a larger shot and the search leave it ringing.
        """
        tuning = self._tuning_with(mode, seconds)
        ringing_m = tuning.ringing_m(mode, self._pressure_pa(), self._operator.clock.seconds())
        if ringing_m > amplitude_m:
            wait_s = math.log(ringing_m / amplitude_m) / self.decay_rate(mode)
            self._operator.tell("status", f"Waiting {wait_s:.0f} s for mode {mode} to die down")
            self._operator.wait(wait_s)

    def follow(self, mode: int, aim: Aim, run: Run) -> Response:
        """Take in what a shot showed."""
        drive, fundamental_hz = aim.drive, self._hz(1)
        reach_hz = min(1 / self._coherent_s(mode, drive), NEIGHBOUR * fundamental_hz)
        response = quick_fit(run, drive.frequency_hz, reach_hz, fundamental_hz)
        if aim.was_missed(response):
            self.tuning.forget(mode)
            self.doubt()
        else:
            decay_s = (len(run.samples) - run.info.drive_end_sample) / run.info.rate_hz
            self._learn(mode, response, decay_s)
            is_fresh = response.heard and response.gained_m > response.left_over_m
            if is_fresh and self._on_resonance(mode, drive, response):
                self._learn_gain(mode, drive, response.gained_m, response.overdriven)
        return response

    def _tuning_with(self, mode: int, seconds: float) -> Tuning:
        """Return the tuning, once it is up to date and knows how this mode answers a drive."""
        if self._doubted:
            self.find_fundamental()
        if mode not in self.tuning.gains:
            self._find_mode(mode, seconds)
        return self.tuning

    def _all_sweeps(self) -> list[Drive]:
        (centre_hz,) = self.expected_hz(range(1, 2))
        if not self.found and self.last_known_hz:
            centre_hz = self.last_known_hz
        return list(all_sweeps(centre_hz, self._coil.limits))

    def _usual_sweep(self, must_answer: bool) -> list[Drive]:
        """Empty until the string has been found."""
        if self._first_answer is None:
            return []
        now_s = self._operator.clock.seconds()
        to_outdo_m = self.tuning.ringing_m(1, self._pressure_pa(), now_s) if must_answer else 0.0
        return [gentle_sweep(*self._first_answer, self._hz(1), to_outdo_m, self._coil.limits)]

    def _sweep(self, sweeps: list[Drive], must_answer: bool) -> Tuning:
        pressure_pa = self._chamber.read()
        response, sweep = sweep_for(self._prober, sweeps, known=self.found and not must_answer)
        rang_at_s = self._operator.clock.seconds() - WINDOW_S
        if self._tuning is None:
            refuse_an_overtone(self._prober, response.frequency_hz, sweep)
            self._tuning = Tuning(
                self._settings.string.wire, self._settings.gas, response.frequency_hz, pressure_pa
            )
            self._first_answer = (response, sweep)
        self._tuning.learn(1, response, pressure_pa, rang_at_s)
        self._doubted = False
        self._operator.tell("status", f"The fundamental is at {response.frequency_hz:.3f} Hz")
        return self._tuning

    def _find_mode(self, mode: int, seconds: float) -> None:
        """A silent mode may mean that the pitch has moved, or that the amplifier was out."""
        for _ in range(2):
            if self._measure_gain(mode, seconds):
                return
            self.find_fundamental(must_answer=True)
        raise ModeNotExcited(
            f"Mode {mode} cannot be excited, although the string rings. It probably has "
            "a node at the coil or at the detector."
        )

    def _measure_gain(self, mode: int, seconds: float) -> bool:
        """Ever harder at the frequency expected, and as a last resort swept around it."""
        self._operator.tell("status", f"Finding mode {mode}")
        max_v = self._coil.limits.max_v
        volts, swept = FIRST_SHARE * max_v, False
        for _ in range(TEST_SHOTS):
            self._chamber.read()
            stray_hz = min(STRAY * self._hz(mode), NEIGHBOUR * self._hz(1))
            drive = Drive(self._hz(mode), volts, seconds, 2 * stray_hz if swept else 0.0)
            within_hz = max(stray_hz, self.decay_rate(mode) / math.pi)
            response = self._prober.test_shot(drive, within_hz, self._hz(1))
            answered = response.heard and (response.amplitude_m > CLEAR_M or volts == max_v)
            if not swept and self._on_resonance(mode, drive, response):
                if gained_m := _gained_m(response, answered, at_limit=volts == max_v):
                    self._learn(mode, response, WINDOW_S)
                    self._learn_gain(mode, drive, gained_m, response.overdriven)
                    return True
                answered = False  # so try harder
            if answered:
                self._learn(mode, response, WINDOW_S)
                volts, swept = FIRST_SHARE * max_v, False
            elif swept:
                return False
            else:
                volts, swept = min(VOLTS_STEP * volts, max_v), volts == max_v
        return False

    def _learn(self, mode: int, response: Response, since_s: float) -> None:
        rang_at_s = self._operator.clock.seconds() - since_s
        self.tuning.learn(mode, response, self._pressure_pa(), rang_at_s)
        # What rings already takes some of the room, but it dies away, so never all.
        self._room_m = max(response.room_m - response.busy_m, ROOM_SHARE * response.room_m)

    def _learn_gain(self, mode: int, drive: Drive, gained_m: float, overdriven: bool) -> None:
        effective_s = self.tuning.effective_s(mode, drive, self._pressure_pa())
        gain = gained_m / (drive.volts**2 * effective_s)
        self.tuning.gains[mode] = CLIPPED_GAIN * gain if overdriven else gain

    def _on_resonance(self, mode: int, drive: Drive, response: Response) -> bool:
        slip_hz = abs(response.frequency_hz - drive.frequency_hz)
        return slip_hz * self._coherent_s(mode, drive) <= ON_RESONANCE

    def _coherent_s(self, mode: int, drive: Drive) -> float:
        """How much of the drive the mode remembers: all of it, or its last two lifetimes."""
        return min(drive.seconds, 2 / self.decay_rate(mode))

    def _hz(self, mode: int) -> float:
        return self.tuning.frequency_hz(mode, self._pressure_pa())

    def _pressure_pa(self) -> float:
        return self._chamber.last_pa or self._chamber.read()


def _gained_m(response: Response, answered: bool, at_limit: bool) -> float | None:
    """What a test shot added to the mode, if that can be told."""
    is_clear = answered or response.gained_m > CLEAR_M
    if is_clear and response.gained_m > PHASE_DOUBT * response.left_over_m:
        return response.gained_m
    if at_limit and (answered or response.amplitude_m > RINGING_M):
        return response.amplitude_m + response.left_over_m  # the most, which overdrives nothing
    return None
