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
PRECISION = 0.1  # A part is made long enough for the noise to leave its rate within this share.
# Two ends that each depart independently by the rms misfit differ by this many times as much.
TILT_PER_MISFIT = math.sqrt(2)


def backbone(measurement: Measurement, damping: Damping) -> tuple[BackbonePoint, ...]:
    """Return the points of a mode's backbone in order of time, or none if the mode is too weak.

    The fitted `damping` serves only to choose the parts, and to widen the error bars by its misfit.
    """
    segments, counts = _parts(measurement, damping.fitted)
    if len(counts) < FEWEST_POINTS:
        return ()
    energy = measurement.energy[segments]
    phase = np.zeros(len(energy)) if measurement.phase is None else measurement.phase[segments]
    # Noise moves the log of the amplitude and the phase alike, by its share of the amplitude.
    variances = measurement.noise[segments] / energy
    values = np.array([np.log(energy) / 2, phase])
    means, slopes, sds = _lines(measurement.times_s[segments], values, variances, counts)

    # A beat or a wandering level tilts a part's line, though it leaves little scatter about it.
    sds = np.hypot(sds, TILT_PER_MISFIT * damping.misfit / (counts * measurement.step_s))
    if measurement.phase is None:
        sds[1] = math.nan
    amplitudes = measurement.unit * np.exp(means[0])
    frequencies_hz = measurement.centre_hz + slopes[1] / math.tau
    columns = np.array([amplitudes, frequencies_hz, sds[1] / math.tau, -slopes[0], sds[0]])
    return tuple(
        BackbonePoint(
            amplitude=amplitude,
            frequency_hz=hz,
            frequency_sd_hz=sd_hz,
            decay_rate=rate,
            decay_rate_sd=rate_sd,
        )
        for amplitude, hz, sd_hz, rate, rate_sd in columns.T.tolist()
    )


def _parts(measurement: Measurement, fitted: Floats) -> tuple[Indices, Indices]:
    """Return the segments that are used, and how many of them each part holds in turn.

    No part reaches across a segment that is left out, since the mode may have jumped there.
    """
    is_clear = fitted > LEAST_OVER_NOISE**2 * measurement.noise
    (segments,) = (measurement.valid & is_clear & (measurement.energy > 0)).nonzero()
    if len(segments) < FEWEST_POINTS * FEWEST_SEGMENTS:
        return segments[:0], segments[:0]
    fitted = fitted[segments]
    levels, gaps = np.log(fitted) / 2, segments[1:] - segments[:-1]
    steps = np.abs(levels[1:] - levels[:-1]) / gaps + 1e-100
    # The fall in a segment is the lesser step on either side of it, since a jump is no decay.
    falls = np.concatenate([steps[:1], np.minimum(steps[1:], steps[:-1]), steps[-1:]])

    # The parts share out both the time and the fall, so that every law gets a spread of points.
    wanted = MOST_POINTS * (1 / len(segments) + falls / falls.sum()) / 2
    # The slope through n values of variance v has the variance 12v/n³.
    needed = np.cbrt(12 * measurement.noise[segments] / fitted / (PRECISION * falls) ** 2)
    parts_per_segment = np.minimum(wanted, 1 / np.maximum(needed, FEWEST_SEGMENTS))
    parts_so_far = parts_per_segment.cumsum()
    whole_parts = math.floor(parts_so_far[-1] + 1e-9)
    if whole_parts < FEWEST_POINTS:
        return segments[:0], segments[:0]

    labels = ((parts_so_far - parts_per_segment / 2) * whole_parts / parts_so_far[-1]).astype(int)
    labels[1:] += (gaps > 1).cumsum()
    counts = np.bincount(labels)
    return segments[counts[labels] >= FEWEST_SEGMENTS], counts[counts >= FEWEST_SEGMENTS]


def _lines(
    times_s: Floats, values: Floats, variances: Floats, counts: Indices
) -> tuple[Floats, Floats, Floats]:
    """Fit a straight line to each part, and return its mean value, its slope and the slope's error.

    values: (rows, segments). The results have the shape (rows, parts).
    variances: what noise gives to each value. The scatter about a line is used if it is larger.
    counts: how many segments each part holds.
    """
    firsts = counts.cumsum() - counts

    def means(of: Floats) -> Floats:
        """Return the mean in each part."""
        return np.add.reduceat(of, firsts, axis=-1) / counts

    mean_values = means(values)
    centred_times = times_s - means(times_s).repeat(counts)
    centred_values = values - mean_values.repeat(counts, axis=1)
    time_variances = means(centred_times**2)
    slopes = means(centred_times * centred_values) / time_variances

    residual = centred_values - slopes.repeat(counts, axis=1) * centred_times
    scatter = means(residual**2) * counts / (counts - 2)
    variance = np.maximum(means(variances), scatter)
    return mean_values, slopes, np.sqrt(variance / (counts * time_variances))
