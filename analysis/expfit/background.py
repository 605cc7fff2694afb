"""What a term must stand above: the residual around its own frequency, while it lasts.

Noise alone gives the best of N frequencies a gain in rss of about 2·ln N times its variance. If the
noise is coloured, or fades with the signal, the variance that counts is the local one.
"""

from itertools import pairwise

import numpy as np
import scipy

from analysis.arrays import Floats
from analysis.expfit import order as orders
from analysis.expfit import peaks
from analysis.expfit.problem import Problem, energy
from analysis.expfit.roots import is_single
from analysis.expfit.trial import Trial

LIFETIMES = 2  # hold 98 % of a term's energy
FEWEST_SAMPLES = 32  # for a level of noise that is good to a quarter
PARTS = 16  # of a spectrum's span; each is then at most half of the term's lifetime
REACH = 8  # resolutions to either side of a term, over which the level is averaged
CAUTION = 2  # the mean of so few values seldom errs by more than this factor
BAND = 32  # resolutions, whose median is the floor; a few lines among them do not move it
DOMINANT = 0.1  # of the rss; a term that takes so much is followed up, whatever lies around it
WIDE = 4 * BAND  # resolutions, over which a drift's spectrum is seen to fall


def thresholds(trial: Trial) -> Floats:
    """The gain in rss that noise could give each term, together with its conjugate."""
    variances = np.array([_variance(trial, exponent) for exponent in trial.exponents])
    return _charge(trial.problem) * _sizes(trial) * variances


def offset_threshold(trial: Trial) -> float:
    """A constant must gain as much as a slow decay would have to."""
    return _charge(trial.problem) * _variance(trial, 0j)


def gains(trial: Trial) -> Floats:
    """How far the rss would rise without each term and its conjugate, if the others stayed."""
    projection, found = trial.projection, []
    for term in range(trial.order):
        both = trial.with_conjugate(term)
        # In the span of the terms, this is the part that no other term can stand in for.
        part = np.linalg.lstsq(projection.solver[both], projection.amplitudes[both])[0]
        found.append(energy(part))
    return np.array(found)


def prominences(trial: Trial) -> Floats:
    """Each term's gain over its threshold. Below 1 it may be noise."""
    return gains(trial) / thresholds(trial)


def standing_peaks(trial: Trial) -> list[peaks.Addition]:
    """The residual's best real term and pair among the peaks that stand above its floor."""
    standing = [
        spectrum._replace(power=_above_the_floor(trial, spectrum))
        for spectrum in trial.spectra
        if spectrum.length >= FEWEST_SAMPLES
    ]
    return [new for new in peaks.additions(trial.problem, standing).values() if new.gain > 0]


def count_standing(trial: Trial) -> int:
    """How many peaks of the whole residual stand above its floor, and apart from each other."""
    whole = trial.spectra[0]
    standing = np.flatnonzero(_above_the_floor(trial, whole))
    return int(np.count_nonzero(np.diff(standing, prepend=-np.inf) > whole.bins(REACH)))


def _charge(problem: Problem) -> float:
    """What one exponential must gain, in variances."""
    return orders.charge(problem) * (problem.unknowns(2) - problem.unknowns(0)) / 2


def _sizes(trial: Trial) -> Floats:
    """2 for each term of a real sinusoid, and 1 for the others."""
    if not trial.problem.real:
        return np.ones(trial.order)
    return np.where(is_single(trial.exponents, trial.problem.uneven is None), 1.0, 2.0)


def _variance(trial: Trial, exponent: complex) -> float:
    """Of the noise that this term competes with."""
    problem = trial.problem
    spare = max(problem.values - problem.unknowns(trial.order), 1)
    overall = max(trial.rss, trial.rounding) / spare
    spectrum = _while_it_lasts(trial, exponent)
    local = _mean_power(trial, spectrum, exponent.imag, REACH) * _unevenness(
        trial, spectrum, exponent
    )
    if trial.is_white and local < CAUTION * overall:
        return overall
    if abs(exponent.imag) < spectrum.bins(REACH) * spectrum.spacing:
        local = max(local, _drift_power(trial, spectrum))
    return max(CAUTION * local, _least_rss(trial, spectrum) / spare)


