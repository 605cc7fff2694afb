"""An envelope's mode: by its fitted decay, or by a damping law where one exponential fails.

The fit of the decay takes a smooth bend for slow noise, or for a part of the floor. So a law is
fitted to the power as it was measured, less a plain floor, and is judged by the fast noise alone.
"""

import math
from dataclasses import replace

import numpy as np

from analysis.arrays import Floats
from analysis.modes.envelope.decay import Decay
from analysis.modes.envelope.floor import Floor
from analysis.modes.judge.build import Frequency, build_mode
from analysis.modes.judge.modes import CUT_OFF, MISFIT_MATTERS
from analysis.modes.law.choice import exact_law, sticks
from analysis.modes.law.measurement import Damping, Estimate, Measurement
from analysis.modes.result import Mode

# A law is fitted only while the power is so many times the floor's, whose error is then slight.
CLEAR = 5
# The noise is taken as this many times the roughness, which is known only to some 16 %, and which
# misses what the instrument's filter carries from one segment to the next.
ROUGHNESS_MARGIN = 1.5


def decay_as_mode(
    decay: Decay, floor: Floor | None, rate: float, peak: float, frequency_hz: float
) -> tuple[Mode, Floats]:
    """Return a fitted decay as mode number 1, and the model's power in each of its segments.

    floor: the noise floor, or None if the record ends above it.
    rate: samples per second.
    peak: the linear amplitude that a power of 1 stands for.
    frequency_hz: the resonator's, or NaN if it is not known.
    """
    decays, unit = decay.decays, math.sqrt(decay.unit) * peak
    frequency = Frequency(hz=Estimate(frequency_hz, math.nan))
    measurement = Measurement.of_band(decays, 0, decay.segments.t, unit, frequency_hz)
    damping = replace(Damping.of_band(decays, 0), misfit=decay.misfit)

    # Second differences have six times the noise's variance, and next to nothing of a smooth law.
    noise = float(np.mean(np.diff(np.sqrt(decay.measured / decay.unit), 2) ** 2)) / 6 + 1e-100
    # With no floor in sight, the noise on the decay tells how high it is.
    sample_noise = noise * decay.unit * measurement.step_s * rate
    floor_power = floor.power if floor else 2 * sample_noise
    as_measured = replace(
        measurement,
        energy=(decay.measured - floor_power) / decay.unit,
        noise=np.full(len(decay.measured), ROUGHNESS_MARGIN * noise),
        valid=measurement.valid & np.logical_and.accumulate(decay.measured > CLEAR * floor_power),
    )
    to_beat = replace(damping, misfit=as_measured.misfit_of(damping.fitted))
    if (decay.misfit or damping.terms) and (law := exact_law(as_measured, to_beat)):
        mode = build_mode(1, as_measured, law, frequency, flags=["sticks"] * sticks(law))
        return mode, law.fitted * decay.unit + floor_power

    is_uncertain = damping.rate.sd > MISFIT_MATTERS * abs(damping.rate.value)
    tests = {
        "step": decays.stepped[0],
        "non_exponential": decays.misfit[0] and is_uncertain,
        "cut_off": decays.largest_step[0] < CUT_OFF or decays.ends_silent[0],
    }
    flags = [name for name, holds in tests.items() if holds]
    mode = build_mode(1, measurement, damping, frequency, flags=flags)
    return mode, damping.fitted * decay.unit + decay.floor_power
