"""A second opinion on a mode: its narrow band, refitted by one of the general estimators.

The band is the mode's complex amplitude in each segment. The other tones and the pitch's movement
are taken out first, and the longest unspoilt stretch is used. So this checks the estimate of the
eigenvalue, and not those, the calibration or the compression.
"""

import math
from dataclasses import dataclass

import numpy as np

from analysis.errors import FitError
from analysis.expfit import checks
from analysis.expfit.fit import fit_exponentials
from analysis.expfit.methods import METHODS
from analysis.modes.result import Mode

FEWEST_SEGMENTS = 24


@dataclass(frozen=True, kw_only=True)
class CrossCheck:
    """The numbers are NaN if the method refused the band. `warnings` then says why."""

    mode: int
    method: str
    frequency_hz: float = math.nan
    frequency_sd_hz: float = math.nan
    decay_rate: float = math.nan
    decay_rate_sd: float = math.nan
    difference: float = math.nan  # this decay rate less the mode's, in their error bars combined
    converged: bool = False
    warnings: tuple[str, ...] = ()


def cross_check(mode: Mode, method: str) -> CrossCheck:
    """Refit a mode from `fit_modes` by one of `METHODS`."""
    checks.choice("method", method, METHODS)
    trace = mode.trace
    if trace is None:
        raise FitError("This mode has no trace to refit. Take it from a fresh fit of its record.")
    alive = mode.amplitude * np.exp(-mode.decay_rate * trace.times_s) > trace.noise / 2
    count = max(int(alive.sum()), FEWEST_SEGMENTS)
    kept = np.ones(count, bool) if trace.kept is None else trace.kept[:count]
    runs = np.flatnonzero(np.diff(kept, prepend=False, append=False)).reshape(-1, 2)
    first, last = max(runs, key=np.ptp, default=(0, 0))
    band, step = trace.steadied[:, first:last].T, float(trace.times_s[1] - trace.times_s[0])
    try:
        try:
            fit = fit_exponentials(band, step, method=method, order=trace.poles)
        except FitError:  # some take one channel only, and get the strongest mix of them all
            band = band @ np.linalg.svd(band, full_matrices=False)[2][0].conj()
            fit = fit_exponentials(band, step, method=method, order=trace.poles)
    except FitError as error:
        return CrossCheck(mode=mode.mode, method=method, warnings=(str(error),))

    # As for the mode: the poles' mean rate by energy, and the midpoint of a resolved pair.
    poles, sd = fit.exponents, np.array([term.exponent_sd for term in fit.terms])
    logs = np.log([np.linalg.norm(term.amplitudes) + 1e-300 for term in fit.terms])
    logs = 2 * (logs + np.outer(step * np.arange(len(band)), poles.real))
    shares = np.exp(logs - logs.max()).sum(axis=0)
    shares /= shares.sum()
    pitch_shares = np.full(2, 0.5) if mode.split_hz else shares
    rate, rate_sd = float(-poles.real @ shares), float(np.linalg.norm(sd.real * shares))
    return CrossCheck(
        mode=mode.mode,
        method=method,
        frequency_hz=trace.centre_hz + float(poles.imag @ pitch_shares) / (2 * math.pi),
        frequency_sd_hz=float(np.linalg.norm(sd.imag * pitch_shares)) / (2 * math.pi),
        decay_rate=rate,
        decay_rate_sd=rate_sd,
        difference=(rate - mode.decay_rate) / math.hypot(mode.decay_rate_sd, rate_sd),
        converged=fit.converged,
        warnings=fit.warnings,
    )
