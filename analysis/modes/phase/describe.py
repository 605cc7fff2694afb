"""Each band gets one pole or a pair, and all of them share one moving pitch."""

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

ROUNDS = 5
SETTLED = 15  # a step of the pitch, in χ², that is too small to show as a misfit of the poles
NEARLY = 3e-4  # of a mode's energy, left unexplained: 2 % of its amplitude
SLOWEST_GLIDE = 0.2  # e-foldings in the record. Any slower, and it is a drift


@dataclass(frozen=True, eq=False)
class Phases:
    pitch: Pitch
    pitch_sd: Floats  # what the pitch's uncertainty adds to each frequency's, in rad/s
    single: Poles
    best: Poles  # a pair where one is called for, and of unequal rates where that is
    apart: Poles  # the same, with every pair's rates left free


def describe_phases(bands: Bands, decays: Decays, glides: bool) -> Phases:
    segments, loudest, bend = bands.segments, bands.loudest, _bend(bands, decays)
    rates = decays.rate.clip(0, 1 / segments.step_s)
    energies = (bands.centre_hz * bands.unit / bands.unit.max()) ** 2 * decays.fitted[:, 0]
    energy_rate = max(2 * np.average(rates, weights=energies), SLOWEST_GLIDE / segments.duration_s)

    pitch = starting_pitch(bands, energy_rate)
    carrier = bend * pitch.carrier(bands)
    single, best = _fit(bands, carrier, rates)
    moves = glides or not best.explained[loudest]
    for _ in range(ROUNDS):
        step = refined_pitch(bands, carrier, best, pitch, energy_rate, moves)
        pitch, pitch_sd, carrier = step.pitch, step.omega_sd, bend * step.pitch.carrier(bands)
        for poles in (single, best):
            poles.omega[:] -= step.omega_shift
        if step.chi2 < (SETTLED if bands.channels > 1 else 1):  # there the rate hangs on the pitch
            break
        _refit(bands, carrier, rates, single, best)
    # Where the pitch would settle is an extrapolation, which needs a model that nearly holds.
    if best.excess[loudest] > NEARLY * best.energy[loudest]:
        pitch, departure = settling_glide(bands, energy_rate)
        pitch_sd, carrier = 2 * np.pi * bands.centre_hz * departure, bend * pitch.carrier(bands)
        single, best = _fit(bands, carrier, rates)

    apart = best.copy()
    if len(rows := np.flatnonzero(best.paired | ~best.explained)):
        some, start = bands[rows], best.values[rows]
        if (lost := ~best.explained[rows]).any():
            start[lost] = pair_start(some[lost], carrier[rows][lost])
        free = fit_poles(some, carrier[rows], start)
        unequal = free.beats(best[rows], 1) & free.beats(single[rows], _added(bands) + 1)
        apart.overwrite(rows, free)
        best.overwrite(rows[unequal], free[unequal])
    return Phases(pitch, pitch_sd, single, best, apart)


def _bend(bands: Bands, decays: Decays) -> Floats:
    """What a dependence on amplitude does to the envelope. In one channel it may be a beat."""
    bend = np.ones(decays.fitted.shape)
    if bands.channels > 1 and (bent := decays.excess_rate > 0).any():
        logs = np.log(decays.fitted[bent]) / 2 + np.outer(decays.rate[bent], bands.segments.t)
        bend[bent] = np.exp(np.minimum(logs - logs[:, :1], 0))
    return bend


def _fit(bands: Bands, carrier: Complexes, rates: Floats) -> tuple[Poles, Poles]:
    """Each band's single pole; and a pair of equal rates in its place, where that is called for."""
    single = fit_poles(bands, carrier, np.column_stack([rates, _peaks(bands, carrier, rates)]))
    best = single.copy()
    if len(rows := np.flatnonzero(_leaves_a_partner(bands, single))):
        some = bands[rows]
        start = pair_start(some, carrier[rows])[:, :PAIR]
        start[:, 0] = rates[rows]
        pair = fit_poles(some, carrier[rows], start, single.chi2[rows] - penalty(PAIR))
        called_for = pair.beats(single[rows], _added(bands))
        best.overwrite(rows[called_for], pair[called_for])
    return single, best


def _refit(bands: Bands, carrier: Complexes, rates: Floats, single: Poles, best: Poles) -> None:
    """On a new pitch. A clear pair goes on from where it is, and the other bands start afresh."""
    clear = single.chi2 - best.chi2 > EXPLAINED_OVER_LEFT * (best.excess + penalty(PAIR))
    clear &= best.split * bands.segments.duration_s > 1
    if clear.any():
        best.overwrite(clear, fit_poles(bands[clear], carrier[clear], best.values[clear, :PAIR]))
    if (rest := ~clear).any():
        fresh_single, fresh_best = _fit(bands[rest], carrier[rest], rates[rest])
        single.overwrite(rest, fresh_single)
        best.overwrite(rest, fresh_best)


def _added(bands: Bands) -> int:
    """How many more parameters a pair has than one pole."""
    return PAIR - SINGLE + 2 * bands.channels * len(bands.segments.pieces)


def _peaks(bands: Bands, carrier: Complexes, rates: Floats) -> Floats:
    """Where each band's spectrum is highest, through a window that decays as the mode does."""
    window = carrier.conj() * np.exp(-np.outer(rates, bands.segments.t))
    size = fft.next_fast_len(3 * len(bands.segments.t))
    spectra = fft.fft((bands.values * bands.weights * window[:, None]).astype(np.complex64), size)
    omegas = 2 * np.pi * fft.fftfreq(size, bands.segments.step_s)
    return omegas[power(spectra).sum(axis=1).argmax(axis=1)]


def _leaves_a_partner(bands: Bands, single: Poles) -> Mask:
    """Whether a pair is worth trying. A close one adds t and t² times the pole, in each channel."""
    shapes = single.parts[:, 0, :1] * np.vander(bands.segments.t, 3).T
    sums = single.residual @ shapes.conj().mT
    falls = np.vecdot(sums, sums @ inverse(shapes @ shapes.conj().mT, 1e-12)).real.sum(axis=1)
    return ~single.explained | (falls > penalty(_added(bands)) / 2)
