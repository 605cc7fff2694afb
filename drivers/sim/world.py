"""Everything physical in the simulated rig, shared by all its instruments."""

import numpy as np
import scipy  # its slow parts load on first use
from numpy.typing import NDArray

from analysis.physics import Wire
from drivers.protocols import Floats
from drivers.sim.background import Background
from drivers.sim.chamber import Chamber
from drivers.sim.clock import SimClock
from drivers.sim.detector import Detector
from drivers.sim.faults import Faults
from drivers.sim.string import STRETCH, String

FORCE_N_V2 = 3e-4  # the coil attracts the wire as the square of its current
COIL_LAG_S = 20e-6  # L/R
PICKUP = (0.02, -0.015)  # volts in each detector per volt on the coil, through a slow filter
PICKUP_LAG_S = 2e-3
TRANSDUCER_N_V = 20.0
TRANSDUCER_OFFSET_N = 11.5  # it reads high, as the real one does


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
    ) -> None:
        self.random = np.random.default_rng(seed)
        self.clock = SimClock(speed)
        self.faults = Faults(self.clock)
        self.chamber = Chamber(self.clock, leak_pa_s)
        self.detector = Detector()
        self.string = String(
            wire or Wire(), support_loss, friction_loss, coil_position, detector_position
        )
        self.creep_per_hour = creep_per_hour
        self.coil_v = 0.0  # like a real output, it holds its last value
        self._time_s = 0.0  # up to which the string has been moved
        self._sampling: tuple[float, float] | None = None

    def true_eigenvalues(self) -> NDArray[np.complex128]:
        """Row n − 1 holds mode n's two polarisations, at small amplitude, as of the last shot."""
        return self.string.eigenvalues(self.chamber.pressure_pa)

    def slow_volts(self, channel: str) -> float:
        """The other inputs: ai2 is 20 N/V of tension, ai3 10 mV/K, ai4 a gauge of 10 V/atm."""
        tension_n = 0.0 if self.string.broken else self._tension_now_n() + TRANSDUCER_OFFSET_N
        inputs = {
            "ai2": tension_n / TRANSDUCER_N_V,
            "ai3": 2.9315,
            "ai4": self.chamber.pressure_pa / 10132.5,
        }
        return inputs.get(channel, 0.0) + 2e-5 * self.random.standard_normal()

    def begin(self, rate_hz: float, skew_s: float) -> None:
        """Catch up with the clock before a recording. The tension is held through each one."""
        now = self.clock.seconds()
        self.string.rest(max(now - self._time_s, 0))
        self._time_s = now
        self.string.tension_n = self._tension_now_n()
        if self._sampling != (rate_hz, skew_s):
            self._background = Background(self.random, rate_hz, skew_s)
        self._sampling = (rate_hz, skew_s)
        self._lags = {COIL_LAG_S: np.zeros(1), PICKUP_LAG_S: np.zeros(1)}
        self._tuned_pa = np.inf

    def advance(self, coil_v: Floats) -> Floats:
        """Put these voltages on the coil, one a sample. Returns the detectors' (n, 2) volts."""
        assert self._sampling is not None, "call begin() first"
        rate_hz, count = self._sampling[0], len(coil_v)
        pressure_pa = self.chamber.pressure_pa
        if abs(pressure_pa - self._tuned_pa) > 1e-3 * pressure_pa:
            self.string.tune(pressure_pa, *self._sampling)
            self._tuned_pa = pressure_pa
        self.string.broken |= self.faults.strikes("string-broken")
        self.coil_v = float(coil_v[-1])

        padded = np.pad(coil_v, (0, -count % STRETCH), mode="edge")
        force_n = FORCE_N_V2 * self._lagged(padded, COIL_LAG_S, rate_hz) ** 2
        x, y, x_late, y_late = self.string.advance(force_n)
        volts = self._background.volts(self._time_s, len(padded))
        volts[0] += self.detector.volts(0, x, y)
        volts[1] += self.detector.volts(1, x_late, y_late)
        volts += np.outer(PICKUP, self._lagged(padded, PICKUP_LAG_S, rate_hz))

        self._time_s += len(padded) / rate_hz
        self.clock.sleep(max(self._time_s - self.clock.seconds(), 0))
        return volts.T[:count]

    def _tension_now_n(self) -> float:
        hours = self.clock.seconds() / 3600
        return self.string.wire.tension_n * (1 - self.creep_per_hour) ** hours

    def _lagged(self, volts: Floats, lag_s: float, rate_hz: float) -> Floats:
        state = self._lags[lag_s]
        if abs(state[0]) < 1e-12 and not volts.any():
            return volts
        keep = np.exp(-1 / (lag_s * rate_hz))
        result, state[:] = scipy.signal.lfilter([1 - keep], [1, -keep], volts, zi=state)
        return np.where(np.abs(result) < 1e-9, 0, result)
