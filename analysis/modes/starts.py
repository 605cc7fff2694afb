"""Starting values for a band's model. All times are evenly spaced segments."""

import cmath

import numpy as np
from scipy import fft

from analysis.arrays import Complexes, Floats
from analysis.modes.tones import GAP, GLIDE, OMEGA, RATE, SPLIT


def strongest_tones(t: Floats, data: Complexes) -> tuple[Complexes, Floats, Floats]:
    """For each band, from a coarse grid: the best exponent, the best steady frequency, and the χ²
    that the first explains."""
    rates = np.array([0.0, 4, 20, 100, 500]) / t[-1]
    rates = rates[rates * (t[1] - t[0]) < 1.5]
    windows = np.exp(-np.outer(rates, t))
    windows /= np.linalg.norm(windows, axis=1, keepdims=True)
    size = fft.next_fast_len(2 * len(t))
    spectra = fft.fft((data[:, :, None, :] * windows).astype(np.complex64), size)
    power = (spectra.real**2 + spectra.imag**2).sum(axis=1)
    omegas = 2 * np.pi * fft.fftfreq(size, t[1] - t[0])
    row, column = np.divmod(power.reshape(len(data), -1).argmax(axis=1), size)
    return -rates[row] + 1j * omegas[column], omegas[power[:, 0].argmax(axis=1)], power.max((1, 2))


def glide_start(t: Floats, data: Complexes, omega: float, kappa: float) -> dict[int, float]:
    """ω and g from the pitch in each segment. Summed over the channels, it ignores a split."""
    step = t[1] - t[0]
    advances = (data[:, 1:] * data[:, :-1].conj()).sum(axis=0) * np.exp(-1j * omega * step)
    weights = np.abs(advances) ** 2
    pitch, fading = np.angle(advances) / step, np.exp(-kappa * (t[1:] - step / 2))
    mean_pitch, mean_fading = (weights @ a / weights.sum() for a in (pitch, fading))
    arm = weights * (fading - mean_fading)
    glide = arm @ pitch / (arm @ fading + 1e-300)
    return {OMEGA: omega + mean_pitch - glide * mean_fading, GLIDE: glide}


def pair_start(
    t: Floats, data: Complexes, glide: float, kappa: float, rates: bool = False
) -> dict[int, float]:
    """ω and Δω, and if asked γ and Δγ, from the shift invariance of the two strongest parts."""
    steady = without_glide(t, data, glide, kappa)
    lag = len(t) // 8
    rows = np.vstack([steady[:, k * lag : len(t) - (2 - k) * lag] for k in range(3)])
    strongest = np.linalg.eigh(rows @ rows.conj().T)[1][:, -2:].conj().T @ rows
    # The 2 × 2 pencil det(shifted − z·gram) = 0, by hand: NumPy's solvers would cost five times
    # more.
    earlier = strongest[:, :-1].conj().T
    (a, b), (c, d) = (strongest[:, 1:] @ earlier).tolist()
    (p, q), (r, s) = (strongest[:, :-1] @ earlier).tolist()
    lead, middle = p * s - q * r or 1e-300, (a * s + d * p - b * r - c * q) / 2
    spread = cmath.sqrt(middle**2 - lead * (a * d - b * c))
    poles = (cmath.log((middle + k * spread) / lead + 1e-30) / (t[1] - t[0]) for k in (1, -1))
    lower, upper = sorted(poles, key=lambda pole: pole.imag)
    start = {OMEGA: (lower + upper).imag / 2, SPLIT: (upper - lower).imag + 0.01 / t[-1]}
    return start | {RATE: -(lower + upper).real / 2, GAP: (lower - upper).real} if rates else start


def without_glide(t: Floats, data: Complexes, glide: float, kappa: float) -> Complexes:
    return data * np.exp(1j * glide * np.expm1(-kappa * t) / kappa) if glide else data


def without_lines(t: Floats, data: Complexes, omegas: Floats) -> Complexes:
    if not len(omegas):
        return data
    lines = np.exp(1j * np.outer(t, omegas))
    return data - (lines @ np.linalg.lstsq(lines, data.T)[0]).T
