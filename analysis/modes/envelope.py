"""Step 3: the decay rate from the amplitude's norm over the channels (Hokanson 2013, §5.2).

The norm is blind to phase, so a split pair or a drifting pitch does not look like decay. The noise
power is taken out of the squared norm E, which is then weighted by its variance: 4vE + 4Σv² for
variances v per real or imaginary part. Otherwise a mode that sinks into the noise reads too slow.
"""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.modes.misfit import correlation_length, is_misfit


@dataclass(frozen=True)
class EnvelopeFit:
    amplitude: float  # at t = 0
    decay_rate: float
    decay_rate_sd: float
    misfit: bool
    # If the channels are not quite square and equal, the norm of a split pair beats a little.
    per_gain_error: float  # the decay rate's deviation per unit error in each channel's slopes


def fit_envelopes(
    t: Floats, amplitudes: Complexes, noise: Floats, rates: Floats
) -> list[EnvelopeFit]:
    """Fit (modes, channels, segments) amplitudes with variances (modes, channels), from `rates`."""
    units = np.sqrt(noise.mean(axis=1))  # of each mode's noise, so that no scale overflows
    amplitudes, noise = amplitudes / units[:, None, None], noise / units[:, None] ** 2
    power = amplitudes.real**2 + amplitudes.imag**2
    energy = power.sum(axis=1) - 2 * noise.sum(axis=1)[:, None]
    along = (np.vecdot(power.sum(axis=2), noise) / power.sum(axis=(1, 2)))[:, None]
    floor = 4 * np.vecdot(noise, noise)[:, None]
    rate = rates[:, None].copy()
    shape = np.exp(-2 * rate * t)
    level = np.log(np.maximum(_sum(energy * shape) / _sum(shape**2), along / len(t)))

    for _ in range(40):  # Gauss–Newton, with the weights taken from the model and not the data
        model = np.exp(np.clip(level - 2 * rate * t, -300, 100))
        sd = np.sqrt(4 * along * model + floor)
        residual, lever = (energy - model) / sd, model / sd
        mean_t = _sum(lever**2 * t) / _sum(lever**2)
        arm = lever * (t - mean_t)
        response = -arm / (2 * _sum(arm**2) + 1e-200)  # ∂rate/∂residual
        rate_sd = np.sqrt(_sum(response**2))
        rate_step, level_step = _sum(response * residual), _sum(lever * residual) / _sum(lever**2)
        size = np.abs(level_step) + np.abs(rate_step) * np.minimum(t[-1], 2 / (abs(rate) + 1e-200))
        rate += rate_step / np.maximum(size, 1)
        level += (level_step + 2 * rate_step * mean_t) / np.maximum(size, 1)
        if np.all(np.abs(rate_step) < 0.02 * rate_sd + 1e-7 * np.abs(rate)):
            break

    products = ((amplitudes * (response / sd)[:, None]) @ amplitudes.conj().mT).real
    per_gain_error = 2 * np.linalg.norm(products, axis=(1, 2))
    # Judge the fit only where the mode stands above the noise, or a long tail would dilute it.
    alive = model >= np.minimum(4 * along, np.sort(model)[:, -8, None])
    chi2, count = _sum(residual**2 * alive)[:, 0], alive.sum(axis=1)
    fits = []
    for k in range(len(rates)):
        deviation, misfit = float(rate_sd[k, 0]), is_misfit(chi2[k], count[k] - 2)
        if misfit:
            # The residual stands in for the noise, and neighbouring segments are not independent.
            deviation = max(float(np.linalg.norm(response[k] * residual[k])), deviation)
            deviation *= np.sqrt(correlation_length(residual[k, alive[k]]))
            # The rate also depends on how the record is weighted: try weighting it evenly in log.
            clear = energy[k] > 50 * along[k]
            if clear.sum() > 8:
                even_rate = -np.polyfit(t[clear], np.log(energy[k, clear]), 1)[0] / 2
                deviation = max(deviation, abs(even_rate - rate[k, 0]) / 2)
        amplitude = float(np.exp(min(level[k, 0], 100) / 2) * units[k])
        fits.append(
            EnvelopeFit(amplitude, float(rate[k, 0]), float(deviation), misfit, per_gain_error[k])
        )
    return fits


def _sum(values: Floats) -> Floats:
    return values.sum(axis=1, keepdims=True)
