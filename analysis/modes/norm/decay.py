"""From the bands to their norms, without the channels' gain errors."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from analysis.arrays import Floats
from analysis.modes.bands import Bands, power
from analysis.modes.norm.envelope import EnvelopeFit, Norms, Terms, fit_envelopes
from analysis.modes.norm.shaking import shared_diffusion
from analysis.modes.norm.terms import Decays, fit_decays
from analysis.modes.norm.walk import Walk
from analysis.modes.significance import price

CLEAR_ENERGY = 200  # in noise variances: above this a segment shows its own pitch and direction
WORST_GAIN_SD = 0.05  # allowed where the norms beat by more than the stated gain errors explain
LARGEST_ERROR = 0.5  # beyond this the channels are not a calibration's, and the poles must serve
PAULI = np.array([[[1, 0], [0, -1]], [[0, 1], [1, 0]]])  # unequal gains, and axes not at 90°


def norms_of(bands: Bands) -> Norms:
    powers = power(bands.values)
    # A segment's response falls a little as the pitch leaves the band's centre.
    advances = np.pad(bands.advances, ((0, 0), (1, 1)))
    usual = np.exp(1j * np.angle(advances.sum(axis=1, keepdims=True) + CLEAR_ENERGY))
    turn = np.angle(advances[:, 1:] + advances[:, :-1] + CLEAR_ENERGY * usual)
    energy = (powers.sum(axis=1) - 2 * bands.channels) / np.sinc(turn / (2 * np.pi)) ** 2
    shares = powers @ bands.segments.kept + 1e-30
    along = np.vecdot(shares, bands.noise) / shares.sum(axis=1)
    floor = 4 * np.vecdot(bands.noise, bands.noise)
    return Norms(bands.segments, energy, along[:, None], floor[:, None])


def decay_rates(bands: Bands, gain_sd: float) -> Decays:
    norms = norms_of(bands)
    terms = replace(Terms.plain(norms), lines=_beats(bands))
    first = fit_envelopes(norms, terms)

    def with_gains_mended(shaking: float) -> tuple[Norms, Terms, Walk]:
        walk = Walk(first, bands.segments, shaking)
        if bands.channels != 2 or not (gain_sd or walk.evidence.sum() > price(2)):
            return norms, terms, walk
        error, spread = _gain_errors(bands, walk, gain_sd)
        if not spread.any():
            return norms, terms, walk
        square = linalg.expm(-np.tensordot(error, PAULI, 1) / 2)
        mended = norms_of(replace(bands, values=square @ bands.values))
        # Each band's own evidence is in the spread already, and will now count a second time.
        more = replace(terms, gains=np.sqrt(2) * spread.T @ _stokes(bands, first))
        return mended, more, Walk(fit_envelopes(mended, more), bands.segments, shaking)

    calm_norms, calm_terms, calm = with_gains_mended(shaking=0)
    diffusion, shaken = shared_diffusion(calm_norms, calm)
    if diffusion:
        return fit_decays(*with_gains_mended(diffusion), shaken)
    return fit_decays(calm_norms, calm_terms, calm, shaken)


def _beats(bands: Bands) -> Floats:
    """What each part of a line's amplitude adds to the energy, in each piece; then its own."""
    beats = 2 * bands.values[:, None] * bands.lines.conj()[:, :, None]
    beats = beats[..., None, :] * bands.segments.pieces
    beats = beats.reshape(len(beats), -1, len(bands.segments.t))
    return np.concatenate([beats.real, beats.imag, power(bands.lines)], axis=1)


def _stokes(bands: Bands, fit: EnvelopeFit) -> Floats:
    """(bands, 2, segments): what each kind of gain error adds to log E, as the motion turns."""
    x, y = bands.values.swapaxes(0, 1)
    clear = ((fit.model > CLEAR_ENERGY) & bands.segments.kept)[:, None]
    parts = np.stack([power(x) - power(y), 2 * (x * y.conj()).real], axis=1)
    parts *= clear / (power(x) + power(y) + 1)[:, None]
    means = parts.sum(axis=2, keepdims=True) / np.maximum(clear.sum(axis=2, keepdims=True), 1)
    return parts - clear * means


def _gain_errors(bands: Bands, walk: Walk, gain_sd: float) -> tuple[Floats, Floats]:
    """Channels that are not quite square and equal make the norm of a split pair beat. The error
    is the same for all the modes, so a quick beat measures it for a slow one. Returns it, and the
    square root of its covariance."""
    fit = walk.fit
    turning = _stokes(bands, fit) * (fit.model / fit.sd)[:, None]
    columns = np.concatenate([turning, fit.bend(bands.segments)], axis=1)
    _, gradient, curvature = walk.weigh(columns)
    if not (clear := ~bands.lines.any(axis=(1, 2))).any():  # a line turns the motion too
        clear = ~clear
    gradient, curvature = gradient[clear], curvature[clear]
    # A bend that a dependence on amplitude could give is no evidence.
    shared = curvature[:, :2, 2] / curvature[:, 2:, 2]
    slope = (gradient[:, :2] - shared * gradient[:, 2:]).sum(axis=0)
    information = (curvature[:, :2, :2] - shared[..., None] * curvature[:, None, 2, :2]).sum(axis=0)

    def posterior(sd: float) -> Floats:
        variance = 2 * sd**2  # each error is the sum of two slopes'
        return variance * np.linalg.inv(np.eye(2) + variance * information)

    stated, worst = posterior(gain_sd), posterior(max(gain_sd, WORST_GAIN_SD))
    covariance = worst if slope @ (worst - stated) @ slope > price(2) else stated
    error = np.clip(covariance @ slope, -LARGEST_ERROR, LARGEST_ERROR)
    return error, linalg.sqrtm(covariance).real if covariance.any() else covariance
