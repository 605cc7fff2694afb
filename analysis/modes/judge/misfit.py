"""How far a mode's measured envelope departs from the fitted decay."""

import numpy as np

from analysis.arrays import Floats, Mask

NOISE_SHARE = 0.03  # A point counts by half where the noise is this share of the envelope.


def rms_misfit(measured: Floats, fitted: Floats, noise: Floats | float, kept: Mask) -> Floats:
    """Return the rms departure of an envelope from its fit, beyond the noise's, as a share of it.

    measured, fitted: squared amplitudes less the noise's power, with time along the last axis.
    noise: the variance that noise gives to a measured amplitude.
    kept: the points that were fitted.
    """
    departures = np.sqrt(np.maximum(measured, 0)) - np.sqrt(fitted)
    # Where the mode is gone, whatever else is in the band is no misfit of its envelope.
    weights = kept * (fitted > noise) / (noise + NOISE_SHARE**2 * fitted)
    beyond_noise = np.vecdot(weights, departures**2 - noise)
    return np.sqrt(np.maximum(beyond_noise, 0) / (np.vecdot(weights, fitted) + 1e-100))
