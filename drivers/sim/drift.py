"""What moves the tension, and so the pitch, while a record is being taken.

    T = T₀ exp(2 · drift · t) + T_vacuum (1 − p / 1 atm) − E A α θ

θ is the wire's temperature above the room's. The collets hold the length, so a warm wire is slack:
on the default wire, one kelvin lowers the pitch by E A α / 2T = 1.2e-3.
"""

import math

from analysis.physics import ATMOSPHERE_PA, Wire
from drivers.sim.chamber import Chamber
from drivers.sim.troubles import Troubles

EXPANSION_PER_K = 12e-6  # of steel
SLACKEST = 0.01  # of the tension; the string's model has no meaning for a wire that hangs loose


class Drift:
    def __init__(self, troubles: Troubles, chamber: Chamber) -> None:
        self._troubles, self._chamber = troubles, chamber
        self.moves = any(
            (troubles.pitch_drift_per_s, troubles.pump_cooling_k, troubles.vacuum_tension_n)
        )

    def warming_k(self, time_s: float) -> float:
        """Air cools as it is pumped and warms as it is let in, and takes the wire with it."""
        recent = self._chamber.recent_change_pa(time_s) / ATMOSPHERE_PA
        return self._troubles.pump_cooling_k * recent

    def tension_n(self, wire: Wire, base_n: float, time_s: float) -> float:
        """The tension at that time of a wire that would otherwise have `base_n`."""
        if not self.moves:
            return base_n
        drifted_n = base_n * math.exp(2 * self._troubles.pitch_drift_per_s * time_s)
        vacuum = 1 - self._chamber.pressure_at(time_s) / ATMOSPHERE_PA
        strain = EXPANSION_PER_K * self.warming_k(time_s)
        thermal_n = wire.youngs_modulus_pa * wire.area_m2 * strain
        tension_n = drifted_n + self._troubles.vacuum_tension_n * vacuum - thermal_n
        return max(tension_n, SLACKEST * base_n)
