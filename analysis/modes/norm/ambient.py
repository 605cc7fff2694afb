"""An ambient drive, such as the building's vibration: how strong it is, and what it costs."""

import numpy as np
from scipy import special

from analysis.arrays import Floats, Indices
from analysis.modes.norm.envelope import EnvelopeFit, Norms
from analysis.modes.norm.process_noise import FEWEST_MODES, ProcessNoise
from analysis.modes.norm.variance import fades_with_the_signal
from analysis.modes.significance import penalty

TRIALS = np.geomspace(1e-3, 1e4, 29)  # The diffusions that are tried, in noise variances a second.
MOST_EVIDENCE = 8  # One mode may give no more in χ², since it may have a trouble of its own.
HINT = 3  # So much pooled evidence, in χ², is a hint. A false one only widens error bars.
DISCOUNT = 2  # Less this, a tidy record gives a hint about once in fifty.
SMALL_WALK = 0.1  # A walk under this share of the energy is not what rings the mode.
AGREEMENT = 10  # Two measures of a real ambient drive agree within this factor.


def ambient_diffusion(process: ProcessNoise) -> tuple[float, bool]:
    """Return the diffusion that every mode shares, or 0; and whether it is beyond doubt.

    A random walk moves the rate more than it shows in the residual, so even a hint of one counts.
    """
    if len(process.evidence) < FEWEST_MODES:
        return 0.0, False
    evidence = np.minimum(process.evidence_for(TRIALS), MOST_EVIDENCE)
    # If a mode has a trouble of its own, the one that gives most evidence has no say.
    discount = evidence.max(axis=0) if process.misfit.any() else DISCOUNT
    pooled = evidence.sum(axis=0) - discount
    if pooled.max() < HINT:
        return 0.0, False
    diffusion = float(TRIALS[pooled.argmax()])
    certain = bool(pooled.max() > penalty(1))
    norms, fit = process.norms, process.fit
    showing = np.flatnonzero(process.evidence > HINT)
    if len(showing) >= FEWEST_MODES and _grows_with_the_signal(process, showing):
        return 0.0, False
    if certain and len(showing):
        # The weak modes measure it best, because any other misfit grows with the signal.
        by_energy = showing[np.argsort(fit.model[showing].sum(axis=1))]
        weaker = by_energy[: len(showing) // 2 + 1]
        diffusion = max(diffusion, float(np.median(process.diffusion[weaker])))

    # If the drive is real, the modes do not die away: they keep the energy that it feeds in.
    late = np.flatnonzero(norms.segments.kept)[-len(norms.segments.t) // 4 :]
    implied = norms.energy[:, late].mean(axis=1) / _energy_fed(norms, fit)[:, late].mean(axis=1)
    return (diffusion, certain) if diffusion < AGREEMENT * np.median(implied) else (0.0, False)


def _grows_with_the_signal(process: ProcessNoise, bands: Indices) -> bool:
    """Return whether the misfit of these bands is in proportion to the signal, as when a lamp
    flickers. It then fades as each mode does, or is the same small share of every mode."""
    norms, fit = process.norms[bands], process.fit[bands]
    if fades_with_the_signal(norms, fit).mean() > 0.5:
        return True
    diffusions = process.diffusion[bands]
    shares = diffusions * norms.segments.duration_s / (fit.model.mean(axis=1) + 1)

    def spread(values: Floats) -> float:
        return float(np.median(np.abs(np.log(values / np.median(values)))))

    return bool(np.median(shares) < SMALL_WALK) and spread(shares) < spread(diffusions) / 2


def ambient_sd(process: ProcessNoise) -> Floats:
    """Return what the energy that the drive feeds in adds to each rate's error bar."""
    norms, fit = process.norms, process.fit
    bias = fit.rate_shift(process.ambient * _energy_fed(norms, fit) / fit.sd)
    share_of_energy = energy_sustained(process, process.ambient) / fit.peak_energy(norms)
    return np.hypot(bias, fit.rate * np.sqrt(share_of_energy))


def energy_sustained(process: ProcessNoise, diffusion: float) -> float:
    """Return the energy that a drive of this diffusion has given a usual mode by the end."""
    return diffusion * float(np.median(_energy_fed(process.norms, process.fit)[:, -1]))


def _energy_fed(norms: Norms, fit: EnvelopeFit) -> Floats:
    """Return the energy that a unit diffusion in each of four quadratures has fed into a mode."""
    t = norms.segments.t
    return 4 * t * special.exprel(-2 * np.abs(fit.rate)[:, None] * t)
