"""Each mode through the record, in the samples' unit, for plots and for the cross-check."""

import math

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.modes.bands import Bands, power
from analysis.modes.norm.terms import Decays
from analysis.modes.phase.describe import Phases
from analysis.modes.result import Trace


def traces(
    raw: Bands, bands: Bands, decays: Decays, phases: Phases, from_poles: Mask, hertz: Floats
) -> list[Trace]:
    segments, poles, pitch = bands.segments, phases.best, phases.pitch
    t, unit, noise_sd = segments.t, bands.unit[:, None, None], np.sqrt(bands.noise)[..., None]
    measured = raw.values * unit
    fitted = (measured - poles.residual * noise_sd * unit) * segments.kept
    steadied = bands.values * pitch.carrier(bands).conj()[:, None] * unit
    by_poles = power(poles.parts.sum(axis=1) * noise_sd).sum(axis=1)
    lines = np.sqrt(np.where(from_poles[:, None], by_poles, decays.fitted)) * unit[:, 0]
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
            kept=segments.kept,
            fitted_envelope=lines[k],
            pitch_hz=pitches_hz[k],
        )
        for k in range(len(hertz))
    ]
