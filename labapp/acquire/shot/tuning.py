"""What is known of the resonances: where each is, how it decays, and how hard to drive it.

A frequency is the model's, which carries the stiffness and the gas, times a drift that all modes
share as the tension creeps, times a fixed offset for each mode.
"""

import math

import numpy as np

from analysis.physics import Wire, eigenvalues, tension_for
from labapp.acquire.instruments.drive import Drive
from labapp.acquire.shot.quick_fit import Response
from labapp.settings.physics import GasSettings

OFFSET_SD = 2e-4  # how far a single mode may stray from the series


class Tuning:
    def __init__(
        self, nominal: Wire, gas: GasSettings, fundamental_hz: float, pressure_pa: float
    ) -> None:
        self._wire, self._gas = tension_for(nominal, fundamental_hz), gas
        self._offsets = {1: 1.0}
        self._drift = 1.0
        self.gains: dict[int, float] = {}  # amplitude per volt² and second of resonant drive
        self._losses: dict[int, float] = {}  # each decay rate beyond the gas's
        self._rung: dict[int, tuple[float, float]] = {}  # the last amplitude, and when that was
        self._learn_frequency(1, fundamental_hz, pressure_pa)

    def frequency_hz(self, mode: int, pressure_pa: float) -> float:
        level, slope = self._trend()
        offset = self._offsets.get(mode, level + slope * mode**2)
        return self._model(mode, pressure_pa).imag / (2 * np.pi) * self._drift * offset

    @property
    def inharmonicity(self) -> float:
        return max(self._wire.inharmonicity + 2 * self._trend()[1], 0.0)

    def decay_rate(self, mode: int, pressure_pa: float) -> float:
        """The gas's, and the mode's other losses. A new mode is taken to have the usual ones."""
        usual = float(np.median(list(self._losses.values()))) if self._losses else 0.0
        return -self._model(mode, pressure_pa).real + self._losses.get(mode, usual)

    def ringing_m(self, mode: int, pressure_pa: float, time_s: float) -> float:
        """What will be left of the mode's last shot."""
        amplitude_m, rang_at_s = self._rung.get(mode, (0.0, time_s))
        return amplitude_m * math.exp(-self.decay_rate(mode, pressure_pa) * (time_s - rang_at_s))

    def learn(self, mode: int, response: Response, pressure_pa: float, rang_at_s: float) -> None:
        self._learn_frequency(mode, response.frequency_hz, pressure_pa)
        self._rung[mode] = (response.amplitude_m, rang_at_s)
        if response.decay_rate is not None:
            self._losses[mode] = max(response.decay_rate + self._model(mode, pressure_pa).real, 0)

    def forget(self, mode: int) -> None:
        """A mode that was missed has to be found again."""
        self.gains.pop(mode, None)
        self._rung.pop(mode, None)

    def _learn_frequency(self, mode: int, frequency_hz: float, pressure_pa: float) -> None:
        ratio = frequency_hz * 2 * np.pi / self._model(mode, pressure_pa).imag
        if mode in self._offsets:
            self._drift = ratio / self._offsets[mode]
        else:
            self._offsets[mode] = ratio / self._drift

    def effective_s(self, mode: int, drive: Drive, pressure_pa: float) -> float:
        """How long an undamped mode, driven right on resonance, would need to grow as much."""
        detuning = 2 * np.pi * (self.frequency_hz(mode, pressure_pa) - drive.frequency_hz)
        rate = complex(-self.decay_rate(mode, pressure_pa), detuning)
        return float(abs(np.expm1(rate * drive.seconds) / rate))

    def _model(self, mode: int, pressure_pa: float) -> complex:
        gas = self._gas.at(pressure_pa)
        return complex(eigenvalues(self._wire, gas, [mode], damping="rarefied")[0])

    def _trend(self) -> tuple[float, float]:
        """The offsets as a straight line in n², held near level until high modes say otherwise."""
        rows = [[1.0, n**2] for n in self._offsets]
        prior = [0.0, OFFSET_SD / (0.25 * self._wire.inharmonicity)]
        level, slope = np.linalg.lstsq(np.array([*rows, prior]), [*self._offsets.values(), 0])[0]
        return float(level), float(slope)
