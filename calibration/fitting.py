"""Least-squares fit of the quartic to a scan, and the checks that it can be inverted."""

from datetime import UTC, datetime

import numpy as np
from numpy.typing import ArrayLike

from calibration import quartic
from calibration.errors import CalibrationError
from calibration.quartic import Floats
from calibration.result import Calibration

MIN_POINTS = {1: 7, 2: 10}  # by the axes: five or seven coefficients, and some for the residual
MIN_STEPS = 5  # a quartic needs five positions along its axis
MAX_CONDITION = 1e3  # a grid gives about 20


def fit(positions_m: ArrayLike, volts: ArrayLike) -> Calibration:
    """Fit the detector model to (n, 2) micrometer positions and the (n, 2) mean voltages there.

    For a rig with one detector, both are (n, 1).
    """
    positions, readings = np.array(positions_m, dtype=float), np.array(volts, dtype=float)
    _check_scan(positions, readings)
    range_m = np.column_stack([positions.min(axis=0), positions.max(axis=0)])
    scaled = quartic.with_y((positions - range_m.mean(axis=1)) / (np.ptp(range_m, axis=1) / 2))
    terms = quartic.TERMS if len(range_m) == 2 else quartic.OWN_TERMS

    coefficients, covariance = [], []
    for axis in range(len(range_m)):
        design = quartic.design_matrix(scaled[:, axis], scaled[:, 1 - axis])
        if np.linalg.cond(design[:, :terms]) > MAX_CONDITION:
            raise CalibrationError(
                "The scan's points lie along a line or a cross, or bunch together, so they do not "
                "fix the model. Step both micrometers evenly over a grid."
            )
        solver = np.linalg.pinv(design)
        coefficients.append(solver @ readings[:, axis])
        residual = readings[:, axis] - design @ coefficients[-1]
        covariance.append(residual @ residual / (len(design) - terms) * solver @ solver.T)

    check_invertible(np.array(coefficients), range_m)
    return Calibration(
        coefficients=np.array(coefficients),
        covariance=np.array(covariance),
        range_m=range_m,
        scan_positions_m=positions,
        scan_volts=readings,
        created=datetime.now(UTC).replace(microsecond=0),
    )


def check_invertible(coefficients: Floats, range_m: Floats) -> None:
    """Refuse a model in which two positions inside the range could read the same."""
    x, y = quartic.grid(101)
    slope = quartic.jacobian(quartic.with_both_axes(coefficients), x, y)
    mean = slope.mean(axis=0)
    if abs(mean[0, 1] * mean[1, 0]) > 4 * abs(mean[0, 0] * mean[1, 1]):
        raise CalibrationError("vx follows y and vy follows x. Exchange the two voltage columns.")
    sign_x, sign_y = np.sign(np.diag(mean))
    folded = (
        (slope[:, 0, 0] * sign_x <= 0)
        | (slope[:, 1, 1] * sign_y <= 0)
        | (np.linalg.det(slope) * sign_x * sign_y <= 0)
    )
    if folded.any():
        nearest = np.argmin(np.where(folded, x**2 + y**2, np.inf))
        scaled = [x[nearest], y[nearest]][: len(range_m)]
        at_um = (range_m.mean(axis=1) + np.ptp(range_m, axis=1) / 2 * scaled) * 1e6
        place = ", ".join(f"{name} = {um:.0f} µm" for name, um in zip("xy", at_um, strict=False))
        raise CalibrationError(
            f"The response folds back inside the scanned range, near {place}, so a voltage there "
            "has two positions. Drop the points beyond the fold, or scan a narrower range."
        )


def _check_scan(positions: Floats, volts: Floats) -> None:
    if positions.ndim != 2 or positions.shape[1] not in (1, 2) or volts.shape != positions.shape:
        raise CalibrationError(
            f"Positions and volts must both have shape (n, 2), or (n, 1) for one detector, not "
            f"{positions.shape} and {volts.shape}."
        )
    if not (np.isfinite(positions).all() and np.isfinite(volts).all()):
        raise CalibrationError("The scan holds values that are not numbers. Remove those points.")
    names = "xy"[: positions.shape[1]]
    if len(positions) < (needed := MIN_POINTS[len(names)]):
        cure = f" Scan a grid of at least {MIN_STEPS} by {MIN_STEPS}." if len(names) == 2 else ""
        raise CalibrationError(
            f"Too few points: the scan has {len(positions)} and the fit needs {needed} or "
            f"more.{cure}"
        )
    for axis, name in enumerate(names):
        steps = len(np.unique(positions[:, axis]))
        if steps == 1 and len(names) == 2:
            raise CalibrationError(
                f"The scan runs along one axis only: {name} never changes. "
                "Step both micrometers over a grid."
            )
        if steps < MIN_STEPS:
            raise CalibrationError(
                f"Too few points along {name}: the scan has {steps} different positions and a "
                f"quartic needs {MIN_STEPS}."
            )
    for axis, name in enumerate(names):
        if np.ptp(volts[:, axis]) == 0:
            raise CalibrationError(f"v{name} never changes. Check that detector and its cable.")
