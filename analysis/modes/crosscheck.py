"""A second opinion on a mode: its narrow band, refitted by one of the general estimators.

The band is the mode's complex amplitude in each segment. The other tones and the pitch's movement
are taken out first, and the longest run of valid segments is used. So this checks the estimate of
the eigenvalue. It does not check those corrections, the calibration or the compression.
"""

import math
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import FitError
from analysis.expfit import checks
from analysis.expfit.fit import fit_exponentials
from analysis.expfit.methods import METHODS
from analysis.modes.result import Mode, Trace

# The band is cut where the mode sinks into the noise, but never to fewer segments than this.
FEWEST_SEGMENTS = 24


@dataclass(frozen=True, kw_only=True)
class CrossCheck:
    """This is a mode's frequency and decay rate as another method finds them.

    The numbers are NaN if the method refused the band. `warnings` then says why.
    """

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
    """Refit a mode from `fit_modes` by the `method` of that name in `METHODS`, and compare them.

    Raises FitError if the mode has no trace.
    """
    checks.choice("method", method, METHODS)
    trace = mode.trace
    if trace is None:
        raise FitError("This mode has no trace to refit. Take it from a fresh fit of its record.")
    band = _valid_band(mode, trace)
    step_s = float(trace.times_s[1] - trace.times_s[0])
    try:
        try:
            fit = fit_exponentials(band, step_s, method=method, order=trace.poles)
        except FitError:
            # Some methods take only one channel. They get the strongest mixture of them all.
            _, _, mixtures = np.linalg.svd(band, full_matrices=False)
            band = band @ mixtures[0].conj()
            fit = fit_exponentials(band, step_s, method=method, order=trace.poles)
    except FitError as error:
        return CrossCheck(mode=mode.mode, method=method, warnings=(str(error),))

    # As for the mode itself, the rate is the poles' mean by energy, and the frequency of a
    # resolved pair is its midpoint.
    poles = fit.exponents
    poles_sd = np.array([term.exponent_sd for term in fit.terms])
    amplitudes = np.array([np.linalg.norm(term.amplitudes) + 1e-300 for term in fit.terms])
    times_s = step_s * np.arange(len(band), dtype=np.float64)
    shares = _energy_shares(poles, amplitudes, times_s)
    pitch_shares = np.full(2, 0.5) if mode.split_hz else shares
    rate = float(-poles.real @ shares)
    rate_sd = float(np.linalg.norm(poles_sd.real * shares))
    return CrossCheck(
        mode=mode.mode,
        method=method,
        frequency_hz=trace.centre_hz + float(poles.imag @ pitch_shares) / math.tau,
        frequency_sd_hz=float(np.linalg.norm(poles_sd.imag * pitch_shares)) / math.tau,
        decay_rate=rate,
        decay_rate_sd=rate_sd,
        difference=(rate - mode.decay_rate) / math.hypot(mode.decay_rate_sd, rate_sd),
        converged=fit.converged,
        warnings=fit.warnings,
    )


def _valid_band(mode: Mode, trace: Trace) -> Complexes:
    """Return the longest run of valid segments before the mode sinks into the noise.

    The result is the mode's complex amplitude, with the shape (segments, channels).
    """
    envelope = mode.amplitude * np.exp(-mode.decay_rate * (trace.times_s - trace.times_s[0]))
    above_noise = envelope > trace.noise / 2
    count = max(int(above_noise.sum()), FEWEST_SEGMENTS)
    valid = np.ones(count, bool) if trace.kept is None else trace.kept[:count]
    edges = np.flatnonzero(np.diff(valid, prepend=False, append=False))
    first, last = max(edges.reshape(-1, 2), key=np.ptp, default=(0, 0))
    return trace.steadied[:, first:last].T


def _energy_shares(poles: Complexes, amplitudes: Floats, times_s: Floats) -> Floats:
    """Return each pole's share of the energy, summed over `times_s`.

    The `poles` are exponents in 1/s, and the `amplitudes` are those at time zero.
    """
    log_energies = 2 * (np.log(amplitudes) + np.outer(times_s, poles.real))
    energies = np.exp(log_energies - log_energies.max()).sum(axis=0)
    return energies / energies.sum()
