"""One mode of one run: its ring-down, and its spectrum."""

import numpy as np

from analysis import Mode
from labapp.pipeline.run_fit import RunFit
from labapp.report.charts.chart import FIT
from labapp.report.figures.drawing import Drawing, Panel, Series
from labapp.report.numbers import amplitude_unit

CLEAR = 3  # times the noise, below which a residual as a share of the fit means nothing
PADDING = 16
SPLITS, DECAY_RATES, RESOLUTIONS = 3, 2, 8  # the spectrum reaches out by the largest of these


def ring_down_figure(result: RunFit, mode: Mode) -> Drawing:
    trace = mode.trace
    assert trace is not None and trace.kept is not None and trace.fitted_envelope is not None
    factor, unit = amplitude_unit(result.unit)
    t = (result.start_s + trace.times_s)[trace.kept]
    measured = factor * trace.envelope[trace.kept]
    # The noise adds its power to the norm that is measured.
    fitted = factor * np.hypot(trace.fitted_envelope[trace.kept], trace.noise)
    clear = fitted > CLEAR * factor * trace.noise
    series = [
        Series("measured", "dots", t, measured, shade=0, legend="measured", model=fitted),
        Series(FIT, "curve", t, fitted, legend=FIT),
    ]
    left = Series("measured", "dots", t[clear], 100 * (measured / fitted - 1)[clear], shade=0)
    return [
        Panel("Time (s)", f"Amplitude ({unit})", series, log_y=True),
        Panel("Time (s)", "Residual (%)", [left], residuals=True),
    ]


def splitting_figure(result: RunFit, mode: Mode) -> Drawing:
    """The spectrum near the mode, with the model and what that leaves."""
    assert mode.trace is not None
    factor, unit = amplitude_unit(result.unit)
    frequencies, *heights = mode.trace.spectra(PADDING)
    reach_hz = max(
        SPLITS * (mode.split_hz or 0),
        DECAY_RATES * mode.decay_rate,
        RESOLUTIONS / mode.trace.times_s[-1],
    )
    near = np.abs(frequencies - mode.frequency_hz) < reach_hz
    hertz, (data, model, left) = frequencies[near], factor * np.array(heights)[:, near]
    series = [
        Series("measured", "dots", hertz, data, shade=0, legend="measured", model=model),
        Series(FIT, "curve", hertz, model, legend=FIT),
    ]
    for one in mode.polarisations or (mode,):
        ends = np.array([data.min(), data.max()])
        series.append(
            Series("eigenvalue", "dashed", np.full(2, one.frequency_hz), ends, legend="eigenvalue")
        )
    return [
        Panel("Frequency (Hz)", f"Amplitude ({unit})", series, log_y=True),
        Panel(
            "Frequency (Hz)",
            f"Residual\n({unit})",
            [Series("measured", "trace", hertz, left, shade=0)],
            residuals=True,
        ),
    ]
