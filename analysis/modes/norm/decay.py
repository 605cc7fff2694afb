"""The front door of this stage: from the bands to their norms, and on to their decay rates."""

from dataclasses import replace

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.modes.bands import CLEAR_ENERGY, Bands, power
from analysis.modes.norm.ambient import ambient_diffusion, energy_sustained
from analysis.modes.norm.envelope import Norms, Terms, fit_envelopes
from analysis.modes.norm.gains import corrected, gain_columns, gain_errors
from analysis.modes.norm.process_noise import FEWEST_MODES, MANY_MISFITS, ProcessNoise
from analysis.modes.norm.rates import Decays, fit_decays
from analysis.modes.significance import penalty

# With less than this many times the energy that an ambient drive sustains, a rate is over 20 % off.
LEAST_OVER_AMBIENT = 25
FAINT = 1000  # A mode is given up only if the strongest has this many times its energy.


def norms_of(bands: Bands) -> Norms:
    """Return each band's energy, with the weights that noise alone calls for."""
    powers = power(bands.values)
    # A segment's response falls a little as the pitch leaves the band's centre.
    advances = np.pad(bands.advances, ((0, 0), (1, 1)))
    usual_advance = np.exp(1j * np.angle(advances.sum(axis=1, keepdims=True) + CLEAR_ENERGY))
    angles = np.angle(advances[:, 1:] + advances[:, :-1] + CLEAR_ENERGY * usual_advance)
    response = np.sinc(angles / (2 * np.pi))
    shares = powers @ bands.segments.kept + 1e-30
    return Norms(
        segments=bands.segments,
        energy=(powers.sum(axis=1) - 2 * bands.channels) / response**2,
        valid=bands.valid,
        noise=(np.vecdot(shares, bands.noise) / shares.sum(axis=1))[:, None],
        variance_at_rest=4 * np.vecdot(bands.noise, bands.noise)[:, None],
        proportional=np.zeros((len(powers), 1)),
    )


def only_ambient(bands: Bands) -> tuple[Mask, float]:
    """Return the bands in which an ambient drive masks any ring-down; and if there are such, the
    drive's diffusion. They could give no reliable rate, and would take most of the fit's time."""
    powers = power(bands.values).sum(axis=1)[:, bands.segments.kept]
    quarter = max(powers.shape[1] // 4, 1)
    early, late = powers[:, :quarter].mean(axis=1), powers[:, -quarter:].mean(axis=1)
    masked = (early < LEAST_OVER_AMBIENT * (late - 2 * bands.channels)) & (
        FAINT * early < early.max()
    )
    # In one channel, the beats of weak modes may pass for an ambient drive.
    if masked.sum() >= FEWEST_MODES and bands.channels > 1:
        norms = norms_of(bands)
        process = ProcessNoise(norms, fit_envelopes(norms, Terms.plain(norms)))
        diffusion, certain = ambient_diffusion(process)
        masked &= process.fit.peak_energy(norms) < LEAST_OVER_AMBIENT * energy_sustained(
            process, diffusion
        )
        if certain and masked.any():
            return masked, diffusion
    return np.zeros(len(masked), bool), 0.0


def decay_rates(bands: Bands, gain_sd: float, known_diffusion: float = 0.0) -> Decays:
    """Return each band's decay.

    gain_sd: the relative uncertainty of the channels' gains.
    known_diffusion: that of an ambient drive, if other bands have shown one.
    """
    norms = norms_of(bands)
    terms = replace(Terms.plain(norms), lines=_line_columns(bands))
    first = fit_envelopes(norms, terms)

    def allowing_for_gains(ambient: float) -> tuple[Terms, ProcessNoise, Floats | float]:
        """Return the known terms, their fit's residual, and what the gains add to the rates' sd."""
        process = ProcessNoise(norms, first, ambient)
        if bands.channels != 2 or not (gain_sd or process.evidence.sum() > penalty(2)):
            return terms, process, 0.0
        gains = gain_errors(bands, process, gain_sd)
        if not gains.spread.any():
            return terms, process, 0.0
        columns = gain_columns(bands, first)
        if gains.as_stated or gains.significant:
            new_norms = norms_of(corrected(bands, gains.errors))
            # Each band's own evidence is in the spread already, and will now count a second time.
            new_terms = replace(terms, gains=np.sqrt(2) * gains.spread.T @ columns)
            new_process = ProcessNoise(new_norms, fit_envelopes(new_norms, new_terms), ambient)
            explains = new_process.misfit.mean() <= MANY_MISFITS and not ambient
            if gains.as_stated or explains:
                return new_terms, new_process, 0.0
        # Any misfit can suggest an error of the gains. So only the error bar allows for this one.
        return terms, process, gains.rate_sd(first, columns)

    known, process, from_gains = allowing_for_gains(known_diffusion)
    certain = known_diffusion > 0
    if not certain:
        diffusion, certain = ambient_diffusion(process)
        if diffusion:
            known, process, from_gains = allowing_for_gains(diffusion)
    # In one channel, slow beats look much like an ambient drive.
    decays = fit_decays(known, process, certain and bands.channels > 1)
    return replace(decays, rate_sd=np.hypot(decays.rate_sd, from_gains))


def _line_columns(bands: Bands) -> Floats:
    """Return what the bands' lines may add to the energy, as (bands, columns, segments).

    A line beats with the mode by each part of its amplitude, in each channel and each piece between
    two jumps. It also adds an energy of its own.
    """
    beats = 2 * bands.values[:, None] * bands.lines.conj()[:, :, None]
    beats = beats[..., None, :] * bands.segments.pieces
    beats = beats.reshape(len(beats), -1, len(bands.segments.t))
    return np.concatenate([beats.real, beats.imag, power(bands.lines)], axis=1)
