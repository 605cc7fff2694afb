"""How far an envelope departs from its fit, and what that does to the rate's error bar.

The weights take a beat or a second decay for slow noise, and still lean on the loud start of the
decay. But such a misfit is in proportion to the signal, so every part of the decay counts alike.
The error bar must then reach a straight line through the decibels, and allow for its bend.
"""

from dataclasses import replace

import numpy as np

from analysis.arrays import Floats
from analysis.modes.judge.flags import GOOD_MISFIT
from analysis.modes.judge.misfit import rms_misfit
from analysis.modes.norm.rates import Decays

CLEAR_OF_THE_NOISE = (
    100  # The line is drawn where the power is this many times the noise's variance.
)
FEWEST_FOR_HALVES = 8  # Fewer segments show no bend.


def roughness(decays: Decays) -> float:
    """Return the variance that fast noise gives to the amplitude in one band's segments.

    A quick beat is rough too, but it dies with the signal. So the last quarter alone is used.
    """
    departures = np.sqrt(np.maximum(decays.measured[0], 0)) - np.sqrt(decays.fitted[0])
    last = departures[-max(len(departures) // 4, FEWEST_FOR_HALVES) :]
    return (
        float(np.mean(np.diff(last, 2) ** 2)) / 6
    )  # Second differences have 6 times the variance.


def with_misfit(decays: Decays, t: Floats, noise: float) -> tuple[Decays, float]:
    """Return one band's decay with an error bar that allows for its misfit, and that misfit.

    The misfit is the rms departure as a share of the envelope, or 0 if noise explains it.

    t: the times of the segments, in seconds.
    noise: the variance that noise which does not die with the signal gives to an amplitude.
    """
    measured, fitted = decays.measured[0], decays.fitted[0]
    misfit = rms_misfit(decays.measured, decays.fitted, noise, decays.valid).item()
    if misfit <= GOOD_MISFIT and not decays.misfit[0]:
        return decays, 0.0

    clear = np.flatnonzero(decays.valid[0] & (fitted > CLEAR_OF_THE_NOISE * noise) & (measured > 0))
    rate_sd = decays.rate_sd
    if len(clear) >= FEWEST_FOR_HALVES:
        log_ratios = np.log(measured[clear] / fitted[clear]) / 2
        halves = np.array_split(np.arange(len(clear)), 2)
        whole = np.polyfit(t[clear], log_ratios, 1)[0]
        earlier, later = (np.polyfit(t[clear][half], log_ratios[half], 1)[0] for half in halves)
        rate_sd = np.maximum(rate_sd, np.hypot(whole, (earlier - later) / 2))
    return replace(decays, rate_sd=rate_sd, misfit=np.array([True])), misfit
