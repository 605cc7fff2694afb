"""The pitch from the phase's advance between one segment and the next, which needs no poles.

It gives the fit of the poles its start. On a real string, whose phase no poles follow, it also
gives the glide that is reported.
"""

import numpy as np

from analysis.arrays import Floats
from analysis.expfit.varpro import inverse
from analysis.modes.bands import CLEAR_ENERGY, Bands
from analysis.modes.phase.pitch import Pitch
from analysis.modes.significance import penalty

FEWEST_FOLDINGS = 2  # A glide must have so many e-foldings in the record, for its end to be seen.
KAPPAS = np.geomspace(0.25, 4, 25)  # The glide's rates that are tried, over that of the energy.
EXPLAINED = 0.5  # A glide must explain this share of the movement that the modes have in common.
# A segment with more energy than this gets no more weight, since a real pitch wanders by more than
# the noise then hides.
LOUDEST = 100 * CLEAR_ENERGY


def starting_pitch(bands: Bands, kappa: float) -> Pitch:
    """Return the glide at the rate `kappa` and the drift, or no movement if neither shows."""
    t, angles = _advances(bands)
    weights = np.abs(bands.advances) + 1e-30
    shapes = _centred(np.array([np.exp(-kappa * t), t]), weights, bands)
    weighted = shapes * weights[:, None]
    gradient = np.vecdot(weighted, angles[:, None]).sum(axis=0)
    values = inverse((weighted @ shapes.mT).sum(axis=0), 1e-4) @ gradient
    scatter = np.mean(weights * (angles - values @ shapes) ** 2)
    return Pitch(kappa, *values) if values @ gradient > penalty(2) * scatter else Pitch(kappa)


def settling_glide(bands: Bands, energy_rate: float) -> tuple[Pitch, float]:
    """Return the glide of a pitch that is seen to settle, or no movement if it is not; and by what
    share of itself the pitch departs from that glide, in rms."""
    t, angles = _advances(bands)
    weights = np.minimum(np.abs(bands.advances), LOUDEST) + 1e-30
    weights *= bands.valid[:, 1:] * (weights > CLEAR_ENERGY) + 1e-30
    angles -= np.average(angles, axis=1, weights=weights, keepdims=True)
    kappas = np.maximum(energy_rate * KAPPAS, FEWEST_FOLDINGS / bands.segments.duration_s)
    shapes = _centred(np.exp(-np.outer(kappas, t)), weights, bands)

    residual = angles
    for _ in range(2):  # A band that beats counts for less, by the scatter about the last fit.
        scatter = np.average(residual**2, axis=1, weights=weights, keepdims=True)
        shares = weights / (1 + weights * scatter)
        gradients = np.vecdot(shapes, (shares * angles)[:, None]).sum(axis=0)
        curvatures = np.vecdot(shapes**2, shares[:, None]).sum(axis=0) + 1e-100
        best = (gradients**2 / curvatures).argmax()
        glide = gradients[best] / curvatures[best]
        residual = angles - glide * shapes[:, best]

    # What all the modes leave in common, at each moment, is a movement of the pitch itself.
    per_pitch = _radians_per_pitch(bands)[:, None]
    information = (shares * per_pitch**2).sum(axis=0) + 1e-100
    common = (shares * per_pitch * residual).sum(axis=0) / information
    left, explained = information @ common**2, glide * gradients[best]
    if glide <= 0 or explained < max(EXPLAINED * (explained + left), penalty(2)):
        return Pitch(energy_rate), 0.0
    departure = float(np.sqrt(left / information.sum()))
    glide_sd = float(curvatures[best] ** -0.5)
    return Pitch(float(kappas[best]), float(glide), glide_sd=glide_sd), departure


def _advances(bands: Bands) -> tuple[Floats, Floats]:
    """Return the times between the segments, and each band's advance there less its usual one."""
    t, advances = bands.segments.t[1:] - bands.segments.step_s / 2, bands.advances
    return t, np.angle(advances * advances.sum(axis=1, keepdims=True).conj())


def _centred(shapes: Floats, weights: Floats, bands: Bands) -> Floats:
    """Return the advance that each shape of the pitch gives each band, less its weighted mean."""
    means = weights @ shapes.T / weights.sum(axis=1, keepdims=True)
    return (shapes - means[..., None]) * _radians_per_pitch(bands)[:, None, None]


def _radians_per_pitch(bands: Bands) -> Floats:
    """Return each band's advance in a segment, which grows by the same share as the pitch."""
    return 2 * np.pi * bands.centre_hz * bands.segments.step_s
