"""A mode's backbone: its local decay rate and frequency against its amplitude, with the fitted law.

The report, `fit --plot` and the window all draw these same panels.
"""

import numpy as np

from analysis import Mode
from labapp.pipeline.run_fit import RunFit
from labapp.report.charts.drawing import Drawing, Panel, Series
from labapp.report.charts.one_mode import FREQUENCY, MEASURED
from labapp.report.findings.damping_terms import damping_terms, local_decay_rate
from labapp.report.numbers import amplitude_unit

RATE = "Decay rate (1/s)"
LAW, VISCOUS = "fitted law", "viscous part"
NO_BACKBONE = "No backbone: it is too weak, or decays too little, to be measured in parts"
CURVE_POINTS = 100
WIDE = 10  # The axis is logarithmic if the amplitude falls by more than this factor.


def backbone_drawing(result: RunFit, mode: Mode) -> Drawing:
    """Return the panel of the decay rate, and under it that of the frequency if it was measured."""
    factor, unit = amplitude_unit(result.unit)
    x_label = f"Amplitude ({unit})"
    points = mode.backbone
    if not points:
        return [Panel(x_label, RATE, [], why_empty=NO_BACKBONE)]
    amplitudes = np.array([point.amplitude for point in points])
    log_x = bool(amplitudes.max() > WIDE * amplitudes.min())
    x = factor * amplitudes

    rates = np.array([point.decay_rate for point in points])
    rates_sd = np.array([point.decay_rate_sd for point in points])
    model = local_decay_rate(mode, amplitudes)
    along = np.geomspace(amplitudes.min(), amplitudes.max(), CURVE_POINTS)
    series = [
        Series(MEASURED, "points", x, rates, rates_sd, shade=0, legend=MEASURED, model=model),
        Series(LAW, "curve", factor * along, local_decay_rate(mode, along), shade=1, legend=LAW),
    ]
    if damping_terms(mode):
        ends = factor * along[[0, -1]]
        viscous = np.full(2, mode.decay_rate)
        series.append(Series(VISCOUS, "dashed", ends, viscous, shade=1, legend=VISCOUS))
    panels = [Panel(x_label, RATE, series, log_x=log_x)]

    hertz = np.array([point.frequency_hz for point in points])
    hertz_sd = np.array([point.frequency_sd_hz for point in points])
    if np.isfinite(hertz_sd).any():
        measured = Series(MEASURED, "points", x, hertz, hertz_sd, shade=0, legend=MEASURED)
        panels.append(Panel(x_label, FREQUENCY, [measured], log_x=log_x))
    return panels
