"""The detector model (Hokanson 2013, equation 5.4).

    vx = b0 + b1 x + b2 x² + b3 x³ + b4 x⁴ + b5 y + b6 x y

and vy likewise with x and y exchanged. Here x and y are scaled to run from −1 to 1 over the scan,
because metres to the fourth power are ill-conditioned. `coefficients` has one row per channel.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
TERMS = 7
OWN_TERMS = 5  # all that a lone detector has. Its b5 and b6 are 0


def design_matrix(own: Floats, other: Floats) -> Floats:
    """One row per point, for the channel that looks along `own`."""
    return np.stack([own**0, own, own**2, own**3, own**4, other, own * other], axis=-1)


def voltage(b: Floats, own: Floats, other: Floats) -> Floats:
    total = b[4] * own  # Horner's rule, in place: this runs on every sample
    for term in (b[3], b[2]):
        total += term
        total *= own
    total += b[6] * other
    total += b[1]
    total *= own
    total += b[5] * other
    total += b[0]
    return total


def slopes(b: Floats, own: Floats, other: Floats) -> tuple[Floats, Floats]:
    """One channel's derivatives along its own axis and along the other."""
    along = 4 * b[4] * own
    for term in (3 * b[3], 2 * b[2]):
        along += term
        along *= own
    along += b[6] * other
    along += b[1]
    return along, b[5] + b[6] * own


def voltages(coefficients: Floats, x: Floats, y: Floats) -> Floats:
    return np.stack([voltage(coefficients[0], x, y), voltage(coefficients[1], y, x)], axis=-1)


def jacobian(coefficients: Floats, x: Floats, y: Floats) -> Floats:
    """∂(vx, vy)/∂(x, y), with shape (..., 2, 2)."""
    xx, xy = slopes(coefficients[0], x, y)
    yy, yx = slopes(coefficients[1], y, x)
    return np.stack([np.stack([xx, xy], axis=-1), np.stack([yx, yy], axis=-1)], axis=-2)


def grid(points: int) -> tuple[Floats, Floats]:
    """x and y of a square grid over the scanned range, flattened."""
    x, y = np.meshgrid(np.linspace(-1, 1, points), np.linspace(-1, 1, points))
    return x.ravel(), y.ravel()


def with_both_axes(coefficients: Floats) -> Floats:
    """A lone detector is solved as one of a pair: beside it stands vy = y, which stays at 0."""
    return np.vstack([coefficients, np.eye(TERMS)[1]])[:2]


def with_y(values: Floats) -> Floats:
    """(n, 2), from (n, 1) too."""
    return values if values.shape[1] == 2 else np.pad(values, ((0, 0), (0, 1)))
