"""A beat or a second decay, which bends an envelope much as a damping law would."""

import numpy as np
from scipy import optimize

from analysis.arrays import Floats
from analysis.modes.law.measurement import Damping, Measurement
from analysis.modes.significance import EXPLAINED_OVER_LEFT, penalty

MAX_EVALUATIONS = 30  # The fit of two decays stops after it has tried so many pairs of rates.
FAST_START = 3  # The faster decay starts at this many times the law's first rate.


def rival_is_better(measurement: Measurement, law: Damping, rival_energy: Floats) -> bool:
    """Return whether a rival's energy in each segment follows the envelope clearly better."""
    chi2 = measurement.chi2_of(rival_energy)
    beyond_noise = max(chi2 - int(measurement.valid.sum()), 0)
    return measurement.chi2_of(law.fitted) - chi2 > penalty(1) + EXPLAINED_OVER_LEFT * beyond_noise


def two_decays(measurement: Measurement, law: Damping, order: int) -> Floats:
    """Return the energy of the two exponential decays that fit the envelope best.

    law: a fit of the same envelope, which gives the starting rates.
    order: 1 if the two amplitudes add, as along one direction; 2 if their squares do.
    """
    t, valid = measurement.times_s, measurement.valid
    amplitude = np.sqrt(law.fitted)
    weights = valid / (order * amplitude ** (order - 1) * np.sqrt(measurement.noise))
    target = weights * measurement.amplitude**order

    def best_sum(log_rates: Floats) -> Floats:
        """Return the best sum of two decays at these rates."""
        shapes = np.exp(-order * np.outer(t, np.exp(log_rates.clip(max=30))))
        return shapes @ optimize.nnls(shapes * weights[:, None], target)[0]

    local_rates = np.abs(np.gradient(np.log(amplitude), t))[valid] + 1e-100
    start = np.log([local_rates.min(), FAST_START * local_rates[0]])
    solution = optimize.least_squares(
        lambda log_rates: weights * best_sum(log_rates) - target, start, max_nfev=MAX_EVALUATIONS
    )
    return best_sum(solution.x) ** (2 / order)
