"""Two channels whose gains differ, or whose axes are not at right angles.

Such an error makes the norm of a split pair beat, and a slow beat passes for decay. The error is
the same for all the modes, so one mode's quick beat measures it for another's slow one.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from analysis.arrays import Floats
from analysis.modes.bands import CLEAR_ENERGY, Bands, power
from analysis.modes.norm.envelope import EnvelopeFit
from analysis.modes.norm.process_noise import ProcessNoise
from analysis.modes.significance import penalty

WORST_GAIN_SD = 0.05  # This is allowed where the norms beat by more than the stated errors explain.
LARGEST_ERROR = 0.5  # Beyond this the channels are no calibrated pair, and the poles must serve.
SIGNIFICANT = 9  # In χ². Equal gains reach it in one record of a hundred, and that costs little.
PAULI = np.array([[[1, 0], [0, -1]], [[0, 1], [1, 0]]])  # Unequal gains, and axes not at 90°.


@dataclass(frozen=True, eq=False)
class GainErrors:
    """The two errors that all the bands share: of the gains' ratio, and of the right angle."""

    errors: Floats
    spread: Floats  # the square root of their covariance
    as_stated: bool  # they lie within the uncertainty of a calibration
    significant: bool

    def rate_sd(self, fit: EnvelopeFit, columns: Floats) -> Floats:
        """Return how far these errors may move each rate, if they are not fitted."""
        weighted = columns * (fit.model / fit.sd)[:, None]
        shifts = np.column_stack([fit.rate_shift(weighted[:, kind]) for kind in range(2)])
        return np.hypot(shifts @ self.errors, np.linalg.norm(shifts @ self.spread, axis=1))


def gain_columns(bands: Bands, fit: EnvelopeFit) -> Floats:
    """Return what each kind of gain error adds to log E, as (bands, 2, segments).

    These are the motion's two linear Stokes parameters, less their means.
    """
    x, y = bands.values.swapaxes(0, 1)
    clear = ((fit.model > CLEAR_ENERGY) & bands.segments.kept)[:, None]
    stokes = np.stack([power(x) - power(y), 2 * (x * y.conj()).real], axis=1)
    stokes *= clear / (power(x) + power(y) + 1)[:, None]
    means = stokes.sum(axis=2, keepdims=True) / np.maximum(clear.sum(axis=2, keepdims=True), 1)
    return stokes - clear * means


def gain_errors(bands: Bands, process: ProcessNoise, gain_sd: float) -> GainErrors:
    """Return the gain errors that the bands show.

    gain_sd: the stated relative uncertainty of each gain.
    """
    fit = process.fit
    for_gains = gain_columns(bands, fit) * (fit.model / fit.sd)[:, None]
    columns = np.concatenate([for_gains, fit.nonlinear_column(bands.segments)], axis=1)
    _, gradient, curvature = process.score_test(columns)
    without_lines = ~bands.lines.any(axis=(1, 2))  # A line turns the motion too.
    if without_lines.any():
        gradient, curvature = gradient[without_lines], curvature[without_lines]
    # What a dependence on amplitude could explain is no evidence.
    shared = curvature[:, :2, 2] / curvature[:, 2:, 2]
    slope = (gradient[:, :2] - shared * gradient[:, 2:]).sum(axis=0)
    information = (curvature[:, :2, :2] - shared[..., None] * curvature[:, None, 2, :2]).sum(axis=0)

    def posterior(sd: float) -> Floats:
        variance = 2 * sd**2  # Each error is the sum of two gains' errors.
        return variance * np.linalg.inv(np.eye(2) + variance * information)

    stated, worst = posterior(gain_sd), posterior(max(gain_sd, WORST_GAIN_SD))
    beyond_stated = slope @ (worst - stated) @ slope > penalty(2)
    covariance = worst if beyond_stated else stated
    errors = np.clip(covariance @ slope, -LARGEST_ERROR, LARGEST_ERROR)
    spread = linalg.sqrtm(covariance).real if covariance.any() else covariance
    return GainErrors(
        errors,
        spread,
        gain_sd <= WORST_GAIN_SD and not beyond_stated,
        bool(slope @ covariance @ slope > SIGNIFICANT),
    )


def corrected(bands: Bands, errors: Floats) -> Bands:
    """Return the bands as two equal channels at right angles would have seen them."""
    correction = linalg.expm(-np.tensordot(errors, PAULI, 1) / 2)
    return replace(bands, values=correction @ bands.values)
