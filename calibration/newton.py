"""Newton's inversion of the detector model, in scaled coordinates.

A calibration has no fold inside the scanned rectangle, so the map is one-to-one there (Gale and
Nikaidô's theorem). Holding every step inside the rectangle therefore keeps to the right branch,
and a voltage that has no solution in it is outside the calibration.
"""

import numpy as np
import scipy
from numpy.typing import NDArray

from calibration import quartic
from calibration.quartic import Floats

BLOCK = 8192  # samples at a time, so that the temporaries stay in the processor's cache
EDGE = 1.01  # a little past the scan, so that noise on its outermost points is not "outside"
TOLERANCE = 1e-6  # on the last step; the error left after it is about its square


def invert(coefficients: Floats, volts: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """Scaled positions, and which samples have none. Those are held at the rectangle's edge."""
    nodes = np.column_stack(quartic.grid(41))
    table = quartic.voltages(coefficients, nodes[:, 0], nodes[:, 1])
    start = np.argmin(np.hypot(*table.T))  # where both channels read closest to 0 V
    inverse_slope = np.linalg.inv(quartic.jacobian(coefficients, *nodes[start]))

    positions = np.empty((2, len(volts)))
    outside = np.empty(len(volts), dtype=bool)
    for first in range(0, len(volts), BLOCK):
        part = slice(first, first + BLOCK)
        block = np.ascontiguousarray(volts[part].T)
        guess = nodes[start, :, None] + inverse_slope @ (block - table[start, :, None])
        positions[:, part], outside[part] = _iterate(coefficients, block, guess, steps=5)

    # Far from the centre of a strongly curved detector, begin again from the nearest grid node.
    retry = np.flatnonzero(outside & np.isfinite(volts[:, 0] + volts[:, 1]))
    for first in range(0, len(retry), BLOCK):
        some = retry[first : first + BLOCK]
        guess = nodes[scipy.spatial.KDTree(table).query(volts[some])[1]].T
        positions[:, some], outside[some] = _iterate(coefficients, volts[some].T, guess, steps=25)
    return positions.T, outside


def _iterate(
    coefficients: Floats, volts: Floats, guess: Floats, steps: int
) -> tuple[Floats, NDArray[np.bool_]]:
    b, g = coefficients
    position = np.clip(guess, -EDGE, EDGE)
    x, y = position
    with np.errstate(all="ignore"):  # samples that are not finite come out as unsolved
        for _ in range(steps):
            error_x = quartic.voltage(b, x, y) - volts[0]
            error_y = quartic.voltage(g, y, x) - volts[1]
            xx, xy = quartic.slopes(b, x, y)
            yy, yx = quartic.slopes(g, y, x)
            determinant = xx * yy - xy * yx
            step_x = (yy * error_x - xy * error_y) / determinant
            step_y = (xx * error_y - yx * error_x) / determinant
            x -= step_x
            y -= step_y
            np.clip(position, -EDGE, EDGE, out=position)
            solved = np.abs(step_x) + np.abs(step_y) < TOLERANCE
            if solved.all():
                break
    return position, ~solved
