"""The detector's calibration and background."""

import numpy as np
from matplotlib.figure import Figure

from calibration import Calibration
from labapp.pipeline.signal import amplitude_spectrum
from labapp.report.colours import BLUE, COLOURS, RED
from labapp.report.histogram import histogram_of
from labapp.report.style import SCALE, label, mark_simulated, new_figure
from labapp.storage.run import Run


def calibration_figure(calibration: Calibration) -> Figure:
    figure = new_figure(f"Detector calibration of {calibration.created:%Y-%m-%d}", 10, 6)
    panels = figure.subplots(2, 2, sharex="col", height_ratios=[2, 1])
    positions_um = calibration.scan_positions_m * 1e6
    for axis, (own, other) in enumerate([("x", "y"), ("y", "x")]):
        top, bottom = panels[:, axis]
        along, across = positions_um[:, axis], positions_um[:, 1 - axis]
        dots = top.scatter(along, calibration.scan_volts[:, axis], c=across, cmap=SCALE, s=14)
        bottom.scatter(along, calibration.residuals_v[:, axis] * 1e3, c=across, cmap=SCALE, s=14)
        levels = np.unique(across)
        for level in levels if len(levels) <= 15 else np.linspace(levels[0], levels[-1], 5):
            path = np.full((100, 2), level)
            path[:, axis] = np.linspace(along.min(), along.max(), 100)
            volts = calibration.to_volts(path * 1e-6)[:, axis]
            top.plot(path[:, axis], volts, color=dots.to_rgba(level), lw=0.7)
        label(top, "", f"v{own} (V)")
        label(bottom, f"{own} (µm)", "Residual (mV)")
        figure.colorbar(dots, ax=[top, bottom], label=f"{other} (µm)")
    return figure


def background_figure(run: Run) -> Figure:
    """Each channel's whole spectrum, its low end, and its histogram beside a Gaussian."""
    volts, rate_hz = run.volts(), run.info.rate_hz
    figure = new_figure("Background, with the string at rest", 11, 5.5)
    for k, (whole, low, histogram) in enumerate(figure.subplots(2, 3, width_ratios=[2, 1.2, 1.2])):
        name = run.info.channels[k]
        for axes, top_hz in ((whole, np.inf), (low, 200.0)):
            frequencies, heights = amplitude_spectrum(volts[:, [k]], rate_hz, top_hz)
            axes.semilogy(frequencies, heights * 1e3, color=COLOURS[2 * k], lw=0.5)
            label(axes, "Frequency (Hz)", f"Amplitude of {name} (mV)")
        centres, density, gaussian, sd = histogram_of(volts[:, k], run.scaling[k, 1])
        histogram.semilogy(centres * 1e3, density / 1e3, ".", color=BLUE, ms=3)
        histogram.semilogy(centres * 1e3, gaussian / 1e3, RED, lw=1, label=f"σ = {sd * 1e3:.3g} mV")
        histogram.legend()
        label(histogram, f"v{name} (mV)", "Density (1/mV)")
    if run.info.simulated:
        mark_simulated(figure)
    return figure
