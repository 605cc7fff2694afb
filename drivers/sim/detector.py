"""The photodetectors: a quartic response with cross-talk, on a micrometer stand."""

import numpy as np

from drivers.protocols import Floats

UNIT_M = 100e-6
# Volts against position in units of 100 µm: own¹ … own⁴, other, own·other. Plausible, not measured.
RESPONSE = ((2.30, 0.30, -0.28, -0.04, 0.11, 0.05), (2.05, -0.26, -0.22, 0.03, -0.08, -0.04))
BEAM_EDGE = 1.6  # past this the wire has left the beam


class Detector:
    def __init__(self) -> None:
        self.offset_m = (0.0, 0.0)

    def move_to(self, x_m: float, y_m: float) -> None:
        """Set the micrometers, which read the wire's position in the beam."""
        self.offset_m = (x_m, y_m)

    def volts(self, channel: int, x_m: Floats, y_m: Floats) -> Floats:
        x, y = (
            np.clip((position + offset) / UNIT_M, -BEAM_EDGE, BEAM_EDGE)
            for position, offset in zip((x_m, y_m), self.offset_m, strict=True)
        )
        own, other = (x, y) if channel == 0 else (y, x)
        b1, b2, b3, b4, b5, b6 = RESPONSE[channel]
        return (((b4 * own + b3) * own + b2) * own + b1 + b6 * other) * own + b5 * other
