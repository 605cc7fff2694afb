"""No gauge at all: a string in open air, at a pressure that the rig file states."""

from dataclasses import dataclass


@dataclass(frozen=True)
class StatedPressure:
    pressure_pa: float
    identity = "none: the pressure was stated, not measured"

    def read_pa(self) -> float:
        return self.pressure_pa

    def close(self) -> None:
        """There is nothing to let go of."""
