"""One mode of one run: its envelope, its spectral line and its pitch, each with its model.

The report, `fit --plot` and the window all draw these same panels.
"""

from dataclasses import replace

import numpy as np

from analysis import Mode, Trace
from analysis.arrays import Floats
from labapp.pipeline.run_fit import RunFit
from labapp.report.charts.chart import FIT
from labapp.report.charts.drawing import Drawing, Panel, Series
from labapp.report.findings.one_run import disturbed_spans
from labapp.report.numbers import amplitude_unit

TIME, FREQUENCY = "Time (s)", "Frequency (Hz)"
MEASURED = "measured"
NO_PHASE = "An envelope has no spectrum or pitch"
CLEAR_AMPLITUDE = 3  # A residual as a share of the fit means nothing under so many times the noise.
CLEAR_PHASE = 5  # A segment's phase means nothing under so many times the noise.
PITCH_LAG = 8  # The phase is compared over so many segments, so that the pitch shows through noise.
FEW = 40  # Up to so many points are drawn as markers.
PADDING = 16  # The report's spectrum is interpolated by this factor.
SPLITS, DECAY_RATES, RESOLUTIONS = 3, 2, 8  # It reaches out by the largest of so many of these.


def envelope_panel(result: RunFit, mode: Mode) -> Panel:
    """Return the mode's amplitude against time, with its fit, the noise and what was left out."""
    trace = mode.trace
    assert trace is not None and trace.kept is not None and trace.fitted_envelope is not None
    factor, unit = amplitude_unit(result.unit)
    t = result.start_s + trace.times_s
    kept = trace.kept
    measured = factor * trace.envelope
    # The noise adds its power to the amplitude that is measured.
    fitted = factor * np.hypot(trace.fitted_envelope, trace.noise)
    series = [
        replace(_measured(t[kept], measured[kept]), model=fitted[kept]),
        _fit(t, np.where(kept, fitted, np.nan)),
    ]
    # An envelope's trace runs through the whole record, with the drive.
    if result.info.envelope and not kept.all():
        series.append(Series("not fitted", "faint", t[~kept], measured[~kept], legend="not fitted"))
    if trace.noise:
        noise = np.full(2, factor * trace.noise)
        series.append(Series("noise", "level", t[[0, -1]], noise, legend="noise"))
    return Panel(TIME, f"Amplitude ({unit})", series + _left_out(result), log_y=True)


def ring_down_drawing(result: RunFit, mode: Mode) -> Drawing:
    """Return the mode's envelope, over its residuals as a share of the fit."""
    assert mode.trace is not None
    envelope = envelope_panel(result, mode)
    measured = envelope.series[0]
    assert measured.model is not None
    factor, _ = amplitude_unit(result.unit)
    clear = measured.model > CLEAR_AMPLITUDE * factor * mode.trace.noise
    per_cent = 100 * (measured.y[clear] / measured.model[clear] - 1)
    residuals = Series(MEASURED, "dots", measured.x[clear], per_cent, shade=0)
    return [envelope, Panel(TIME, "Residual (%)", [residuals], residuals=True)]


def line_panel(result: RunFit, mode: Mode) -> Panel:
    """Return the spectrum of the mode's whole band, with the model and what that leaves."""
    assert mode.trace is not None
    factor, unit = amplitude_unit(result.unit)
    panel = Panel(FREQUENCY, f"Amplitude ({unit})", [], log_y=True)
    if result.info.envelope:
        return replace(panel, why_empty=NO_PHASE)
    hertz, data, model, residual = mode.trace.spectra()
    series = [
        Series(MEASURED, "trace", hertz, factor * data, shade=0, legend=MEASURED),
        _fit(hertz, factor * model),
        Series("residual", "trace", hertz, factor * residual, shade=2, legend="residual"),
    ]
    return replace(panel, series=series)


def splitting_drawing(result: RunFit, mode: Mode) -> Drawing:
    """Return the spectrum close to the mode with its eigenvalues, over what the model leaves."""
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
        Series(MEASURED, "dots", hertz, data, shade=0, legend=MEASURED, model=model),
        _fit(hertz, model),
    ]
    for one in mode.polarisations or (mode,):
        ends = np.array([data.min(), data.max()])
        series.append(
            Series("eigenvalue", "dashed", np.full(2, one.frequency_hz), ends, legend="eigenvalue")
        )
    residuals = Series(MEASURED, "trace", hertz, left, shade=0)
    return [
        Panel(FREQUENCY, f"Amplitude ({unit})", series, log_y=True),
        Panel(FREQUENCY, f"Residual\n({unit})", [residuals], residuals=True),
    ]


def pitch_panel(result: RunFit, mode: Mode) -> Panel:
    """Return how the mode's frequency changes through the record, as measured and as fitted."""
    assert mode.trace is not None
    if result.info.envelope:
        return Panel(TIME, "Pitch change (Hz)", [], why_empty=NO_PHASE)
    t, measured_hz, fitted_hz = _pitch_change_hz(mode.trace)
    t = result.start_s + t
    known = np.isfinite(measured_hz)
    factor, unit = (1.0, "Hz") if (np.abs(measured_hz[known]) > 1).any() else (1e3, "mHz")
    series = [_measured(t[known], factor * measured_hz[known]), _fit(t, factor * fitted_hz)]
    return Panel(TIME, f"Pitch change ({unit})", series + _left_out(result))


def _pitch_change_hz(trace: Trace) -> tuple[Floats, Floats, Floats]:
    """Return times, and there the measured and the fitted pitch, less the fitted one at the start.

    Both are NaN where the record was left out, and the measured one where the mode is too faint.
    """
    assert trace.kept is not None and trace.pitch_hz is not None
    t = trace.times_s
    lag = int(np.clip(trace.kept.sum() // PITCH_LAG, 1, PITCH_LAG))
    usable = trace.kept & (trace.envelope > CLEAR_PHASE * trace.noise)
    usable = np.convolve(usable, np.ones(lag + 1), "valid") > lag
    advances = (trace.steadied[:, :-lag].conj() * trace.steadied[:, lag:]).sum(axis=0) * usable
    unexplained = np.angle(advances * advances.sum().conj()) / (2 * np.pi * (t[lag] - t[0]))
    fitted = (trace.pitch_hz[lag:] + trace.pitch_hz[:-lag]) / 2 - trace.pitch_hz[0]
    fitted = np.where(trace.kept[lag:] & trace.kept[:-lag], fitted, np.nan)
    return (t[lag:] + t[:-lag]) / 2, np.where(usable, fitted + unexplained, np.nan), fitted


def _measured(x: Floats, y: Floats) -> Series:
    """Return measured values as markers, or as dots if there are many."""
    return Series(MEASURED, "dots" if len(x) > FEW else "points", x, y, shade=0, legend=MEASURED)


def _fit(x: Floats, y: Floats) -> Series:
    """Return a fitted model as a curve, with a gap wherever `y` is NaN between two values."""
    known = np.isfinite(y)
    inside = np.logical_or.accumulate(known) & np.logical_or.accumulate(known[::-1])[::-1]
    return Series(FIT, "curve", x[inside], y[inside], shade=1, legend=FIT)


def _left_out(result: RunFit) -> list[Series]:
    """Return the stretches that were left out of the fit as one series, or none."""
    ends = np.ravel(disturbed_spans(result))
    if not len(ends):
        return []
    no_heights = np.full(len(ends), np.nan)
    return [Series("left out", "spans", ends, no_heights, shade=4, legend="left out")]
