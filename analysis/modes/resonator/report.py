"""Turning a peak into a mode, by the description that suits it.

A peak that is one exponential keeps its pole, which no estimate betters. Any other is described by
its envelope and its phase, or by a pair of poles.
"""

import math
from dataclasses import replace

import numpy as np

from analysis.arrays import Mask
from analysis.modes.judge.build import build_mode
from analysis.modes.judge.modes import MISFIT_MATTERS
from analysis.modes.law.backbone import backbone
from analysis.modes.resonator.by_envelope import SLIGHT_MISFIT, by_envelope
from analysis.modes.resonator.by_poles import by_poles
from analysis.modes.resonator.cluster import Measured
from analysis.modes.resonator.description import Description, Settings, as_band, measurement_of
from analysis.modes.resonator.follow import ONE_DIRECTION, Followed
from analysis.modes.resonator.peak import Peak
from analysis.modes.result import Mode, Trace
from analysis.modes.segments.compress import MIN_SEGMENTS
from analysis.modes.significance import DEVIATIONS, EXPLAINED_OVER_LEFT


def as_mode(peak: Peak, followed: Followed, unspoilt: Mask, settings: Settings) -> Mode:
    """Return a peak as mode number 1, in physical units and with its flags.

    `unspoilt` marks those of the moments of `followed` that no burst has spoilt.
    """
    best = _best_description(peak, followed, unspoilt, settings)
    damping = best.damping
    misfit_matters = damping.rate.sd > MISFIT_MATTERS * abs(damping.rate.value)
    is_non_exponential = damping.misfit > SLIGHT_MISFIT and misfit_matters and not damping.terms
    return build_mode(
        1,
        best.measurement,
        damping,
        best.frequency,
        flags=best.flags | {"non_exponential"} if is_non_exponential else best.flags,
        efficiency=peak.measured.efficiency,
        trace=_trace(best, followed, settings.scale),
    )


def _best_description(
    peak: Peak, followed: Followed, unspoilt: Mask, settings: Settings
) -> Description:
    """Return the simplest description of a peak that the record allows."""
    # A few cycles cannot tell a jump from a bend.
    may_jump = peak.band is not None and followed.per_interval == 1
    band = as_band(followed, unspoilt, settings, may_jump=may_jump)
    measurement = measurement_of(band)
    best = pole = by_poles([peak.measured], followed, measurement, settings)
    pair = peak.pair and by_poles(list(peak.pair), followed, measurement, settings)

    is_exponential = followed.follows([peak.pole]) and unspoilt.all()
    # In a strong mode, the envelope and the phase show departures that are too slight to misfit.
    worth_fitting = not is_exponential or backbone(measurement, pole.damping)
    if worth_fitting and measurement.valid.sum() >= MIN_SEGMENTS and not peak.is_crowded:
        envelope = by_envelope(band, pole, pair, settings)
        best = pole if is_exponential and envelope.is_plain else envelope

    if not (peak.pair and pair and _is_split(pair, best, _are_parallel(*peak.pair))):
        return best
    if not pair.damping.misfit:
        return pair
    return replace(best, frequency=pair.frequency, pitch_hz=pair.pitch_hz)


def _is_split(pair: Description, single: Description, are_parallel: bool) -> bool:
    """Return whether two poles of different frequencies describe a mode better than `single` does.

    Two poles can also mimic a slight dependence on amplitude, or a glide. But then they
    `are_parallel`: both show in the channels in the same proportions.
    """
    split_hz, split_sd_hz = pair.frequency.split_hz or 0.0, 2 * pair.frequency.hz.sd
    if split_hz < DEVIATIONS * split_sd_hz:
        return False
    if single.damping.misfit:
        pair_misfit = single.measurement.misfit_of(pair.damping.fitted)
        return EXPLAINED_OVER_LEFT * pair_misfit**2 < single.damping.misfit**2
    is_explained = not single.is_plain and are_parallel
    return not (is_explained or pair.damping.misfit)


def _are_parallel(first: Measured, second: Measured) -> bool:
    """Return whether two poles show in the channels in the same proportions."""
    overlap = abs(np.vdot(first.pole.amplitudes, second.pole.amplitudes))
    return bool(overlap**2 > ONE_DIRECTION * (first.pole.amplitude * second.pole.amplitude) ** 2)


def _trace(description: Description, followed: Followed, scale: float) -> Trace:
    """Return a mode's measured and fitted amplitude in each segment, in the samples' unit."""
    measurement, pitch_hz = description.measurement, description.pitch_hz
    measured = followed.values * scale
    moved_hz = pitch_hz - description.frequency.hz.value
    moved_cycles = measurement.step_s * (np.cumsum(moved_hz) - moved_hz / 2)
    return Trace(
        times_s=measurement.times_s,
        centre_hz=measurement.centre_hz,
        measured=measured,
        fitted=description.fitted,
        steadied=measured * np.exp(-1j * math.tau * moved_cycles),
        poles=description.poles,
        envelope=np.linalg.norm(measured, axis=0),
        noise=math.sqrt(2 * len(measured)) * measurement.unit,
        kept=measurement.valid,
        fitted_envelope=measurement.unit * np.sqrt(description.damping.fitted),
        pitch_hz=pitch_hz,
    )
