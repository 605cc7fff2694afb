"""The backbone: a mode's local frequency and decay rate against its amplitude.

The decay is cut into parts. In each, a straight line through the log of the amplitude gives the
local decay rate, and one through the phase gives the local frequency. No law is assumed.
"""

import math

import numpy as np

from analysis.arrays import Floats, Indices
from analysis.modes.law.measurement import Damping, Measurement
from analysis.modes.result import BackbonePoint

MOST_POINTS = 12  # So many points show a curve, and still leave each of them precise.
FEWEST_POINTS = 2  # A mode that cannot give so many is too weak to have a backbone.
FEWEST_SEGMENTS = 3  # A straight line through fewer segments has no scatter to measure.
# Under so many times the noise's deviation, the log of an amplitude is biased by over 2 %.
LEAST_OVER_NOISE = 7
# Two ends that each depart independently by the rms misfit differ by this many times as much.
TILT_PER_MISFIT = math.sqrt(2)
PRECISION = 0.1  # A part is made long enough for the noise to leave its rate within this share.


def backbone(measurement: Measurement, damping: Damping) -> tuple[BackbonePoint, ...]:
    """Return the points of a mode's backbone in order of time, or none if the mode is too weak.

    The fitted `damping` serves only to choose the parts, and to widen the error bars by its misfit.
    """
    segments, firsts = _parts(measurement, damping.fitted)
    if len(firsts) < FEWEST_POINTS:
        return ()
    times_s = measurement.times_s[segments]
    energy = measurement.energy[segments]
    # Noise moves the log of the amplitude and the phase alike, by its share of the amplitude.
    variances = measurement.noise[segments] / energy
    log_amplitudes, slopes, slope_sds = _lines(times_s, np.log(energy) / 2, variances, firsts)

    if measurement.phase is None:
        offsets_hz, frequency_sds = np.zeros(len(firsts)), np.full(len(firsts), math.nan)
    else:
        cycles = measurement.phase[segments] / math.tau
        _, offsets_hz, frequency_sds = _lines(times_s, cycles, variances / math.tau**2, firsts)
    # A beat or a wandering level tilts a part's line, though it leaves little scatter about it.
    durations_s = np.diff(firsts, append=len(segments)) * measurement.step_s
    tilts = TILT_PER_MISFIT * damping.misfit / durations_s
    slope_sds, frequency_sds = np.hypot(slope_sds, tilts), np.hypot(frequency_sds, tilts / math.tau)

    amplitudes = measurement.unit * np.exp(log_amplitudes)
    columns = (amplitudes, measurement.centre_hz + offsets_hz, frequency_sds, -slopes, slope_sds)
    return tuple(
        BackbonePoint(
            amplitude=amplitude,
            frequency_hz=hz,
            frequency_sd_hz=sd_hz,
            decay_rate=rate,
            decay_rate_sd=rate_sd,
        )
        for amplitude, hz, sd_hz, rate, rate_sd in np.transpose(columns).tolist()
    )


def _parts(measurement: Measurement, fitted: Floats) -> tuple[Indices, Indices]:
    """Return the segments that are used, and the place among them at which each part begins.

    No part reaches across a segment that is left out, since the mode may have jumped there.
    """
    nothing = np.zeros(0, int)
    is_clear = fitted > LEAST_OVER_NOISE**2 * measurement.noise
    segments = np.flatnonzero(measurement.valid & is_clear & (measurement.energy > 0))
    if len(segments) < FEWEST_POINTS * FEWEST_SEGMENTS:
        return nothing, nothing
    fitted = fitted[segments]
    # This is the fall of the log amplitude in each segment.
    falls = np.abs(np.diff(np.log(fitted)) / np.diff(segments)) / 2 + 1e-100
    falls = np.append(falls, falls[-1])
    falls = np.minimum(falls, np.roll(falls, 2) + np.roll(falls, -2))  # A step is no decay.

    # The parts share out both the time and the fall, so that every law gets a spread of points.
    wanted = MOST_POINTS * (1 / len(segments) + falls / falls.sum()) / 2
    # The slope through n values of variance v has the variance 12v/n³.
    needed = np.cbrt(12 * measurement.noise[segments] / fitted / (PRECISION * falls) ** 2)
    parts_per_segment = np.minimum(wanted, 1 / np.maximum(needed, FEWEST_SEGMENTS))
    position = np.cumsum(parts_per_segment) - parts_per_segment / 2
    total = parts_per_segment.sum()
    part_numbers = (position * math.floor(total + 1e-9) / total).astype(int)

    begins = np.append(True, (np.diff(part_numbers) > 0) | (np.diff(segments) > 1))
    labels = np.cumsum(begins) - 1
    long_enough = np.bincount(labels)[labels] >= FEWEST_SEGMENTS
    if total < FEWEST_POINTS:
        return nothing, nothing
    return segments[long_enough], np.flatnonzero(begins[long_enough])


def _lines(
    times_s: Floats, values: Floats, variances: Floats, firsts: Indices
) -> tuple[Floats, Floats, Floats]:
    """Fit a straight line to each part, and return its mean value, its slope and the slope's error.

    `firsts` are the places at which the parts begin. The error follows from the noise's
    `variances`, or from the scatter about the line if that is larger.
    """
    counts = np.diff(firsts, append=len(values))

    def means(of: Floats) -> Floats:
        """Return the mean in each part."""
        return np.add.reduceat(of, firsts) / counts

    mean_values = means(values)
    centred_times = times_s - means(times_s).repeat(counts)
    centred_values = values - mean_values.repeat(counts)
    time_variances = means(centred_times**2)
    slopes = means(centred_times * centred_values) / time_variances

    residual = centred_values - slopes.repeat(counts) * centred_times
    scatter = means(residual**2) * counts / (counts - 2)
    variance = np.maximum(means(variances), scatter)
    return mean_values, slopes, np.sqrt(variance / (counts * time_variances))
