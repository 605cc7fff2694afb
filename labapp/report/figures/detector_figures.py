"""The detector's calibration and background."""

import numpy as np

from calibration import Calibration
from labapp.pipeline.signal import amplitude_spectrum
from labapp.report.charts.drawing import Drawing, Panel, Series
from labapp.report.charts.histogram import histogram_of
from labapp.storage.run import Run

PANEL_IN = 1.3
LOW_END_HZ = 200.0  # where the table and the mains are
SPECTRUM_POINTS, CURVE_POINTS = 1500, 100


def calibration_figure(calibration: Calibration) -> Drawing:
    """Each point is moved to the middle of the other axis, so that all lie on one curve."""
    panels = []
    for axis, name in enumerate("xy"[: calibration.axes]):
        along_m = calibration.scan_positions_m[:, axis]
        smooth_m = np.linspace(along_m.min(), along_m.max(), CURVE_POINTS)
        path_m = np.tile(calibration.range_m.mean(axis=1), (len(along_m) + CURVE_POINTS, 1))
        path_m[:, axis] = np.concatenate([along_m, smooth_m])
        model_v, curve_v = np.split(calibration.to_volts(path_m)[:, axis], [len(along_m)])
        residuals_v, x_label = calibration.residuals_v[:, axis], f"{name} (µm)"
        scan = Series(
            "scan",
            "points",
            1e6 * along_m,
            model_v + residuals_v,
            shade=0,
            legend="scan",
            model=model_v,
            measured=calibration.scan_volts[:, axis],
        )
        quartic = Series("quartic", "curve", 1e6 * smooth_m, curve_v, legend="quartic")
        left = Series("scan", "dots", scan.x, 1e3 * residuals_v, shade=0)
        panels.append(Panel(x_label, f"v{name} (V)", [scan, quartic], height_in=PANEL_IN))
        panels.append(Panel(x_label, "Residual (mV)", [left], residuals=True))
    return panels


def background_figure(run: Run) -> Drawing:
    """The whole spectrum, its low end, and the noise's histogram beside a Gaussian."""
    volts, rate_hz = run.volts(), run.info.rate_hz
    whole, low, histograms, residuals = [], [], [], []
    for k, name in enumerate(run.info.channels[:2]):
        shade = None if k == 0 else 4  # black and a light colour, which differ in grey too
        hertz, heights = amplitude_spectrum(volts[:, [k]], rate_hz, points=SPECTRUM_POINTS)
        whole.append(Series(name, "trace", hertz / 1e3, 1e3 * heights, shade=shade, legend=name))
        hertz, heights = amplitude_spectrum(volts[:, [k]], rate_hz, LOW_END_HZ, SPECTRUM_POINTS)
        low.append(Series(name, "trace", hertz, 1e3 * heights, shade=shade))
        centres, density, gaussian, _ = histogram_of(volts[:, k], run.scaling[k, 1])
        seen = density > 0
        mv, found, expected = 1e3 * centres[seen], density[seen] / 1e3, gaussian[seen] / 1e3
        histograms.append(Series(name, "dots", mv, found, shade=shade, model=expected))
        near = expected > found.min() / 10  # far out, a spike would stretch the axis without end
        histograms.append(
            Series(
                f"Gaussian, {name}",
                "dashed",
                mv[near],
                expected[near],
                None,
                None,
                shade,
                "Gaussian",
            )
        )
        residuals.append(
            Series(name, "dots", mv, 100 * (found - expected) / expected.max(), shade=shade)
        )
    return [
        Panel("Frequency (kHz)", "Amplitude (mV)", whole, log_y=True, height_in=PANEL_IN),
        Panel("Frequency (Hz)", "Amplitude (mV)", low, log_y=True, height_in=PANEL_IN),
        Panel("Voltage (mV)", "Density (1/mV)", histograms, log_y=True, height_in=PANEL_IN),
        Panel("Voltage (mV)", "Residual\n(% of peak)", residuals, residuals=True),
    ]
