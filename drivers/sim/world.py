"""Everything physical in the simulated rig, shared by all its instruments."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import scipy  # its slow parts load on first use
from numpy.typing import NDArray

from analysis.physics import ROOM_K, GasName, Wire
from drivers.protocols import Floats
from drivers.sim.background import Background
from drivers.sim.chamber import LOWEST_PA, Chamber
from drivers.sim.clock import SimClock
from drivers.sim.dampers import Damper
from drivers.sim.detector import Detector, LinearSensor
from drivers.sim.drift import Drift
from drivers.sim.events import Event
from drivers.sim.faults import Faults
from drivers.sim.string import STRETCH, String
from drivers.sim.surroundings import Surroundings
from drivers.sim.troubles import Troubles

FORCE_N_V2 = 3e-4  # the coil attracts the wire as the square of its current
COIL_LAG_S = 20e-6  # L/R
PICKUP = (0.02, -0.015)  # volts in each detector per volt on the coil, through a slow filter
PICKUP_LAG_S = 2e-3
TRANSDUCER_N_V = 20.0
TRANSDUCER_OFFSET_N = 11.5  # it reads high, as the real one does
THERMOMETER_K_V = 100.0
COIL_QUIET_S = 0.01  # a drive above 50 Hz never pauses this long between its pulses
# The string is tuned again when either has moved by this share. Within a stretch it rings at the
# pitch it was tuned for, so the second bounds a step of phase: 1e-4 rad at 1 kHz and 100 kS/s.
RETUNE_PRESSURE = 1e-3
RETUNE_TENSION = 2e-5


class World:
    """`speed` is a multiple of real time; None runs as fast as it can. Positions are in lengths."""

    def __init__(
        self,
        wire: Wire | None = None,
        *,
        seed: int = 0,
        speed: float | None = None,
        creep_per_hour: float = 2e-4,
        support_loss: float = 0.02,
        friction_loss: float = 4e-6,
        leak_pa_s: float = 0.5,
        coil_position: float = 1 / 17,
        detector_position: float = 0.0645,
        troubles: Troubles | None = None,
        gas: GasName | None = None,
        temperature_k: float = ROOM_K,
        lowest_pa: float = LOWEST_PA,
        dampers: Sequence[Damper] = (),
        sensor: LinearSensor | None = None,
    ) -> None:
        troubles = troubles or Troubles()
        self.random = np.random.default_rng(seed)
        self.clock = SimClock(speed)
        self.faults = Faults(self.clock)
        self.chamber = Chamber(
            self.clock, leak_pa_s, partial(self.faults.strikes, "chamber-vented"), lowest_pa
        )
        self.detector = Detector(troubles.detector_residual)
        self.sensor = sensor
        if troubles.detector_dies_after_s is not None:
            self.faults.inject("detector-dead", after_s=troubles.detector_dies_after_s)
        self.string = String(
            wire or Wire(),
            support_loss,
            friction_loss,
            coil_position,
            detector_position,
            whirling=troubles.whirling,
            damping_per_m2=troubles.damping_per_um2 * 1e12,
            gas=gas,
            temperature_k=temperature_k,
            dampers=dampers,
            reads_velocity=sensor is not None and sensor.reads_velocity,
        )
        self.surroundings = Surroundings(troubles, seed, self.string)
        self._drift = Drift(troubles, self.chamber)
        self.creep_per_hour = creep_per_hour
        self.coil_v = 0.0  # like a real output, it holds its last value
        self._time_s = 0.0  # up to which the string has been moved
        self._sampling: tuple[float, float] | None = None
        self._released: tuple[float, float] | None = None  # pressure and tension, if they drift

    @property
    def events(self) -> list[Event]:
        """The gaps, spikes, thumps and knocks of the last recording, in order of time."""
        return self.surroundings.events

    def true_eigenvalues(self) -> NDArray[np.complex128]:
        """Row n − 1 holds mode n's two polarisations, at small amplitude, as of the last shot.

        A pitch that drifts is taken where the drive ended or, with no drive, the record began.
        """
        if self._released is None:
            return self.string.eigenvalues(self.chamber.pressure_pa)
        return self.string.eigenvalues(*self._released)

    def slow_volts(self, channel: str) -> float:
        """The other inputs: ai2 is 20 N/V of tension, ai3 10 mV/K, ai4 a gauge of 10 V/atm."""
        now = self.clock.seconds()
        tension_n = self._drift.tension_n(self.string.wire, self._crept_n(now), now)
        inputs = {
            "ai2": 0.0
            if self.string.broken
            else (tension_n + TRANSDUCER_OFFSET_N) / TRANSDUCER_N_V,
            "ai3": (self.string.temperature_k + self._drift.warming_k(now)) / THERMOMETER_K_V,
            "ai4": self.chamber.pressure_pa / 10132.5,
        }
        return inputs.get(channel, 0.0) + 2e-5 * self.random.standard_normal()

    def begin(self, rate_hz: float, skew_s: float) -> None:
        """Catch up with the clock before a recording. Creep is held still through each one."""
        now = self.clock.seconds()
        pause_s = max(now - self._time_s, 0)
        self.string.rest(pause_s)
        self.surroundings.begin(pause_s, rate_hz)
        self._time_s, self._base_n = now, self._crept_n(now)
        self.string.tension_n = self._tension_n(now)
        self._note_release(now)
        if self._sampling != (rate_hz, skew_s):
            self._background = Background(self.random, rate_hz, skew_s)
        self._sampling = (rate_hz, skew_s)
        self._lags = {COIL_LAG_S: np.zeros(1), PICKUP_LAG_S: np.zeros(1)}
        self._tuned_pa = self._coil_off_s = np.inf

    def advance(self, coil_v: Floats) -> Floats:
        """Put these voltages on the coil, one a sample. Returns the detectors' (n, 2) volts."""
        assert self._sampling is not None, "call begin() first"
        rate_hz, count = self._sampling[0], len(coil_v)
        self._keep_tuned(*self._sampling)
        self.string.broken |= self.faults.strikes("string-broken")
        self.coil_v = float(coil_v[-1])

        padded = np.pad(coil_v, (0, -count % STRETCH), mode="edge")
        if self.faults.strikes("amplifier-off"):
            padded = np.zeros_like(padded)
        force_n = FORCE_N_V2 * self._lagged(padded, COIL_LAG_S, rate_hz) ** 2
        coil_off_s = self._follow_coil(padded, rate_hz)
        disturbance = self.surroundings.advance(self._time_s, len(padded), coil_off_s)
        tensions_n = self._tensions_n(len(padded), rate_hz)
        readings = self.string.advance(force_n, tensions_n, disturbance.kicks_m)
        if disturbance.motion_m is not None:
            motion = disturbance.motion_m
            if self.string.reads_velocity:
                motion = np.gradient(motion, 1 / rate_hz, axis=1)
            readings += np.tile(motion, (2, 1))
        volts = self._detect(readings, self._lagged(padded, PICKUP_LAG_S, rate_hz))
        if disturbance.volts is not None:
            volts += disturbance.volts

        self._time_s += len(padded) / rate_hz
        self.clock.sleep(max(self._time_s - self.clock.seconds(), 0))
        return volts.T[:count]

    def _detect(self, readings: NDArray[np.float32], pickup_v: Floats) -> Floats:
        """(2, n) volts, from x and y at the moments when each channel is sampled."""
        volts = self._background.volts(self._time_s, len(pickup_v))
        alive = (0,) if self.faults.strikes("detector-dead") else (0, 1)
        for channel in alive:
            x, y = readings[2 * channel], readings[2 * channel + 1]
            volts[channel] += (self.sensor or self.detector).volts(channel, x, y)
            volts[channel] += PICKUP[channel] * pickup_v
        return volts

    def _keep_tuned(self, rate_hz: float, skew_s: float) -> None:
        pressure_pa, tension_n = self.chamber.pressure_pa, self._tension_n(self._time_s)
        if (
            abs(pressure_pa - self._tuned_pa) > RETUNE_PRESSURE * pressure_pa
            or abs(tension_n - self.string.tension_n) > RETUNE_TENSION * tension_n
        ):
            self.string.tension_n, self._tuned_pa = tension_n, pressure_pa
            self.string.tune(pressure_pa, rate_hz, skew_s)

    def _follow_coil(self, coil_v: Floats, rate_hz: float) -> list[float]:
        """The time at which the drive proves to have ended, if that is in this block."""
        if coil_v.any():
            last_on_s = self._time_s + np.flatnonzero(coil_v)[-1] / rate_hz
            self._note_release(last_on_s)
            self._coil_off_s = last_on_s + COIL_QUIET_S
        if self._coil_off_s >= self._time_s + len(coil_v) / rate_hz:
            return []
        off_s, self._coil_off_s = self._coil_off_s, np.inf
        return [off_s]

    def _note_release(self, time_s: float) -> None:
        if self._drift.moves:
            self._released = (self.chamber.pressure_at(time_s), self._tension_n(time_s))

    def _tensions_n(self, count: int, rate_hz: float) -> Floats | None:
        """In the middle of each stretch of the next block, if the tension moves at all."""
        if not self._drift.moves:
            return None
        ends_n = [self._tension_n(self._time_s + sample / rate_hz) for sample in (0, count)]
        return np.interp(np.arange(STRETCH / 2, count, STRETCH), (0, count), ends_n)

    def _tension_n(self, time_s: float) -> float:
        return self._drift.tension_n(self.string.wire, self._base_n, time_s)

    def _crept_n(self, time_s: float) -> float:
        return self.string.wire.tension_n * (1 - self.creep_per_hour) ** (time_s / 3600)

    def _lagged(self, volts: Floats, lag_s: float, rate_hz: float) -> Floats:
        state = self._lags[lag_s]
        if abs(state[0]) < 1e-12 and not volts.any():
            return volts
        keep = np.exp(-1 / (lag_s * rate_hz))
        result, state[:] = scipy.signal.lfilter([1 - keep], [1, -keep], volts, zi=state)
        return np.where(np.abs(result) < 1e-9, 0, result)
