"""A mode's backbone: its local decay rate and frequency against its amplitude, with the fitted law.

The report, `fit --plot` and the window all draw these same panels.
"""

from dataclasses import replace

import numpy as np

from analysis import Mode
from labapp.pipeline.run_fit import RunFit
from labapp.report.charts.drawing import Drawing, Panel, Series
from labapp.report.charts.one_mode import FREQUENCY, MEASURED
from labapp.report.findings.damping_terms import damping_terms, local_decay_rate
from labapp.report.numbers import amplitude_unit

RATE = "Decay rate (1/s)"
LAW, VISCOUS = "fitted law", "viscous part"
NO_BACKBONE = "No backbone: the mode is too weak, or decays too little, to be measured in parts"
NO_FREQUENCY = "The frequency was not measured along this decay"
CURVE_POINTS = 100
WIDE = 10  # The axis is logarithmic if the amplitude falls by more than this factor.


def backbone_drawing(result: RunFit, mode: Mode) -> Drawing:
    """Return the panels of the decay rate and of the frequency, but for any that is empty."""
    panels = (rate_panel(result, mode), frequency_panel(result, mode))
    return [panel for panel in panels if panel.series]


def rate_panel(result: RunFit, mode: Mode) -> Panel:
    """Return the local decay rate against the amplitude, with the fitted law."""
    rates = [(point.decay_rate, point.decay_rate_sd) for point in mode.backbone]
    panel = _against_amplitude(result, mode, RATE, rates)
    if not panel.series:
        return panel
    factor, _ = amplitude_unit(result.unit)
    (points,) = panel.series
    along = np.geomspace(points.x.min(), points.x.max(), CURVE_POINTS)
    series = [
        replace(points, model=local_decay_rate(mode, points.x / factor)),
        Series(LAW, "curve", along, local_decay_rate(mode, along / factor), shade=1, legend=LAW),
    ]
    if damping_terms(mode):
        viscous = np.full(2, mode.decay_rate)
        series.append(Series(VISCOUS, "dashed", along[[0, -1]], viscous, shade=1, legend=VISCOUS))
    return replace(panel, series=series)


def frequency_panel(result: RunFit, mode: Mode) -> Panel:
    """Return the local frequency against the amplitude."""
    frequencies = [(point.frequency_hz, point.frequency_sd_hz) for point in mode.backbone]
    panel = _against_amplitude(result, mode, FREQUENCY, frequencies)
    if frequencies and np.isnan(frequencies).any():
        return replace(panel, series=[], why_empty=NO_FREQUENCY)
    return panel


def _against_amplitude(
    result: RunFit, mode: Mode, label: str, values: list[tuple[float, float]]
) -> Panel:
    """Return a panel of `values`, which hold a value and its error for each backbone point."""
    factor, unit = amplitude_unit(result.unit)
    x_label = f"Amplitude ({unit})"
    if not values:
        return Panel(x_label, label, [], why_empty=NO_BACKBONE)
    x = factor * np.array([point.amplitude for point in mode.backbone])
    y, y_sd = np.transpose(values)
    points = Series(MEASURED, "points", x, y, y_sd, shade=0, legend=MEASURED)
    return Panel(x_label, label, [points], log_x=bool(x.max() > WIDE * x.min()))
