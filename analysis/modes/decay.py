"""Stage 3: from the bands to their norms, without the other tones and the channels' gain errors."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from analysis.arrays import Complexes, Floats, Mask
from analysis.modes.bands import Bands, power
from analysis.modes.envelope import EnvelopeFit, Norms, Terms, fit_envelopes
from analysis.modes.neighbours import Suspects, Tones
from analysis.modes.significance import is_misfit, price
from analysis.modes.terms import Decays, fit_decays, shared_diffusion
from analysis.modes.walk import Walk

CLEAR_ENERGY = 200  # in noise variances: above this a segment shows its own pitch and direction
WORST_GAIN_SD = 0.05  # allowed where the norms beat by more than the stated gain errors explain
PAULI = np.array([[[1, 0], [0, -1]], [[0, 1], [1, 0]]])  # unequal gains, and axes not at 90°


def norms_of(bands: Bands) -> Norms:
    powers = power(bands.values)
    # A segment's response falls a little as the pitch leaves the band's centre.
    advances = np.pad(bands.advances, ((0, 0), (1, 1)))
    usual = np.exp(1j * np.angle(advances.sum(axis=1, keepdims=True) + CLEAR_ENERGY))
    turn = np.angle(advances[:, 1:] + advances[:, :-1] + CLEAR_ENERGY * usual)
    energy = (powers.sum(axis=1) - 2 * bands.noise.shape[1]) / np.sinc(turn / (2 * np.pi)) ** 2
    shares = powers @ bands.segments.kept + 1e-30
    along = np.vecdot(shares, bands.noise) / shares.sum(axis=1)
    floor = 4 * np.vecdot(bands.noise, bands.noise)
    return Norms(bands.segments, energy, along[:, None], floor[:, None])


def confirmed(bands: Bands, tones: Tones, suspects: Suspects) -> tuple[Mask, Mask]:
    """The tones to remove: the suspects without which the norm is smoother. Also
    whether each norm is then as smooth as noise allows."""

    def cost(rows: Mask, chosen: Mask) -> Floats:
        some = bands[rows]
        norms = norms_of(replace(some, values=some.values - tones[rows].total(some, chosen[rows])))
        return Walk(fit_envelopes(norms, Terms.plain(norms)), bands.segments).cost

    removed, costs = np.zeros_like(suspects.given), np.zeros(len(bands.values))
    if (rows := suspects.any).any():
        costs[rows] = cost(rows, removed)
    for more in (suspects.given, suspects.distant, suspects.beside, suspects.under):
        if (rows := more.any(axis=1)).any():
            after = costs.copy()
            after[rows] = cost(rows, removed | more)
            needed = price(bands.noise.shape[1]) * more.sum(axis=1)
            if more is suspects.beside or more is suspects.under:  # they may be a mere patch
                needed += np.maximum(after, 0)
            better = costs - after > needed
            removed[better], costs[better] = (removed | more)[better], after[better]
    count = bands.segments.kept.sum()
    return removed, ~is_misfit(costs + count, count)


def nearest_line(bands: Bands, tones: Tones, removed: Mask, smooth: Mask) -> Complexes:
    """Of each band's steady lines, what may be left of the one that beats most slowly; or zero.
    The norm has the last word on that."""
    lines, rows = removed & tones.steady(bands), np.arange(len(removed))
    lines[:, -1] = tones.sizes[:, -1] > 0
    pitch = np.angle(bands.advances.sum(axis=1, keepdims=True)) / bands.segments.step_s
    nearest = np.where(lines, np.abs(tones.exponents.imag - pitch), np.inf).argmin(axis=1)
    doubt = tones.sizes[rows, nearest] * ~(smooth & removed[rows, nearest])
    doubt = np.hypot(1, np.minimum(doubt, np.abs(bands.values).mean(axis=(1, 2))))
    shapes = bands.segments.exponentials(1j * tones.exponents[rows, nearest].imag)
    return shapes * (doubt * lines.any(axis=1))[:, None]


def decay_rates(bands: Bands, gain_sd: float) -> Decays:
    norms = norms_of(bands)
    terms = replace(Terms.plain(norms), lines=_beats(bands))
    walk = Walk(fit_envelopes(norms, terms), bands.segments)
    if shaking := shared_diffusion(norms, walk):
        walk = Walk(walk.fit, bands.segments, shaking)
    if bands.noise.shape[1] == 2:
        error, spread = _gain_errors(bands, walk, gain_sd)
        if spread.any():
            square = linalg.expm(-np.tensordot(error, PAULI, 1) / 2)
            norms = norms_of(replace(bands, values=square @ bands.values))
            # Each band's own evidence is in the spread already, and will now count a second time.
            terms = replace(terms, gains=np.sqrt(2) * spread.T @ _stokes(bands, walk.fit))
            walk = Walk(fit_envelopes(norms, terms), bands.segments, shaking)
    return fit_decays(norms, terms, walk)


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
    return parts - clear * parts.sum(axis=2, keepdims=True) / (
        clear.sum(axis=2, keepdims=True) + 1e-9
    )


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
    error = np.clip(covariance @ slope, -0.5, 0.5)
    return error, linalg.sqrtm(covariance).real if covariance.any() else covariance
