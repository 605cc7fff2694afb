"""Newton's inversion of the detector model, in scaled coordinates.

A calibration has no fold inside the scanned rectangle, so the map is one-to-one there (Gale and
Nikaidô's theorem). Holding every step inside the rectangle therefore keeps to the right branch,
and a voltage that has no solution in it is outside the calibration.

For speed, the first guess comes from a fitted inverse, and the slopes and early steps are in single
precision. A sample that this leaves in doubt is solved again with care.
"""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from calibration import quartic
from calibration.quartic import Floats

BLOCK = 32768  # samples at a time, so that the temporaries stay in the processor's cache
EDGE = 1.01  # a little past the scan, so that noise on its outermost points is not "outside"
TOLERANCE = 1e-6  # on the last step; the error left after it is about its square
FINE = 2e-4  # the same for a single step from a close guess
ROUGH = 2e-3  # and for steps in single precision, which one more follows
Array = NDArray[Any]


def invert(coefficients: Floats, volts: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """Scaled positions, and which samples have none. Those are held at the rectangle's edge."""
    nodes = np.column_stack(quartic.grid(41))
    table = quartic.voltages(coefficients, nodes[:, 0], nodes[:, 1])
    positions = np.empty((2, len(volts)), volts.dtype)
    outside = np.empty(len(volts), dtype=bool)
    with np.errstate(all="ignore"):  # samples that are not finite come out as unsolved
        backwards, close = _rough_inverse(nodes, table, volts), True
        for first in range(0, len(volts), BLOCK):
            part = slice(first, first + BLOCK)
            block = np.ascontiguousarray(volts[part].T)
            guess, out = _guess(backwards, block), positions[:, part]
            # A ring-down shrinks, so a guess that was too far at first may come close later.
            close = (close or first % (4 * BLOCK) == 0) and _in_one_step(
                coefficients, block, guess, out
            )
            outside[part] = False if close else _in_several(coefficients, block, guess, out)

        # Far out on a strongly curved detector, begin again from the nearest grid node.
        retry = np.flatnonzero(outside)
        retry = retry[np.abs(volts[retry]).sum(axis=1) < 1e30]
        for first in range(0, len(retry), BLOCK):
            some = retry[first : first + BLOCK]
            position = nodes[scipy.spatial.KDTree(table).query(volts[some])[1]].T.copy()
            size, _ = _newton(coefficients, volts[some].T, position, 25, TOLERANCE)
            positions[:, some], outside[some] = position, ~(size < TOLERANCE)
    return positions.T, outside


def _rough_inverse(nodes: Floats, table: Floats, volts: Floats) -> Floats:
    """A quartic of the same form from volts to position, fitted best where these samples are."""
    some = np.clip(
        np.nan_to_num(volts[:: len(volts) // 500 + 1].astype(float)), table.min(), table.max()
    )
    some = np.vstack([some, table[:1]]) if len(some) < 2 else some
    reach = 1.5 * some.std(axis=0) + 0.05 * table.std(axis=0)
    weights = 1 / (1 + (((table - some.mean(axis=0)) / reach) ** 4).sum(axis=1)) ** 2
    designs = (quartic.design_matrix(table[:, k], table[:, 1 - k]) for k in range(2))
    return np.array(
        [
            np.linalg.lstsq(design * weights[:, None], nodes[:, k] * weights)[0]
            for k, design in enumerate(designs)
        ]
    )


def _guess(backwards: Floats, volts: Array) -> Array:
    (vx, vy), (b, g) = volts.astype(np.float32, copy=False), backwards.astype(np.float32)
    position = np.array([quartic.voltage(b, vx, vy), quartic.voltage(g, vy, vx)])
    return np.clip(position, -EDGE, EDGE, out=position)


def _in_one_step(coefficients: Floats, volts: Array, guess: Array, out: Array) -> bool:
    """Fill `out`, and return whether that solved every sample, as it does for a small motion."""
    out[:] = guess
    inverse = _inverse_slopes(coefficients.astype(np.float32), guess)
    size = _move(out, inverse, *_errors(coefficients, volts, out))
    return bool(size.max() < FINE)


def _in_several(coefficients: Floats, volts: Array, guess: Array, out: Array) -> NDArray[np.bool_]:
    """Fill `out`, and return which samples are not yet solved."""
    single = volts.astype(np.float32, copy=False)
    size, inverse = _newton(coefficients.astype(np.float32), single, guess, 4, ROUGH)
    out[:] = guess
    # The last slopes are still good to about the size of the last step.
    last = _move(out, inverse, *_errors(coefficients, volts, out))
    return ~((size < ROUGH) & (last < 10 * TOLERANCE))


def _inverse_slopes(coefficients: Array, position: Array) -> tuple[Array, ...]:
    xx, xy = quartic.slopes(coefficients[0], position[0], position[1])
    yy, yx = quartic.slopes(coefficients[1], position[1], position[0])
    return xx, xy, yx, yy, 1 / (xx * yy - xy * yx)


def _newton(
    coefficients: Array, volts: Array, position: Array, steps: int, tolerance: float
) -> tuple[Array, tuple[Array, ...]]:
    """Moves `position`. Returns the size of its last step, and the inverse slopes of that step."""
    for _ in range(steps):
        inverse = _inverse_slopes(coefficients, position)
        size = _move(position, inverse, *_errors(coefficients, volts, position))
        np.clip(position, -EDGE, EDGE, out=position)
        if size.max() < tolerance:
            break
    return size, inverse


def _errors(coefficients: Array, volts: Array, position: Array) -> list[Array]:
    b = coefficients.astype(position.dtype)
    return [quartic.voltage(b[k], position[k], position[1 - k]) - volts[k] for k in (0, 1)]


def _move(position: Array, inverse: tuple[Array, ...], error_x: Array, error_y: Array) -> Array:
    xx, xy, yx, yy, scale = inverse
    error_x, error_y = (error.astype(scale.dtype, copy=False) for error in (error_x, error_y))
    step_x = (yy * error_x - xy * error_y) * scale
    step_y = (xx * error_y - yx * error_x) * scale
    position[0] -= step_x
    position[1] -= step_y
    return np.abs(step_x) + np.abs(step_y)
