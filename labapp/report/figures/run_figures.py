"""The figure of `fit --plot`: one record's spectrum, envelopes and backbones."""

import math

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis import Mode
from analysis.arrays import Floats
from labapp.pipeline.run_fit import RunFit
from labapp.pipeline.signal import Signal, amplitude_spectrum
from labapp.report.charts.backbone import backbone_drawing
from labapp.report.charts.drawing import Panel
from labapp.report.charts.one_mode import envelope_panel, pitch_panel
from labapp.report.colours import BLUE, ORANGE
from labapp.report.figures.journal import draw_panel, legend_handles, set_ticks
from labapp.report.figures.style import JOURNAL, label, mark_simulated, new_figure
from labapp.report.findings.damping_terms import starting_decay_rate
from labapp.report.findings.one_run import strongest_first
from labapp.report.numbers import amplitude_unit, decay_words

STRONG = 0.01  # of the strongest mode: the spectrum reaches out to a decaying tone this large
FADE_S, SPARSE = 0.1, 11  # either side of a stretch; and the stride that finds the offset
MOST_BACKBONES = 3  # So many of the strongest modes get a row to themselves, with their backbones.
COLUMN_IN = 3.0  # the width of a small panel
TALL_IN, LOW_IN, TITLE_IN = 3.0, 2.1, 0.4  # the heights of the two kinds of row, and of the title
LEAST_IN = 4.8  # the height of a figure with one row


@mpl.rc_context(JOURNAL)
def fit_figure(name: str, signal: Signal, result: RunFit) -> Figure:
    """Return the figure of one record's fit, under the title `name`.

    At the top are the spectrum and the pitch, unless the record is an envelope. Then each of the
    strongest modes has a row with its envelope and its backbone. The other envelopes follow.
    """
    modes = result.fit.modes
    by_strength = strongest_first(modes)
    featured = [mode for mode in by_strength if mode.backbone][:MOST_BACKBONES] or by_strength[:1]
    others = [mode for mode in modes if mode not in featured]
    columns = 4 if len(others) <= 24 else 6
    tall_rows = len(featured) + (not result.info.envelope)
    heights = [TALL_IN] * tall_rows + [LOW_IN] * math.ceil(len(others) / columns)
    height = max(TITLE_IN + sum(heights), LEAST_IN)
    figure = new_figure(name, width=COLUMN_IN * columns, height=height)
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)

    if not result.info.envelope:
        _spectrum(figure.add_subplot(grid[0, :-1] if modes else grid[0, :]), signal, result)
        if modes:
            loudest = by_strength[0]
            axes = figure.add_subplot(grid[0, -1])
            _draw(axes, pitch_panel(result, loudest), _pitch_title(loudest), legend=False)
    for row, mode in enumerate(featured, start=tall_rows - len(featured)):
        backbone = backbone_drawing(result, mode)
        envelope_columns = columns - len(backbone)
        axes = figure.add_subplot(grid[row, :envelope_columns])
        _draw(axes, envelope_panel(result, mode), _rate_title(mode), legend=True)
        for k, panel in enumerate(backbone):
            axes = figure.add_subplot(grid[row, envelope_columns + k])
            _draw(axes, panel, f"Backbone of mode {mode.mode}", legend=k == 0)
    for k, mode in enumerate(others):
        axes = figure.add_subplot(grid[tall_rows + k // columns, k % columns])
        _draw(axes, envelope_panel(result, mode), _rate_title(mode), legend=False)
        if k % columns:
            axes.set_ylabel("")
        if k < len(others) - columns:
            axes.set_xlabel("")
    if result.info.simulated:
        mark_simulated(figure)
    return figure


def _draw(axes: Axes, panel: Panel, title: str, legend: bool) -> None:
    """Draw a panel on the axes, with a grid and a title."""
    draw_panel(axes, panel)
    set_ticks(axes, panel)
    label(axes, panel.x_label, panel.y_label)
    axes.set_title(title)
    if legend:
        axes.legend(handles=legend_handles([panel]))


def _rate_title(mode: Mode) -> str:
    return f"Mode {mode.mode}: {decay_words(mode)} /s{'' if mode.reliable else ', unusable'}"


def _pitch_title(mode: Mode) -> str:
    if mode.drift_hz_per_s is None:
        return f"Pitch of mode {mode.mode}"
    return f"Pitch of mode {mode.mode}: drifts {1e3 * mode.drift_hz_per_s:.3g} mHz/s"


def _spectrum(axes: Axes, signal: Signal, result: RunFit) -> None:
    """Draw the record's spectrum, with the modes numbered and the other peaks marked."""
    modes = result.fit.modes
    factor, unit = amplitude_unit(result.unit)
    least = STRONG * max((mode.amplitude for mode in modes), default=0)
    strong = [peak for peak in result.fit.other_peaks if peak.decay_rate and peak.amplitude > least]
    shown_hz = [mode.frequency_hz for mode in modes] + [peak.frequency_hz for peak in strong]
    top_hz = 1.15 * max(shown_hz, default=math.inf)
    if result.info.is_string:
        top_hz += 50
    else:  # the whole of a broad line
        top_hz += 2 * max((abs(starting_decay_rate(mode)) for mode in modes), default=0)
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
