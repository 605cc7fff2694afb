"""The simulated rig: one seeded physical world behind the same Protocols as the real one."""

from drivers.sim.dampers import Damper
from drivers.sim.daq import SimDaq
from drivers.sim.detector import LinearSensor
from drivers.sim.faults import Fault
from drivers.sim.pressure import SimController, SimGauge
from drivers.sim.troubles import Troubles
from drivers.sim.world import World

__all__ = [
    "Damper",
    "Fault",
    "LinearSensor",
    "SimController",
    "SimDaq",
    "SimGauge",
    "Troubles",
    "World",
]
