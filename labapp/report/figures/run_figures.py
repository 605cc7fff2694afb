"""One record's spectrum and envelopes."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis import Mode
from analysis.arrays import Floats
from labapp.pipeline.run_fit import RunFit
from labapp.pipeline.signal import Signal, amplitude_spectrum
from labapp.report.colours import BLUE, GREY, ORANGE, RED
from labapp.report.figures.style import label, mark_simulated, new_figure
from labapp.report.findings.one_run import disturbed_spans, pitch_change_hz
from labapp.report.numbers import amplitude_unit, decay_words

STRONG = 0.01  # of the strongest mode: the spectrum reaches out to a decaying tone this large
FADE_S, SPARSE = 0.1, 11  # either side of a stretch; and the stride that finds the offset


def fit_figure(name: str, signal: Signal, result: RunFit) -> Figure:
    """The spectrum and the pitch, and under them each mode's envelope with its fit."""
    modes = result.fit.modes
    if result.info.envelope:
        return _envelope_figure(name, result)
    columns = 4 if len(modes) <= 24 else 6
    rows = math.ceil(len(modes) / columns)
    factor, unit = amplitude_unit(result.unit)
    figure = new_figure(name, width=3 * columns, height=3.4 + 2.1 * rows)
    grid = figure.add_gridspec(rows + 1, columns, height_ratios=[1.5] + [1] * rows)

    if modes:
        loudest = max(modes, key=lambda mode: mode.amplitude)
        _pitch(figure.add_subplot(grid[0, -1]), loudest, result)
    axes = figure.add_subplot(grid[0, :-1] if modes else grid[0, :])
    least = STRONG * max((mode.amplitude for mode in modes), default=0)
    strong = [peak for peak in result.fit.other_peaks if peak.decay_rate and peak.amplitude > least]
    shown_hz = [mode.frequency_hz for mode in modes] + [peak.frequency_hz for peak in strong]
    top_hz = 1.15 * max(shown_hz, default=math.inf)
    if result.info.is_string:
        top_hz += 50
    else:  # the whole of a broad line
        top_hz += 2 * max((abs(mode.decay_rate) for mode in modes), default=0)
    frequencies, heights = amplitude_spectrum(_unspoilt(signal, result), signal.rate_hz, top_hz)
    axes.semilogy(frequencies, factor * heights, color=BLUE, lw=0.6)

    def height_near(hz: float) -> float:
        return factor * heights[np.abs(frequencies - hz).argsort()[:3]].max()

    for mode in modes:
        height = height_near(mode.frequency_hz)
        place = {"xytext": (0, 4), "textcoords": "offset points", "ha": "center", "fontsize": 8}
        axes.annotate(str(mode.mode), (mode.frequency_hz, height), **place)  # type: ignore[arg-type]
    others = [peak.frequency_hz for peak in result.fit.other_peaks if peak.frequency_hz < top_hz]
    if others:
        tops = [height_near(hz) for hz in others]
        axes.plot(others, tops, "x", color=ORANGE, ms=4, label="other peaks")
        axes.legend(fontsize=7, loc="upper right")
    axes.margins(x=0, y=0.1)
    label(axes, "Frequency (Hz)", f"Amplitude ({unit})")

    for k, mode in enumerate(modes):
        axes = figure.add_subplot(grid[1 + k // columns, k % columns])
        _envelope(axes, mode, result, factor)
        label(
            axes,
            "Time (s)" * (k >= len(modes) - columns),
            f"Amplitude ({unit})" * (k % columns == 0),
        )
        if k == 0:
            axes.legend(fontsize=7)
    if result.info.simulated:
        mark_simulated(figure)
    return figure


def _envelope_figure(name: str, result: RunFit) -> Figure:
    """The whole record, with the stretch that was fitted."""
    (mode,), (factor, unit) = result.fit.modes, amplitude_unit(result.unit)
    trace = mode.trace
    assert trace is not None and trace.kept is not None
    figure, t = new_figure(name, width=9, height=5), result.start_s + trace.times_s
    axes = figure.add_subplot()
    axes.axvspan(result.start_s, result.stop_s, color=BLUE, alpha=0.1, lw=0, label="fitted stretch")
    axes.semilogy(t, factor * trace.envelope, ".", color=BLUE, ms=2, label="measured")
    fitted = factor * trace.fitted[0].real
    axes.semilogy(t[trace.kept], fitted[trace.kept], color=RED, lw=1, label="fit")
    _shade_left_out(axes, result)
    if trace.noise:
        axes.axhline(factor * trace.noise, color=GREY, lw=0.8, ls=":", label="floor")
    axes.set_title(f"{decay_words(mode)} /s{'' if mode.reliable else ', unusable'}")
    axes.legend(fontsize=8)
    label(axes, "Time (s)", f"Amplitude ({unit})")
    return figure


def _unspoilt(signal: Signal, result: RunFit) -> Floats:
    """The samples, faded out over each stretch that was left out. A spike would bury the peaks."""
    samples = signal.samples - np.median(signal.samples[::SPARSE], axis=0)
    t = np.arange(len(samples)) / signal.rate_hz + signal.start_s - result.start_s
    for stretch in result.fit.left_out:
        outside_s = np.maximum(stretch.start_s - t, t - stretch.stop_s)
        samples *= (
            np.sin(np.pi / 2 * np.clip(outside_s / min(FADE_S, t[-1] / 20), 0, 1))[:, None] ** 2
        )
    return samples


def _pitch(axes: Axes, mode: Mode, result: RunFit) -> None:
    assert mode.trace is not None
    t, measured, fitted = pitch_change_hz(mode.trace)
    axes.plot(result.start_s + t, 1e3 * measured, ".", color=BLUE, ms=2)
    axes.plot(result.start_s + t, 1e3 * fitted, color=RED, lw=1)
    _shade_left_out(axes, result)
    title = f"Pitch of mode {mode.mode}"
    if mode.drift_hz_per_s is not None:
        title += f": drifts {1e3 * mode.drift_hz_per_s:.3g} mHz/s"
    axes.set_title(title, fontsize=9)
    axes.locator_params(axis="x", nbins=4)
    label(axes, "Time (s)", "Change (mHz)")


def _shade_left_out(axes: Axes, result: RunFit) -> None:
    for k, span in enumerate(disturbed_spans(result)):
        axes.axvspan(*span, color=ORANGE, alpha=0.3, lw=0, label=None if k else "left out")


def _envelope(axes: Axes, mode: Mode, result: RunFit, factor: float) -> None:
    trace = mode.trace
    assert trace is not None and trace.kept is not None and trace.fitted_envelope is not None
    t = result.start_s + trace.times_s
    measured, line = np.where(trace.kept, [trace.envelope, trace.fitted_envelope], np.nan)
    axes.semilogy(t, factor * measured, ".", color=BLUE, ms=2, label="measured")
    limits = axes.get_ylim()
    axes.semilogy(t, factor * line, color=RED, lw=1, label="fit")
    _shade_left_out(axes, result)
    axes.axhline(factor * trace.noise, color=GREY, lw=0.8, ls=":", label="noise")
    axes.set_ylim(limits[0], max(limits[1], 1.1 * factor * np.nanmax(line)))
    if limits[1] < 8 * limits[0]:  # too narrow for powers of ten
        axes.yaxis.set(major_formatter="{x:.3g}", minor_formatter="{x:.3g}")
    axes.tick_params(which="both", labelsize=8)
    doubt = "" if mode.reliable else ", unusable"
    axes.set_title(f"{mode.mode}: {decay_words(mode)} /s{doubt}", fontsize=9)
