"""A mode's frequency from its unwrapped phase, with a pitch that may glide or drift.

A glide follows the amplitude, as a·u + b·u² with u the amplitude's share of its largest. If the
amplitude falls too little for the pitch to be seen to settle, any movement is called a drift.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import integrate

from analysis.arrays import Floats
from analysis.expfit.varpro import inverse
from analysis.modes.judge.build import Frequency
from analysis.modes.law.measurement import Damping, Estimate, Measurement
from analysis.modes.significance import EXPLAINED_OVER_LEFT, is_misfit, penalty

# The phase is unwrapped only while the energy is so many times the noise's variance. Noise then
# moves it by a third of a radian at most.
CLEAR = 10
FEWEST_SEGMENTS = 8  # Fewer segments cannot show how the pitch moves.
# A motion has no pitch to speak of while its log amplitude falls by more than this in one cycle, as
# it does just before it sticks.
FASTEST_FALL = 0.35
PHASE_ERROR = 1e-4  # Even with no noise, the spline's phase is off by about so many radians.
GLIDE_ERROR = 3e-4  # The amplitude's own error moves a glide's end by about this share of it.
# Dry friction moves the pitch by up to this many times the squared damping ratio, as a share.
DAMPING_SHIFT = 3
SETTLED = math.exp(-1)  # A glide's end is seen if the amplitude falls to this share of its largest.


@dataclass(frozen=True, eq=False)
class Pitch:
    """This is a mode's frequency, and how it moves."""

    frequency: Frequency
    hz: Floats  # in each segment, by the glide or the drift


@dataclass(frozen=True, eq=False)
class _Fit:
    """This is one fit of the phase. Its parameters are a frequency and those of `shapes`."""

    shapes: Floats  # (terms, segments): what each term adds to the frequency
    parameters: Floats
    variances: Floats
    residual: Floats  # in units of its standard deviation

    @property
    def chi2(self) -> float:
        """Return the sum of the squared residuals."""
        return float(self.residual @ self.residual)

    @property
    def misfit_chi2(self) -> float:
        """Return the part of χ² that is smooth, and so is no noise; or 0 if there is no misfit."""
        if not is_misfit(np.array(self.chi2), len(self.residual)):
            return 0.0
        return max(float(self.residual[1:] @ self.residual[:-1]), 0.0)


def fit_pitch(measurement: Measurement, damping: Damping, *, moves: bool) -> Pitch | None:
    """Return a mode's pitch, or None if too few segments stand clear of the noise.

    damping: the decay that was fitted to it.
    moves: whether the pitch is known to move, so that a glide or a drift is always fitted.
    """
    t, fitted = measurement.times_s, damping.fitted
    falls = -np.gradient(np.log(np.maximum(measurement.energy, measurement.noise))) / 2
    has_a_pitch = falls < FASTEST_FALL * measurement.centre_hz * measurement.step_s
    is_clear = np.logical_and.accumulate(fitted > CLEAR * measurement.noise)
    is_clear &= has_a_pitch & measurement.valid
    if measurement.phase is None or is_clear.sum() < FEWEST_SEGMENTS:
        return None
    # The fitted amplitude has no noise, and is the better one if the envelope keeps to it.
    amplitude = np.interp(t, t[is_clear], measurement.amplitude[is_clear])
    amplitude = amplitude if damping.misfit else np.sqrt(fitted)
    u = amplitude / amplitude.max()
    cycles = measurement.phase / math.tau
    sds = np.sqrt(measurement.noise[is_clear] / fitted[is_clear] + PHASE_ERROR**2) / math.tau
    # The phase may have jumped wherever segments are left out, so each run gets one of its own.
    runs = np.cumsum(np.diff(is_clear, prepend=False))
    starts = runs == np.unique(runs[is_clear])[:, None]

    def fit(shapes: list[Floats]) -> _Fit:
        """Return the fit with these terms in the frequency."""
        terms = np.reshape(shapes, (len(shapes), len(t)))
        added_cycles = integrate.cumulative_simpson(terms, dx=measurement.step_s, initial=0)
        design = np.vstack([t, added_cycles, starts])[:, is_clear] / sds
        covariance = inverse(design @ design.T, 1e-14)
        parameters = covariance @ (design @ (cycles[is_clear] / sds))
        residual = cycles[is_clear] / sds - parameters @ design
        count = 1 + len(shapes)
        return _Fit(terms, parameters[:count], covariance.diagonal()[:count], residual)

    glides = [[u**2], [u], [u, u**2]] if u[is_clear][-1] < SETTLED else []
    elapsed = np.minimum(t, t[is_clear][-1])  # A drift is not extrapolated.
    # The parabola is 0 at both ends, so the drift that is fitted beside it is the mean one.
    parabola = elapsed * (elapsed - elapsed[-1])
    drifts = [[elapsed]] if glides else [[elapsed], [elapsed, parabola]]
    steady = [] if moves else [fit([])]
    gliding, drifting = ([fit(shapes) for shapes in models] for models in (glides, drifts))
    fits = steady + gliding + drifting
    term_penalty = penalty(1) + EXPLAINED_OVER_LEFT * min(one.misfit_chi2 for one in fits)
    best = min(fits, key=lambda one: one.chi2 + term_penalty * len(one.shapes))

    # Damping shifts the frequency too, by about the square of their ratio. That is no glide.
    shifts = (np.quantile(falls[is_clear], [0, 1]) / measurement.step_s / math.tau) ** 2
    from_damping_hz = DAMPING_SHIFT * float(shifts[1] - shifts[0]) / measurement.centre_hz
    movement_hz = np.ptp((best.parameters[1:] @ best.shapes)[is_clear])
    if steady and damping.terms and movement_hz < from_damping_hz:
        best = steady[0]

    # The error bars allow for all of the misfit to have gone into one parameter.
    sd = np.sqrt(best.variances * (1 + best.misfit_chi2))
    hz = measurement.centre_hz + float(best.parameters[0])
    moved_hz = best.parameters[1:] @ best.shapes
    if best in gliding:  # Where a glide settles is as uncertain as the freest of them leaves it.
        from_phase = math.sqrt(gliding[-1].variances[0] * (1 + best.misfit_chi2))
        sd[0] = math.hypot(from_phase, GLIDE_ERROR * moved_hz[0])
    drift = Estimate(float(best.parameters[1]), float(sd[1])) if best in drifting else None
    frequency = Frequency(
        hz=Estimate(hz, float(sd[0])),
        glide_hz=_at_start(t, moved_hz) if best in gliding else None,
        drift_hz_per_s=drift,
    )
    return Pitch(frequency, hz + moved_hz)


def _at_start(t: Floats, values: Floats) -> float:
    """Return the value at time 0 of the parabola through the first three `values`."""
    return float(np.polyfit(t[:3] / t[2], values[:3], 2)[-1])
