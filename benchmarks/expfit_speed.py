"""Like the thesis's figure 4.16: seconds to fit the eleven-peak signal, by the number of samples.

    python -m benchmarks.expfit_speed [SAMPLES ...]

"blind" is given the order only, and "true" starts from the true exponents. Each CPU time covers
the whole call, and is the best of three or fewer. The error is the worst exponent's, in standard
errors.
"""

import sys
import time

import numpy as np

from analysis import fit_exponentials
from tests.analysis.expfit.papers import ELEVEN, eleven_peaks


def timed(y, dt, **options):
    seconds = []
    while len(seconds) < 3 and sum(seconds) < 10:
        began = time.process_time()
        fit = fit_exponentials(y, dt, order=11, **options)
        seconds.append(time.process_time() - began)
    error = max(np.abs(term.exponent - ELEVEN).min() / abs(term.exponent_sd) for term in fit.terms)
    print(
        f"  {fit.method:11}{'true' if 'start' in options else 'blind':6}{min(seconds):8.3f} s   "
        f"error {error:.1f}, rss/n {fit.rss / len(y):.5f}, converged {fit.converged}"
    )
    return min(seconds)


def main(sizes):
    for n in sizes:
        print(f"{n} samples")
        y, dt = eleven_peaks(n)
        for options in ({}, {"start": ELEVEN}):
            full, small = (
                timed(y, dt, method=name, **options) for name in ("varpro", "compressed")
            )
            print(f"  varpro over compressed: {full / small:.1f}")
        for name in ("hsvd", "auto"):
            timed(y, dt, method=name)


if __name__ == "__main__":
    main([int(float(n)) for n in sys.argv[1:]] or [1000, 10_000, 100_000, 1_000_000])
