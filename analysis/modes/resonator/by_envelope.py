"""A mode that is no exponential: its damping from its envelope, and its frequency from its phase.

The envelope is first fitted by the string's `norm` stage, whose weights allow for a misfit. A law
with dry, quadratic or cubic damping takes its place only if that fits at least as closely.
"""

import math
from dataclasses import replace

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.modes.bands import Bands, power
from analysis.modes.judge.flags import GOOD_MISFIT
from analysis.modes.judge.modes import CUT_OFF
from analysis.modes.law.choice import choose_law, sticks
from analysis.modes.law.measurement import Damping, Measurement
from analysis.modes.law.rivals import rival_is_better
from analysis.modes.norm.decay import decay_rates
from analysis.modes.resonator.description import Description, Settings
from analysis.modes.resonator.pitch import Pitch, fit_pitch
from analysis.modes.segments.compress import MIN_SEGMENTS
from analysis.modes.segments.free_decay import ends_of_decays

LEAST_STEP = 0.02  # A smaller step in log amplitude may be the spline's own error at its end.
SLIGHT_MISFIT = 1e-3  # Two fits that leave under this share of the envelope are equally close.


def by_envelope(
    band: Bands, pole: Description, pair: Description | None, settings: Settings
) -> Description:
    """Return a mode's description by its envelope and its phase.

    band: the mode's amplitudes.
    pole: its description by one pole, whose frequency stands if the phase is too noisy to follow.
    pair: its description by two poles, if the search found that to be far better.
    """
    whole = pole.measurement
    # A fade or a hand ends the free decay early.
    end = int(ends_of_decays(power(band.values).mean(axis=1) / 2)[0])
    end = min(max(end, MIN_SEGMENTS), int(band.ends[0]))
    # The stage takes each value for a mean over its segment, and would correct for a turning phase.
    steadied = band.values * np.exp(-1j * band.unwrapped_phases)[:, None]
    decays = decay_rates(replace(band, values=steadied, ends=np.array([end])), settings.gain_sd)

    measurement, damping = replace(whole, valid=decays.valid[0]), Damping.of_band(decays, 0)
    pitch = fit_pitch(measurement, damping, moves=settings.glide)
    step = decays.largest_step[0]
    tests = {"step": abs(step) > LEAST_STEP, "cut_off": step < CUT_OFF}

    # The last of a decay under dry friction looks like a fade, so a law is tried on that too.
    stretches = [whole, measurement] if end < band.ends[0] else [whole]
    most_misfit = np.clip(damping.misfit, SLIGHT_MISFIT, GOOD_MISFIT)
    for stretch in stretches:
        law = choose_law(stretch, _log_pitch(pitch))
        if law is None or law.misfit > most_misfit:
            continue
        if pair is None or not rival_is_better(stretch, law, pair.damping.fitted):
            measurement, damping = stretch, law
            pitch = fit_pitch(stretch, law, moves=settings.glide)
            tests = {"sticks": sticks(law)}
            break

    pitch_hz = pitch.hz if pitch else pole.pitch_hz
    return Description(
        measurement=measurement,
        damping=damping,
        frequency=pitch.frequency if pitch else pole.frequency,
        fitted=_fitted(band, measurement, damping, pitch_hz),
        pitch_hz=pitch_hz,
        flags=frozenset(flag for flag, holds in tests.items() if holds),
    )


def _log_pitch(pitch: Pitch | None) -> Floats | None:
    """Return the log of a moving pitch over its last value, or None if it does not move."""
    if pitch is None or not pitch.frequency.moves:
        return None
    return np.log(np.abs(pitch.hz / pitch.hz[-1]))


def _fitted(band: Bands, measurement: Measurement, damping: Damping, pitch_hz: Floats) -> Complexes:
    """Return the amplitude in each channel and segment that the decay and the pitch give."""
    offsets_hz = pitch_hz - measurement.centre_hz
    cycles = measurement.step_s * (np.cumsum(offsets_hz) - offsets_hz / 2)
    shape = np.sqrt(damping.fitted) * np.exp(1j * math.tau * cycles)
    valid_shape = shape * measurement.valid
    factors = band.values[0] @ valid_shape.conj() / (power(valid_shape).sum() + 1e-300)
    return measurement.unit * np.outer(factors, shape)
