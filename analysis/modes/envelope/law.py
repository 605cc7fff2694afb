"""The damping law of an envelope that is no exponential.

The fit of the decay takes a smooth bend for slow noise, a steep start for a transient, and a slow
tail for a floor. So a law is fitted to the power as it was measured, and is judged by the fast
noise alone.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Floats
from analysis.modes.envelope.decay import Decay
from analysis.modes.envelope.noise import block_means, interpolated_over, spikes
from analysis.modes.envelope.stretch import FreeDecay, after_drop
from analysis.modes.law.choice import exact_law
from analysis.modes.law.measurement import VISCOUS, Damping, Measurement
from analysis.modes.segments.compress import MIN_SEGMENTS, SEGMENTS

# A law is fitted while the power is so many times the floor's, whose error is then slight.
CLEAR = 5
# The noise is taken as this many times the roughness, which is known only to some 16 %, and which
# misses what the instrument's filter carries from one segment to the next.
ROUGHNESS_MARGIN = 1.5
# Only a law with under this share of viscous damping is steep enough to pass for a transient.
MOSTLY_VISCOUS = 0.75


@dataclass(frozen=True, eq=False)
class Law:
    """This is a law that explains an envelope. Its amplitudes are the roots of the powers."""

    free: FreeDecay  # the stretch that it was fitted to
    measurement: Measurement
    damping: Damping
    floor_power: float


def find_law(powers: Floats, free: FreeDecay, decay: Decay, rate: float) -> Law | None:
    """Return a law that explains the ring-down, or None if there is none.

    powers: the squared amplitudes of the whole record, taken at `rate` per second.
    free, decay: the stretch to which one exponential was fitted, and that fit.
    """
    raw_floor = free.floor if free.floor and free.floor.is_raw_noise else None
    for first in sorted({free.span.start, after_drop(powers, free.span)}):
        whole = replace(free, first=first, last=free.span.stop, floor=raw_floor)
        is_longer = whole.last - whole.first > free.last - free.first
        if is_longer and (law := _fit(powers, whole, rate, math.inf)):
            shares = law.damping.shares(law.measurement.valid)
            if shares[VISCOUS] < MOSTLY_VISCOUS * sum(shares.values()):
                return law
    is_bent = decay.misfit or decay.decays.excess_rate[0]
    return _fit(powers, free, rate, decay.misfit) if is_bent else None


def _fit(powers: Floats, free: FreeDecay, rate: float, misfit: float) -> Law | None:
    """Return the law of the stretch `free`, if one leaves next to nothing of this `misfit`."""
    ringing = powers[free.first : free.last]
    means, length = block_means(interpolated_over(ringing, spikes(ringing)), SEGMENTS)
    if len(means) < MIN_SEGMENTS:
        return None
    # Second differences have six times the noise's variance, and next to nothing of a smooth law.
    noise = float(np.mean(np.diff(np.sqrt(means), 2) ** 2)) / 6 + 1e-30
    # With no floor in sight, the noise on the decay tells how high it is.
    floor_power = free.floor.power if free.floor else 2 * noise * length
    measurement = Measurement(
        times_s=(np.arange(len(means)) * length + (length - 1) / 2) / rate,
        energy=(means - floor_power) / noise,
        noise=np.full(len(means), ROUGHNESS_MARGIN),
        valid=np.logical_and.accumulate(means > CLEAR * floor_power),
        unit=math.sqrt(noise),
        centre_hz=math.nan,
    )
    damping = exact_law(measurement, misfit)
    return Law(free, measurement, damping, floor_power) if damping else None
