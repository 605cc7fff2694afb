"""A quick fit of a fresh record: did the drive ring anything, how strongly, and at what frequency?

It steers the drive and is never reported. It knows a mode by its answer to the drive, so it needs
no decay, and takes no steady line for one.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from labapp.acquire.shot import matched
from labapp.acquire.shot.detector import DetectorView
from labapp.storage.run import Run

WINDOW_S = 1.0
BAND = 0.4  # of the fundamental, to each side: it holds the noise around a mode, and no neighbour
INSIDE = 0.75  # of that band
# The score of noise has two degrees of freedom a channel, and passes this many times its median
# less than once in 1e7.
ABOVE_NOISE = {1: 5.0, 2: 3.5}
GROWTH = 1.1  # beating polarisations move an undriven mode's norm by less, even uncalibrated
CLEAR_DECAY = 1.0  # lifetimes in the window. From fewer, a line nearby would pass for decay
FADED = 0.1  # of the start. What is left below that may be a line, and not the mode


@dataclass(frozen=True, kw_only=True)
class Response:
    frequency_hz: float
    decay_rate: float | None  # if the record shows it
    amplitude_m: float  # at the start of the decay; 0 if nothing stands above the noise
    left_over_m: float  # what rang before the drive, as it would have been by then
    gained_m: float  # what the drive added to that
    heard: bool  # it rings more strongly than before the drive
    overdriven: bool
    left_range: bool  # even for one sample
    room_m: float  # from the rest position to the edge of the detector's range
    busy_m: float  # how much of that was taken by whatever rang before the drive


def quick_fit(run: Run, centre_hz: float, within_hz: float, fundamental_hz: float) -> Response:
    """The tone near `centre_hz` that the drive changed most; or, if too little was recorded before
    the drive to tell, the strongest."""
    info, rate_hz = run.info, run.info.rate_hz
    first = info.drive_end_sample + round(info.settle_s * rate_hz)
    length = min(int(WINDOW_S * rate_hz), len(run.samples) - first)
    lead = min(info.drive_start_sample, length)
    detector = DetectorView(run, first, fundamental_hz, centre_hz)
    after = detector.metres(first, first + length)
    before = detector.metres(info.drive_start_sample - lead, info.drive_start_sample)

    def score(samples: Floats) -> matched.Scores:
        return matched.scores(samples, rate_hz, centre_hz, BAND * fundamental_hz)

    scores = score(after)
    near = _columns(scores, centre_hz, within_hz)
    if lead == length:
        change = np.abs(scores.values - score(before).values).max(axis=0)
        near = _around_top(scores, change, near, lobe_hz=rate_hz / length)
    row, frequency_hz, top = scores.best(near)
    decay_rate = float(scores.decay_rates[row])
    # A fast decay's row is smooth, and has too few independent values to show the noise alone.
    noise = ABOVE_NOISE[after.shape[1]] * np.median(scores.values[[0, row]], axis=1).max()

    # What only rises towards the edge of the band is the skirt of a neighbouring mode.
    is_tone = top > noise and abs(frequency_hz - centre_hz) < INSIDE * BAND * fundamental_hz

    eigenvalue = complex(-decay_rate, 2 * math.pi * frequency_hz)
    earlier, later = (matched.amplitudes(x, rate_hz, eigenvalue) for x in (before, after[:lead]))
    left_over = earlier * np.exp(eigenvalue * (first - info.drive_start_sample + lead) / rate_hz)
    noise_m = noise / math.sqrt(matched.energy(decay_rate, lead / rate_hz))
    amplitude_m = top / math.sqrt(matched.energy(decay_rate, length / rate_hz))

    measured_rate = decay_rate if decay_rate * length / rate_hz >= CLEAR_DECAY else None
    last = len(run.samples) - length
    if last >= first + length:  # the record's end tells more than its first second
        at_end = score(detector.metres(last, last + length)).values[0, near].max()
        share = at_end / max(scores.values[0, near].max(), at_end, math.ulp(0))
        to_end = -math.log(max(share, math.ulp(0))) * rate_hz / (last - first)
        measured_rate = to_end if share > FADED else max(to_end, decay_rate)
    return Response(
        frequency_hz=frequency_hz,
        decay_rate=measured_rate,
        amplitude_m=amplitude_m if is_tone else 0.0,
        left_over_m=float(np.linalg.norm(left_over)),
        gained_m=float(np.linalg.norm(later - left_over)) if is_tone else 0.0,
        heard=bool(is_tone and np.linalg.norm(later) > GROWTH * np.linalg.norm(earlier) + noise_m),
        overdriven=detector.overdriven,
        left_range=detector.left_range,
        room_m=detector.room_m,
        busy_m=float(np.abs(before).max()),
    )


def _around_top(
    scores: matched.Scores, heights: Floats, columns: NDArray[np.intp], lobe_hz: float
) -> NDArray[np.intp]:
    """The highest among these columns may be a sidelobe of a tone beyond them, so climb on."""
    top = -1
    while top != (higher := int(columns[heights[columns].argmax()])):
        top = higher
        columns = _columns(scores, scores.frequencies_hz[top], 2 * lobe_hz)
    return _columns(scores, scores.frequencies_hz[top], lobe_hz)


def _columns(scores: matched.Scores, centre_hz: float, within_hz: float) -> NDArray[np.intp]:
    """At least one, and never the outermost, which have no neighbour to interpolate with."""
    distances = np.abs(scores.frequencies_hz[1:-1] - centre_hz)
    return 1 + np.flatnonzero(distances <= max(within_hz, distances.min()))