def _unevenness(trial: Trial, spectrum: peaks.Spectrum, exponent: complex) -> float:
    """How much stronger the residual is where the term is strong than over the spectrum's span."""
    parts = min(PARTS, max(spectrum.length // FEWEST_SAMPLES, 1))
    edges = np.linspace(0, spectrum.length, parts + 1).astype(int)
    powers = np.array([energy(trial.residual[:, a:b]) / (b - a) for a, b in pairwise(edges)])
    weights = scipy.special.softmax(2 * exponent.real * trial.problem.times[edges[:-1]])
    return max(float(weights @ powers / powers.mean()), 1) if powers.any() else 1


def _drift_power(trial: Trial, spectrum: peaks.Spectrum) -> float:
    """The noise near 0 Hz. A fit takes the slowest of a drift, so its rise is extrapolated."""
    near, wide = (_mean_power(trial, spectrum, 0, reach) for reach in (BAND, WIDE))
    # From the wide band to the near one is a factor of 4 in frequency. Three more reach 0.5 bins.
    return near * max(near / wide, 1) ** 3


def _least_rss(trial: Trial, spectrum: peaks.Spectrum) -> float:
    """That of the weakest noise that this spectrum can be trusted to show.

    Filtered noise has quiet bands, where the record's abrupt beginning looks like a fast decay. So
    only a term that lasts is judged against less than the overall level.
    """
    lasts = spectrum.length == trial.problem.n
    return trial.rounding if lasts and not trial.is_white else max(trial.rss, trial.rounding)


def _while_it_lasts(trial: Trial, exponent: complex) -> peaks.Spectrum:
    """The spectrum of the shortest beginning that holds this term."""
    whole, *shorter = trial.spectra
    holding = [
        spectrum
        for spectrum in shorter
        if spectrum.length >= FEWEST_SAMPLES and -exponent.real * spectrum.duration >= LIFETIMES
    ]
    return holding[-1] if holding else whole


def _mean_power(trial: Trial, spectrum: peaks.Spectrum, frequency: float, reach: int) -> float:
    """As the variance of white noise that has this power."""
    problem, half = trial.problem, spectrum.bins(reach)
    bins = (round(frequency / spectrum.spacing) + np.arange(-half, half + 1)) % spectrum.size
    if problem.real:
        bins = np.minimum(bins, spectrum.size - bins)
    return max(float(spectrum.power[bins].mean()) * problem.n, trial.rounding) / problem.values


def _above_the_floor(trial: Trial, spectrum: peaks.Spectrum) -> Floats:
    """The power, with 0 in every bin that noise as strong as its surroundings could reach."""
    problem, power = trial.problem, spectrum.power
    width = min(spectrum.bins(BAND), len(power))
    firsts = np.append(np.arange(0, len(power) - width, width // 2), len(power) - width)
    bands = np.lib.stride_tricks.sliding_window_view(power, width)[firsts]
    medians = np.partition(bands, width // 2, axis=1)[:, width // 2]
    # Noise's power is exponentially distributed, so its mean is the median over ln 2.
    floor = np.interp(np.arange(len(power)), firsts + width / 2, medians) / np.log(2)
    floor = np.maximum(floor, _least_rss(trial, spectrum) / problem.n)
    margin = CAUTION * orders.charge(problem)
    stands = power > margin * floor
    # A median knows nothing of how steeply a drift rises towards 0 Hz.
    slowest = np.arange(-spectrum.bins(REACH), spectrum.bins(REACH) + 1) % spectrum.size
    stands[slowest[slowest < len(power)]] = False
    dominates = power > trial.rss * max(DOMINANT, margin / problem.n)
    return np.where(stands | dominates, power, 0)
