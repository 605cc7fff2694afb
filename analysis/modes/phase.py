"""Stage 4: describe the phase. Each band gets one pole or a pair, and all share one moving pitch."""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.modes.bands import Bands, power
from analysis.modes.pitch import Pitch, refined_pitch, rough_pitch
from analysis.modes.poles import PAIR, SINGLE, Poles, fit_poles, pair_start
from analysis.modes.significance import MOSTLY, price
from analysis.modes.terms import Decays

ROUNDS = 5
NEARLY = 3e-4  # of the strongest mode's energy, left unexplained: 2 % of its amplitude
SETTLED = 15  # a step of the pitch, in χ², that is too small to show as a misfit of the poles


@dataclass(frozen=True, eq=False)
class Phases:
    pitch: Pitch
    pitch_sd: Floats  # what the pitch's uncertainty adds to each frequency's, in rad/s
    single: Poles
    best: Poles  # a pair where one is called for, and of unequal rates where that is
    apart: Poles  # the same, with every pair's rates left free


def describe_phases(bands: Bands, decays: Decays, glides: bool) -> Phases:
    segments = bands.segments
    rates = decays.rate.clip(0, 1 / segments.step_s)
    energies = (bands.centre_hz * bands.unit / bands.unit.max() * decays.amplitude) ** 2
    energy_rate = max(2 * np.average(rates, weights=energies), 0.2 / segments.duration_s)

    # The poles ride on the envelope that the norm found, unless that may be one channel's beat.
    bend = np.ones(decays.fitted.shape)
    if bands.noise.shape[1] > 1 and (bent := decays.excess_rate > 0).any():
        logs = np.log(decays.fitted[bent]) / 2 + np.outer(decays.rate[bent], segments.t)
        bend[bent] = np.exp(np.minimum(logs - logs[:, :1], 0))

    def fit_on(pitch: Pitch) -> tuple[Poles, Poles]:
        return _fit(bands, bend * pitch.carrier(bands), rates)

    def refit_on(better: Pitch) -> None:
        """A clear pair goes on from where it is, and the other bands start afresh."""
        carrier = bend * better.carrier(bands)
        clear = best.paired & (single.chi2 - best.chi2 > MOSTLY * (best.excess + price(PAIR)))
        clear &= best.values[:, 2] * segments.duration_s > 1
        if clear.any():
            start = best.values[clear, :PAIR]
            start[:, 1] -= shifts[clear]
            best.overwrite(clear, fit_poles(bands[clear], carrier[clear], start))
        if (rest := ~clear).any():
            fresh = _fit(bands[rest], carrier[rest], rates[rest])
            single.overwrite(rest, fresh[0])
            best.overwrite(rest, fresh[1])

    pitch = rough_pitch(bands, energy_rate)
    single, best = fit_on(pitch)
    loudest = decays.fitted.sum(axis=1).argmax()
    moves = glides or bool(best.excess[loudest] > 0)
    for _ in range(ROUNDS):
        carrier = bend * pitch.carrier(bands)
        better, shifts, pitch_sd, step = refined_pitch(
            bands, carrier, best, pitch, energy_rate, moves
        )
        pitch = better
        if step < SETTLED:
            best.values[:, 1] -= shifts
            single.values[:, 1] -= shifts
            break
        refit_on(pitch)
    # Where the pitch would settle is an extrapolation, which needs a model that nearly holds.
    if best.excess[loudest] > NEARLY * decays.fitted[loudest].sum():
        pitch, pitch_sd = Pitch(energy_rate), np.zeros(len(rates))
        single, best = fit_on(pitch)

    apart, rows = best.copy(), np.flatnonzero(best.paired | (best.excess > 0))
    if len(rows):
        carrier = (bend * pitch.carrier(bands))[rows]
        fresh = (best.excess[rows] > 0)[:, None]
        start = np.where(fresh, pair_start(bands[rows], carrier), best.values[rows])
        free = fit_poles(bands[rows], carrier, start)
        unequal = free.beats(best[rows], 1) & free.beats(single[rows], _added(bands) + 1)
        apart.overwrite(rows, free)
        best.overwrite(rows[unequal], free[unequal])
    return Phases(pitch, pitch_sd, single, best, apart)


def _fit(bands: Bands, carrier: Complexes, rates: Floats) -> tuple[Poles, Poles]:
    """Each band's single pole; and a pair of equal rates in its place, where that is called for."""
    start = np.column_stack([rates, _peaks(bands, carrier, rates)])
    single = fit_poles(bands, carrier, start)
    best, rows = single.copy(), np.flatnonzero(_leaves_a_partner(bands, single))
    if len(rows):
        start = pair_start(bands[rows], carrier[rows])[:, :PAIR]
        start[:, 0] = rates[rows]
        pair = fit_poles(bands[rows], carrier[rows], start, single.chi2[rows] - price(PAIR))
        called_for = pair.beats(single[rows], _added(bands))
        best.overwrite(rows[called_for], pair[called_for])
    return single, best


def _added(bands: Bands) -> int:
    return PAIR - SINGLE + 2 * bands.noise.shape[1] * len(bands.segments.pieces)


def _peaks(bands: Bands, carrier: Complexes, rates: Floats) -> Floats:
    """Where each band's spectrum is highest, through a window that decays as the mode does."""
    window = carrier.conj() * np.exp(-np.outer(rates, bands.segments.t))
    size = 4 * 2 ** int(np.log2(len(bands.segments.t)))
    spectra = np.fft.fft(
        (bands.values * bands.weights * window[:, None]).astype(np.complex64), size
    )
    return (
        2
        * np.pi
        * np.fft.fftfreq(size, bands.segments.step_s)[power(spectra).sum(axis=1).argmax(axis=1)]
    )


def _leaves_a_partner(bands: Bands, single: Poles) -> np.ndarray:
    """Whether a pair is worth trying. A close one adds t and t² times the pole, in each channel."""
    shapes = (
        np.sqrt(power(single.parts[:, 0]).sum(axis=1))[:, None]
        * bands.segments.t ** np.arange(3)[:, None]
    )
    turned = single.residual * np.exp(-1j * np.angle(single.parts[:, 0, :1]))
    sums = turned @ shapes.mT
    falls = np.vecdot(sums, sums @ np.linalg.pinv(shapes @ shapes.mT, hermitian=True)).real.sum(
        axis=1
    )
    return (single.excess > 0) | (falls > price(_added(bands)) / 2)
