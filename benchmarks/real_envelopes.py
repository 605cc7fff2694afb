"""The envelope's fit on real ring-downs, beside their authors' Q and two straight lines.

benchmarks/real.py runs it. With --plots, every record is drawn with its fit and its authors' slope.
"""

import math
import time

import numpy as np
from matplotlib.figure import Figure

from analysis import FitError, fit_envelope
from tests.real_envelopes import FAR, NEAR, corpus

DB_PER_NEPER = 20 / math.log(10)
RULER_TOP_DB, RULER_FALL_DB = 3, 35
HEADINGS = (
    "method | within 5 % | reliable and within 5 % | reliable and over 25 % off | refused | "
    "median difference"
)
# Each takes the levels and the sample rate, and returns them changed.
CHANGES = {
    "every third sample": lambda levels, rate: (levels[::3], rate / 3),
    "first twelfth cut off": lambda levels, rate: (levels[len(levels) // 12 :], rate),
    "last fifth cut off": lambda levels, rate: (levels[: len(levels) * 4 // 5], rate),
    "37 dB higher, in steps of 0.1 dB": lambda levels, rate: (np.round(levels + 37, 1), rate),
}
ROWS, COLUMNS = 5, 6


def fitted(levels, rate):
    try:
        return fit_envelope(levels, rate, scale="db")
    except FitError:
        return None


def slope(levels, rate):
    """Return the decay rate of a straight line through the levels, or NaN if they are too few."""
    if len(levels) < 2:
        return math.nan
    return -np.polyfit(np.arange(len(levels)) / rate, levels, 1)[0] / DB_PER_NEPER


def ruler(levels, rate):
    """Return the line's rate from the last sample within 3 dB of the peak, down by 35 dB."""
    fall = levels[np.flatnonzero(levels > levels.max() - RULER_TOP_DB)[-1] :]
    below = np.flatnonzero(fall < fall[0] - RULER_FALL_DB)
    return slope(fall[: below[0] + 1 if len(below) else None], rate)


def line_on_the_stretch(levels, rate, result):
    """Return the line's rate over the stretch that the fit has found."""
    if result is None:
        return math.nan
    return slope(levels[round(result.start_s * rate) : round(result.stop_s * rate)], rate)


def print_row(method, rates, reliable, files):
    off = np.abs(np.divide(rates, [file.authors_rate for file in files]) - 1)
    shares = (off < NEAR, (off < NEAR) & reliable, (off > FAR) & reliable, np.isnan(off))
    cells = " | ".join(f"{np.mean(share):.0%}" for share in shares)
    print(f"| {method} | {cells} | {np.nanmedian(off):.1%} |", flush=True)


def print_fits(method, results, files):
    rates = [result.mode.decay_rate if result else math.nan for result in results]
    print_row(method, rates, [bool(result and result.mode.reliable) for result in results], files)


def describe(file, result):
    if result is None:
        return f"{file.path.stem}: refused"
    mode, truth = result.mode, file.authors_rate
    off = f"{mode.decay_rate / truth - 1:+.0%} ± {mode.decay_rate_sd / truth:.0%}"
    return f"{file.path.stem}: {off}, {mode.verdict}"


def draw(files, records, results, path):
    """One panel for each record. The fit is red, and the authors' slope is dashed above it."""
    figure = Figure(figsize=(20, 13), layout="constrained")
    panels = figure.subplots(ROWS, COLUMNS).flat
    for file, (levels, rate), result, axes in zip(files, records, results, panels, strict=False):
        axes.plot(np.arange(len(levels)) / rate, levels, linewidth=0.5)
        axes.set(title=describe(file, result), ylim=axes.get_ylim(), xlabel="s", ylabel="dB")
        if result:
            t, model = result.model_times_s, DB_PER_NEPER * np.log(result.model + 1e-30)
            axes.plot(t, model, "r")
            axes.plot(t, model[0] + 2 - DB_PER_NEPER * file.authors_rate * (t - t[0]), "g--")
    figure.savefig(path, dpi=90)


def envelopes(data, plots):
    files = corpus(data)
    records = [file.read() for file in files]
    results, seconds = [], []
    for record in records:
        started = time.process_time()
        results.append(fitted(*record))
        seconds.append(time.process_time() - started)

    print(f"| {HEADINGS} |\n" + "|---" * (HEADINGS.count("|") + 1) + "|")
    print_fits("labapp", results, files)
    print_row("a line from the peak", [ruler(*record) for record in records], True, files)
    lines = [line_on_the_stretch(*r, result) for r, result in zip(records, results, strict=True)]
    print_row("a line over labapp's stretch", lines, True, files)
    for name, change in CHANGES.items():
        print_fits(f"labapp, {name}", [fitted(*change(*record)) for record in records], files)

    print(f"\n{len(files)} files. Processor time for each, in seconds:", end=" ")
    print(f"median {np.median(seconds):.3f}, longest {max(seconds):.2f}.")
    for file, result in zip(files, results, strict=True):
        is_near = result and abs(result.mode.decay_rate / file.authors_rate - 1) < NEAR
        if not (is_near and result.mode.reliable):
            print(describe(file, result))
    if plots:
        plots.mkdir(parents=True, exist_ok=True)
        for first in range(0, len(files), ROWS * COLUMNS):
            path = plots / f"envelopes_{first + 1}.png"
            draw(files[first:], records[first:], results[first:], path)
