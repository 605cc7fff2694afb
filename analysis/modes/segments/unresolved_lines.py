"""Known lines that lie under a strong mode, too near it to be told from it within the record.

Creep can hold a mode on the hum for hours. Fitted freely, such a line would take a part of the mode
or all of it. But it is of a size with the record's other lines, so it is fitted within that.
"""

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.modes.bands import Bands
from analysis.modes.peaks.spectrum import Peak

STRONGER = 10  # The harmonics of one hum do not differ by this factor in amplitude.
UNSEEN_SIZE = 0.02  # If no other line shows, an unresolved one is taken for this share of its mode.


def unresolved_lines(
    modes: list[Peak], others: list[Peak], lines_hz: Floats, duration_s: float
) -> dict[float, float]:
    """Return the likely amplitude of each known line under a strong mode, by the line's frequency.

    modes, others: the peaks that are on the series, and those that are not.
    """

    def line_under(peak: Peak) -> float | None:
        near = lines_hz[np.abs(lines_hz - peak.frequency_hz) * duration_s < 1]
        return float(near[0]) if len(near) else None

    unresolved = {}
    for peak in modes:
        if (line_hz := line_under(peak)) is None:
            continue
        other_lines = [p for p in modes + others if line_under(p) not in (None, line_hz)]
        largest = max((line.amplitude for line in other_lines if line.steady), default=0.0)
        if peak.amplitude > STRONGER * largest and (largest or not peak.steady):
            unresolved[line_hz] = largest or UNSEEN_SIZE * peak.amplitude
    return unresolved


def line_shapes(bands: Bands, unresolved: dict[float, float], scale: float) -> Complexes:
    """Return the unresolved line in each band, or zero, as (bands, 1 or 0, segments).

    scale: the unit of the lines' amplitudes, in that of the samples.
    """
    shapes = np.zeros((len(bands.values), min(len(unresolved), 1), len(bands.segments.t)), complex)
    for line_hz, amplitude in unresolved.items():
        offsets_hz = line_hz - bands.centre_hz
        for k in np.flatnonzero(np.abs(offsets_hz) * bands.segments.duration_s < 2):
            turns = np.exp(2j * np.pi * offsets_hz[k] * bands.segments.t)
            shapes[k] = amplitude * scale / bands.unit[k] * turns
    return shapes
