"""The two tests that every stage uses: is a term called for, and is a residual more than noise?

A term is called for if the likelihood ratio, measured as a fall in χ², exceeds its penalty.
"""

import functools

import numpy as np
from scipy import special

from analysis.arrays import Floats, Mask

# The chance that noise alone passes for a term, in one mode. A night's campaign has some 10⁴ modes.
FALSE_ALARM = 1e-5
# The noise variance is itself measured, to about 7 %. This margin is over three times that.
NOISE_MARGIN = 1.25
# χ² exceeds its mean by this many standard deviations about once in 10⁴ fits.
MISFIT_DEVIATIONS = 4
# Where a misfit remains, any term can take up a part of it. So a term must then explain this many
# times what it leaves.
EXPLAINED_OVER_LEFT = 9


@functools.cache
def penalty(parameters: float, trials: int = 1) -> float:
    """Return the fall in χ² that a term of so many parameters needs, as the best of `trials`."""
    return float(2 * special.gammainccinv(parameters / 2, FALSE_ALARM / trials))


# A single parameter is significant if it lies this many standard deviations from zero.
DEVIATIONS = penalty(1) ** 0.5


def is_misfit(chi2: Floats, freedom: Floats | int) -> Mask:
    """Return whether χ² is larger than noise can make it, with so many degrees of freedom."""
    return chi2 > NOISE_MARGIN * freedom + MISFIT_DEVIATIONS * np.sqrt(2 * freedom)
