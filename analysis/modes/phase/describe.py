"""Each band is fitted with one pole or a pair, and all of them share one moving pitch.

The poles and the pitch are refined in turn. The poles are multiplied by a `carrier` of shape
(bands, segments), which holds the phase that the pitch adds and any amplitude dependence.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from analysis.arrays import Complexes, Floats, Mask
from analysis.expfit.varpro import inverse
from analysis.modes.bands import Bands, power
from analysis.modes.norm.rates import Decays
from analysis.modes.phase.advance import settling_glide, starting_pitch
from analysis.modes.phase.pitch import Pitch, refined_pitch
from analysis.modes.phase.poles import PAIR, SINGLE, Poles, fit_poles, pair_start
from analysis.modes.significance import EXPLAINED_OVER_LEFT, penalty

MAX_ROUNDS = 5  # The pitch and the poles are refined in turn at most so many times.
CONVERGED = 15  # A step of the pitch under this χ² is too small to show as a misfit of the poles.
# The poles nearly explain a mode if they leave under this share of its energy, which is about 2 %
# of its amplitude.
NEARLY_EXPLAINED = 3e-4
SLOWEST_GLIDE = 0.2  # A glide with fewer e-foldings than this in the record is a drift.


@dataclass(frozen=True, eq=False)
class Phases:
    """The pitch that the modes share, and three fits of each band's poles on that pitch."""

    pitch: Pitch
    pitch_sd: Floats  # what the pitch's uncertainty adds to each frequency's, in rad/s
    single: Poles  # one pole in every band
    best: Poles  # a pair where that is significant, with unequal rates where those are
    apart: Poles  # as `best`, but with two free rates in every band that is paired or misfits


def describe_phases(bands: Bands, decays: Decays, glides: bool) -> Phases:
    """Return the poles of every band, and the movement of the pitch that they share.

    decays: the fit of the norms, which gives the starting rates and the amplitude dependence.
    glides: whether the pitch is known to move, so that a glide or a drift has no penalty.
    """
    segments, loudest = bands.segments, bands.loudest
    dependence = _amplitude_dependence(bands, decays)
    rates = decays.rate.clip(0, 1 / segments.step_s)
    # A glide fades as the string's energy does, and a mode's energy goes as (frequency·amplitude)².
    energies = (bands.centre_hz * bands.unit / bands.unit.max()) ** 2 * decays.fitted[:, 0]
    energy_rate = max(2 * np.average(rates, weights=energies), SLOWEST_GLIDE / segments.duration_s)

    pitch = starting_pitch(bands, energy_rate)
    carrier = dependence * pitch.carrier(bands)
    single, best = _fit(bands, carrier, rates)
    moves = glides or not best.explained[loudest]
    # In one channel the decay rate depends on the pitch, which must then converge further.
    tolerance = CONVERGED if bands.channels > 1 else 1
    for _ in range(MAX_ROUNDS):
        step = refined_pitch(bands, carrier, best, pitch, energy_rate, moves)
        pitch, pitch_sd = step.pitch, step.omega_sd
        carrier = dependence * pitch.carrier(bands)
        for poles in (single, best):
            poles.omega[:] -= step.omega_shift
        if step.chi2 < tolerance:
            break
        _refit(bands, carrier, rates, single, best)
    # Where the pitch would settle is an extrapolation, which needs a model that nearly holds.
    if best.excess[loudest] > NEARLY_EXPLAINED * best.energy[loudest]:
        pitch, departure = settling_glide(bands, energy_rate)
        pitch_sd = 2 * np.pi * bands.centre_hz * departure
        carrier = dependence * pitch.carrier(bands)
        single, best = _fit(bands, carrier, rates)

    # Each pair, and each band that misfits, is now fitted with two poles of free rates.
    apart = best.copy()
    rows = np.flatnonzero(best.paired | ~best.explained)
    if len(rows):
        some, start = bands[rows], best.values[rows]
        misfits = ~best.explained[rows]
        if misfits.any():
            start[misfits] = pair_start(some[misfits], carrier[rows][misfits])
        free = fit_poles(some, carrier[rows], start)
        unequal = free.improves_on(best[rows], 1)
        unequal &= free.improves_on(single[rows], _added_by_pair(bands) + 1)
        apart.overwrite(rows, free)
        best.overwrite(rows[unequal], free[unequal])
    return Phases(pitch, pitch_sd, single, best, apart)


