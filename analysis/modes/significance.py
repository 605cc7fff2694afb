"""The two tests that every stage uses: is a term called for, and is a residual more than noise?"""

import functools

import numpy as np
from scipy import special

from analysis.arrays import Floats, Mask

# The chance that noise alone buys a term, in one mode. A night's campaign holds some 10⁴ modes.
FALSE_ALARM = 1e-5
# The noise variance is itself measured, to about 7 %. This is over three times that.
NOISE_MARGIN = 1.25
MISFIT_DEVIATIONS = 4
# Where a misfit remains, any term can take up a part of it. To be believed, a term must explain
# this many times what it leaves.
MOSTLY = 9


@functools.cache
def price(freedom: float, looks: int = 1) -> float:
    """The fall in χ² that earns a term of `freedom` parameters, the best of `looks` tries."""
    return float(2 * special.gammainccinv(freedom / 2, FALSE_ALARM / looks))


DEVIATIONS = price(1) ** 0.5  # from zero, for one parameter to be believed


def is_misfit(chi2: Floats, freedom: Floats | int) -> Mask:
    return chi2 > NOISE_MARGIN * freedom + MISFIT_DEVIATIONS * np.sqrt(2 * freedom)
