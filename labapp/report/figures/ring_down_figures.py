"""The figure of `fit --each --plot`: a record, and how its modes vary between its ring-downs."""

import math

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis import Mode
from labapp.pipeline.run_fit import RunFit
from labapp.pipeline.signal import Signal
from labapp.report.colours import BLUE, GREEN, GREY, RED
from labapp.report.figures.style import JOURNAL, label, mark_simulated, new_figure
from labapp.report.numbers import amplitude_unit, decay_words, frequency_words
from labapp.report.tables.ring_downs import averaged_words, strongest_modes

MOST_MODES = 4  # So many of the strongest modes get a row.
MOST_COLUMNS = 3000  # The record is drawn as the lowest and highest sample in so many blocks.
MOST_NUMBERED = 30  # The numbers of more ring-downs would run into each other.
WIDTH_IN, ROW_IN = 10.0, 1.9
RATE = ("decay_rate", "decay_rate_sd", "Decay rate (1/s)")
FREQUENCY = ("frequency_hz", "frequency_sd_hz", "Frequency (Hz)")


@mpl.rc_context(JOURNAL)
def ring_downs_figure(name: str, signal: Signal, result: RunFit) -> Figure:
    """Return the record with its ring-downs shaded, over a row for each of the strongest modes."""
    modes = sorted(strongest_modes(result)[:MOST_MODES], key=lambda mode: mode.mode)
    has_frequency = any(math.isfinite(mode.frequency_sd_hz) for mode in modes)
    figure = new_figure(name, WIDTH_IN, ROW_IN * (len(modes) + 1.5))
    grid = figure.add_gridspec(
        len(modes) + 1, 1 + has_frequency, height_ratios=[1.3] + [1] * len(modes)
    )
    _record(figure.add_subplot(grid[0, :]), signal, result)
    for row, mode in enumerate(modes, 1):
        axes = figure.add_subplot(grid[row, 0])
        _quantity(axes, result, mode, *RATE)
        words = f"{decay_words(mode)} /s, from {averaged_words(result, mode)} ring-downs"
        axes.set_title(f"Mode {mode.mode}: {words}" + ", UNUSABLE" * (not mode.reliable))
        if has_frequency:
            axes = figure.add_subplot(grid[row, 1])
            _quantity(axes, result, mode, *FREQUENCY)
            axes.set_title(f"{frequency_words(mode)} Hz")
    handles: dict[str, Artist] = {}
    for axes in figure.axes:
        drawn, texts = axes.get_legend_handles_labels()
        handles |= dict(zip(texts, drawn, strict=True))
    if handles:
        figure.legend(handles.values(), handles.keys(), loc="outside lower center", ncols=2)
    if result.info.simulated:
        mark_simulated(figure)
    return figure


def _record(axes: Axes, signal: Signal, result: RunFit) -> None:
    """Draw each channel's outline, and shade the stretch of each ring-down that was fitted."""
    factor, unit = amplitude_unit(signal.unit)
    starts = np.arange(0, len(signal.samples), math.ceil(len(signal.samples) / MOST_COLUMNS))
    times_s = signal.start_s + starts / signal.rate_hz
    for channel in signal.samples.T:
        extremes = [np.minimum.reduceat(channel, starts), np.maximum.reduceat(channel, starts)]
        axes.plot(np.repeat(times_s, 2), factor * np.column_stack(extremes).ravel(), lw=0.5)
    for number, one in enumerate(result.ring_downs, 1):
        colour = RED if one.left_out_because else GREEN
        axes.axvspan(one.start_s, one.stop_s, color=colour, alpha=0.15)
        if len(result.ring_downs) <= MOST_NUMBERED:
            middle_s = (one.start_s + one.stop_s) / 2
            axes.text(
                middle_s, 1.02, str(number), ha="center", transform=axes.get_xaxis_transform()
            )
    axes.margins(x=0)
    label(axes, "Time (s)", f"Record ({unit})")


def _quantity(
    axes: Axes, result: RunFit, mean: Mode, name: str, sd_name: str, y_label: str
) -> None:
    """Draw one attribute of a mode in each ring-down, over its mean and that mean's error."""
    if mean.reliable:
        value, sd = getattr(mean, name), getattr(mean, sd_name)
        axes.axhspan(value - sd, value + sd, color=BLUE, alpha=0.15, lw=0)
        axes.axhline(value, color=BLUE, lw=0.8)
    for number, one in enumerate(result.ring_downs, 1):
        mode = one.fit.mode(mean.mode)
        if mode is None or one.left_out_because:
            continue
        colour, marker = (BLUE, "o") if mode.reliable else (GREY, "x")
        legend = "averaged" if mode.reliable else "unusable"
        value, sd = getattr(mode, name), getattr(mode, sd_name)
        axes.errorbar(number, value, sd, fmt=marker, color=colour, lw=0.8, label=legend)
    axes.set_xlim(0.5, len(result.ring_downs) + 0.5)
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    label(axes, "Ring-down", y_label)