def _amplitude_dependence(bands: Bands, decays: Decays) -> Floats:
    """Return the factor (bands, segments) by which an amplitude dependence lowers the envelope.

    With one channel it is 1, since what looks like an amplitude dependence there may be a beat.
    """
    factor = np.ones(decays.fitted.shape)
    if bands.channels > 1 and (nonlinear := decays.excess_rate > 0).any():
        log_amplitudes = np.log(decays.fitted[nonlinear]) / 2
        departures = log_amplitudes + np.outer(decays.rate[nonlinear], bands.segments.t)
        factor[nonlinear] = np.exp(np.minimum(departures - departures[:, :1], 0))
    return factor


def _fit(bands: Bands, carrier: Complexes, rates: Floats) -> tuple[Poles, Poles]:
    """Return two fits of the bands, which both start from the decay `rates`.

    The first has one pole in each band. The second has a pair of equal rates in its place, wherever
    that is significantly better.
    """
    omegas = _peak_omegas(bands, carrier, rates)
    single = fit_poles(bands, carrier, np.column_stack([rates, omegas]))
    best = single.copy()
    rows = np.flatnonzero(_may_be_a_pair(bands, single))
    if len(rows):
        some = bands[rows]
        start = pair_start(some, carrier[rows])[:, :PAIR]
        start[:, 0] = rates[rows]
        pair = fit_poles(some, carrier[rows], start, single.chi2[rows] - penalty(PAIR))
        significant = pair.improves_on(single[rows], _added_by_pair(bands))
        best.overwrite(rows[significant], pair[significant])
    return single, best


def _refit(bands: Bands, carrier: Complexes, rates: Floats, single: Poles, best: Poles) -> None:
    """Update `single` and `best` in place for a new carrier.

    A clear pair goes on from where it is, and keeps its old `single`. The other bands start afresh.
    """
    clear = single.chi2 - best.chi2 > EXPLAINED_OVER_LEFT * (best.excess + penalty(PAIR))
    clear &= best.split * bands.segments.duration_s > 1
    if clear.any():
        pairs = fit_poles(bands[clear], carrier[clear], best.values[clear, :PAIR])
        best.overwrite(clear, pairs)
    if (rest := ~clear).any():
        fresh_single, fresh_best = _fit(bands[rest], carrier[rest], rates[rest])
        single.overwrite(rest, fresh_single)
        best.overwrite(rest, fresh_best)


def _added_by_pair(bands: Bands) -> int:
    """Return how many more real parameters a pair has than one pole, with their amplitudes."""
    return PAIR - SINGLE + 2 * bands.channels * len(bands.segments.pieces)


def _peak_omegas(bands: Bands, carrier: Complexes, rates: Floats) -> Floats:
    """Return where each band's spectrum is highest, in rad/s from its centre.

    The window takes out the carrier, and decays as the mode does.
    """
    window = carrier.conj() * np.exp(-np.outer(rates, bands.segments.t))
    windowed = bands.values * bands.weights * window[:, None]
    size = fft.next_fast_len(3 * len(bands.segments.t))
    spectra = fft.fft(windowed.astype(np.complex64), size)
    omegas = 2 * np.pi * fft.fftfreq(size, bands.segments.step_s)
    return omegas[power(spectra).sum(axis=1).argmax(axis=1)]


def _may_be_a_pair(bands: Bands, single: Poles) -> Mask:
    """Return the bands in which it is worth trying a pair in place of the `single` pole.

    A close pair adds t and t² times the pole, in each channel. So a pair is tried where those
    shapes would lower χ² by half of its penalty, and wherever the single pole misfits.
    """
    shapes = single.parts[:, 0, :1] * np.vander(bands.segments.t, 3).T
    projections = single.residual @ shapes.conj().mT
    coefficients = projections @ inverse(shapes @ shapes.conj().mT, 1e-12)
    chi2_falls = np.vecdot(projections, coefficients).real.sum(axis=1)
    return ~single.explained | (chi2_falls > penalty(_added_by_pair(bands)) / 2)
