"""The photodetectors, quartic and with cross-talk, on a micrometer stand; or a linear sensor."""

import math
from dataclasses import dataclass

import numpy as np

from drivers.protocols import Floats

UNIT_M = 100e-6
# Volts against position in units of 100 µm: own¹ … own⁴, other, own·other. Plausible, not measured.
RESPONSE = ((2.30, 0.30, -0.28, -0.04, 0.11, 0.05), (2.05, -0.26, -0.22, 0.03, -0.08, -0.04))
BEAM_EDGE = 1.6  # past this the wire has left the beam
# An unevenly lit beam adds a ripple: radians per unit along own and other, and a phase. It runs
# aslant, where the quartic has few terms, so a gentle one is enough to leave a residual.
RIPPLE = ((1.5, 2.0, 0.9), (1.7, -1.8, 2.4))
SCAN = np.linspace(-1, 1, 9)  # the usual calibration grid, over which a residual is measured


@dataclass(frozen=True)
class LinearSensor:
    """In place of each photodetector. It needs no centring, and has no cross-talk."""

    sensitivity: float = 8e3  # volts per metre, or per m/s. Plausible, for one that is not stated
    reads_velocity: bool = False

    def volts(self, channel: int, x: Floats, y: Floats) -> Floats:
        return self.sensitivity * (x, y)[channel]


class Detector:
    def __init__(self, residual: float = 0.0) -> None:
        """`residual` is the share of the signal that a quartic fitted to a scan leaves over."""
        self.offset_m = (0.0, 0.0)
        self._ripple_v = [_ripple_size_v(channel, residual) for channel in (0, 1)]

    def move_to(self, x_m: float, y_m: float) -> None:
        """Set the micrometers, which read the wire's position in the beam."""
        self.offset_m = (x_m, y_m)

    def volts(self, channel: int, x_m: Floats, y_m: Floats) -> Floats:
        x, y = (
            np.clip((position + offset) / UNIT_M, -BEAM_EDGE, BEAM_EDGE)
            for position, offset in zip((x_m, y_m), self.offset_m, strict=True)
        )
        own, other = (x, y) if channel == 0 else (y, x)
        volts = _quartic(channel, own, other)
        if self._ripple_v[channel]:
            volts += self._ripple_v[channel] * _ripple(channel, own, other)
        return volts


def _quartic(channel: int, own: Floats, other: Floats) -> Floats:
    b1, b2, b3, b4, b5, b6 = RESPONSE[channel]
    return (((b4 * own + b3) * own + b2) * own + b1 + b6 * other) * own + b5 * other


def _ripple(channel: int, own: Floats, other: Floats) -> Floats:
    along, across, phase = RIPPLE[channel]
    return np.sin(along * own + across * other + phase) - math.sin(phase)  # the centre reads 0 V


def _ripple_size_v(channel: int, residual: float) -> float:
    if not residual:
        return 0.0
    own, other = (axis.ravel() for axis in np.meshgrid(SCAN, SCAN))
    quartic, ripple = _quartic(channel, own, other), _ripple(channel, own, other)
    terms = np.column_stack([np.vander(own, 5), other, own * other])
    unexplained = (ripple - terms @ np.linalg.lstsq(terms, ripple)[0]).std()
    size_v = residual * quartic.std() / unexplained
    return float(residual * (quartic + size_v * ripple).std() / unexplained)  # it is signal too
