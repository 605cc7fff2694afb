"""Each mode through the record, in the samples' unit, for plots and for the cross-check."""

import math

import numpy as np

from analysis.arrays import Floats
from analysis.modes.bands import Bands, power
from analysis.modes.norm.rates import Decays
from analysis.modes.phase.describe import Phases
from analysis.modes.phase.poles import Poles
from analysis.modes.result import Trace


def fitted_energies(bands: Bands, poles: Poles) -> Floats:
    """Return the squared norm that each band's poles give, as (bands, segments)."""
    modes = poles.parts.sum(axis=1) * np.sqrt(bands.noise)[..., None]
    return power(modes).sum(axis=1)


def traces(
    raw: Bands, bands: Bands, decays: Decays, phases: Phases, energies: Floats, hertz: Floats
) -> list[Trace]:
    """Return each band's trace.

    raw, bands: the bands before and after the other tones were taken out.
    energies: the squared norms (bands, segments) of the fit that gave each decay rate.
    hertz: each mode's fitted frequency.
    """
    poles, pitch = phases.best, phases.pitch
    t = bands.segments.t
    unit = bands.unit[:, None, None]
    noise_sd = np.sqrt(bands.noise)[..., None]
    measured = raw.values * unit
    fitted = (measured - poles.residual * noise_sd * unit) * bands.segments.kept
    steadied = bands.values * pitch.carrier(bands).conj()[:, None] * unit
    fitted_envelopes = np.sqrt(energies) * unit[:, 0]
    envelopes = np.sqrt(power(steadied).sum(axis=1))
    pitches_hz = np.outer(hertz, 1 + pitch.glide * np.exp(-pitch.kappa * t) + pitch.drift * t)
    return [
        Trace(
            times_s=t,
            centre_hz=float(bands.centre_hz[k]),
            measured=measured[k],
            fitted=fitted[k],
            steadied=steadied[k],
            poles=2 if poles.paired[k] else 1,
            envelope=envelopes[k],
            noise=math.sqrt(2 * bands.channels) * float(bands.unit[k]),
            kept=decays.valid[k],
            fitted_envelope=fitted_envelopes[k],
            pitch_hz=pitches_hz[k],
        )
        for k in range(len(hertz))
    ]
