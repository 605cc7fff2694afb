"""Taking the steady lines out of a band before its envelope is fitted.

Where the poles explain the band, the lines' amplitudes come from that fit. Where they do not, as
when the pitch wanders, a line within the mode's own width would soak up the misfit. Such a line is
fitted with the envelope instead, which is blind to the mode's phase.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats
from analysis.modes.band import Band
from analysis.modes.misfit import is_misfit
from analysis.modes.starts import without_lines
from analysis.modes.tones import RATE, ToneFit


@dataclass(frozen=True, eq=False)
class Cleaned:
    data: Complexes
    cost: float = 1.0  # the factor by which not knowing the lines widens the rate's error bar


def remove_lines(band: Band, t: Floats) -> Cleaned:
    fit, tones = band.fit, band.fit.tones
    if not tones.lines:
        return Cleaned(band.data)
    lines = fit.terms[tones.poles :]
    if band.explained:
        return Cleaned(band.data - lines.sum(axis=0), _cost_of_lines(fit, t))

    omegas, step = np.array(tones.lines), t[1] - t[0]
    apart = np.abs(np.angle(np.exp(1j * omegas * step))) / step  # from the peak, as it aliases
    near = apart < 8 * abs(tones.values[RATE]) + 60 / t[-1]
    data = band.data - lines[~near].sum(axis=0)
    known = np.arange(len(omegas)) < tones.known
    if (near & ~known).any():  # a line that was found is believed only if it mends the envelope
        cleaned, mended = _fit_with_envelope(band, t, data, omegas[near])
        if mended:
            return cleaned
    return (
        _fit_with_envelope(band, t, data, omegas[near & known])[0]
        if (near & known).any()
        else Cleaned(data)
    )


def _cost_of_lines(fit: ToneFit, t: Floats) -> float:
    mode = fit.terms[: fit.tones.poles].sum(axis=0)
    weights = (np.abs(mode) ** 2).sum(axis=0)
    response = (t - weights @ t / weights.sum()) * mode
    alone = np.linalg.norm(response)
    mode, response = (without_lines(t, a, np.array(fit.tones.lines)) for a in (mode, response))
    return float(
        alone / np.linalg.norm(response - mode * np.vdot(mode, response) / np.vdot(mode, mode))
    )


def _fit_with_envelope(
    band: Band, t: Floats, data: Complexes, omegas: Floats
) -> tuple[Cleaned, bool]:
    """Also returns whether the envelope is then one exponential."""
    tones = np.exp(1j * np.outer(omegas, t))
    weights = band.noise_sd / band.noise_sd.mean()
    norm = np.linalg.norm(data * weights, axis=0)
    size = float(np.sqrt(np.mean(norm**2)))

    def cleaned(x: Floats) -> Complexes:
        return data - x[2:].view(complex).reshape(len(data), -1) @ tones

    def residual(x: Floats) -> Floats:
        model = np.hypot(x[0] * np.exp(-x[1] * t), math.sqrt(2 * len(data) - 1))
        # What the envelope cannot see of a line does it no harm, and is held near zero.
        return np.append(np.linalg.norm(cleaned(x) * weights, axis=0) - model, x[2:] / size)

    rate = band.fit.tones.values[RATE]
    start = np.append([norm[0], max(rate, 0)], np.zeros(2 * len(data) * len(omegas)))
    lower = np.append([0, -25 / t[-1]], np.full(len(start) - 2, -np.inf))
    found = scipy.optimize.least_squares(
        residual, start, x_scale="jac", bounds=(lower, np.inf), max_nfev=60
    )
    with_lines, alone = (np.linalg.pinv(j)[1] for j in (found.jac, found.jac[:, :2]))
    cost = float(np.linalg.norm(with_lines) / (np.linalg.norm(alone) + 1e-300))
    return Cleaned(cleaned(found.x), max(cost, 1.0)), not is_misfit(2 * found.cost, len(t))
