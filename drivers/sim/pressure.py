"""The simulated gauge and pressure controller."""

from drivers.errors import GaugeError
from drivers.sim.world import World

GAUGE_NOISE = 5e-4  # of the reading


class SimGauge:
    identity = "simulated gauge"

    def __init__(self, world: World) -> None:
        self._world = world
        self._random = world.random.spawn(1)[0]
        self.closed = False

    def read_pa(self) -> float:
        world = self._world
        world.clock.sleep(0.02)
        if world.faults.strikes("gauge-silent"):
            raise GaugeError("The simulated gauge does not answer. Check its cable and power.")
        if world.faults.strikes("gauge-garbled"):
            raise GaugeError("The simulated gauge's reply is garbled. Check its cable.")
        return world.chamber.pressure_pa * (1 + GAUGE_NOISE * self._random.standard_normal())

    def close(self) -> None:
        self.closed = True


class SimController:
    identity = "simulated controller"

    def __init__(self, world: World) -> None:
        self._world = world
        self.closed = False

    def set_pressure(self, pressure_pa: float) -> None:
        self._world.chamber.go_to(pressure_pa)

    def close_valves(self) -> None:
        self._world.chamber.seal()

    def close(self) -> None:
        self.closed = True
