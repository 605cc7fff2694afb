"""A followed mode in physical units, and the form in which a fit of it is handed on."""

import math
from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Complexes, Floats, Mask
from analysis.modes.bands import Bands, Segments, power
from analysis.modes.judge.build import Frequency
from analysis.modes.law.measurement import Damping, Measurement
from analysis.modes.resonator.follow import FAINTEST, Followed
from analysis.modes.segments.compress import MIN_SEGMENTS
from analysis.modes.segments.spoilt import with_jumps


@dataclass(frozen=True, kw_only=True)
class Settings:
    """This is what is known of a record beside its samples."""

    rate: float  # samples per second
    scale: float  # what an amplitude of 1 stands for, in the unit of the original samples
    glide: bool  # as for `fit_modes`
    gain_sd: float  # as for `fit_modes`


@dataclass(frozen=True, eq=False, kw_only=True)
class Description:
    """This is one way to describe a mode: by one pole, by a pair, or by its envelope and phase."""

    measurement: Measurement  # with the segments that were fitted
    damping: Damping
    frequency: Frequency
    fitted: Complexes  # (channels, segments): the amplitude, as in a `Trace`
    pitch_hz: Floats  # in each segment
    poles: int = 1
    flags: frozenset[str] = frozenset()

    @property
    def is_plain(self) -> bool:
        """Return whether it is one exponential of a steady pitch, with no step."""
        return not (self.damping.terms or self.frequency.moves or "step" in self.flags)


def as_band(followed: Followed, unspoilt: Mask, settings: Settings, *, may_jump: bool) -> Bands:
    """Return a mode's amplitudes as one band of the string's stages, until it has died away.

    unspoilt: which of its moments no burst has spoilt.
    may_jump: whether to look for a knock or lost samples, and leave those moments out too.
    """
    noise_sd = math.sqrt(followed.noise.mean())
    envelope = followed.envelope
    end = len(envelope) - int(np.argmax(envelope[::-1] > FAINTEST * envelope.max()))
    if end < len(envelope):  # The spline blurs a sudden end over one interval.
        end -= followed.per_interval
    band = Bands(
        segments=Segments(followed.moments / settings.rate, unspoilt),
        centre_hz=np.array([followed.departure.angle * settings.rate / math.tau]),
        values=followed.values[None] / noise_sd,
        noise=followed.noise[None] / noise_sd**2,
        unit=np.array([settings.scale * noise_sd]),
        lines=np.zeros((1, 0, len(envelope)), complex),
        ends=np.array([max(end, min(MIN_SEGMENTS, len(envelope)))]),
    )
    return replace(band, segments=with_jumps(band)) if may_jump else band


def measurement_of(band: Bands) -> Measurement:
    """Return the envelope and the phase of one band, in the unit of its noise."""
    return Measurement(
        times_s=band.segments.t,
        energy=power(band.values[0]).sum(axis=0) - 2 * band.channels,
        noise=np.full(len(band.segments.t), band.noise.max()),
        valid=band.valid[0],
        unit=float(band.unit[0]),
        centre_hz=float(band.centre_hz[0]),
        phase=band.unwrapped_phases[0],
    )
