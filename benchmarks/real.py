"""The fits on real recordings, beside a ruler: a straight line through the level in decibels.

python benchmarks/real.py [--plots FOLDER] [strings] [struck] [swings] [envelopes]

LABAPP_TEST_DATA names the folder that holds real/index.tsv. With --plots, the envelopes and their
fits are drawn.
"""

import argparse
import os
import time
from pathlib import Path

import common  # noqa: F401
from matplotlib.figure import Figure
from real_envelopes import envelopes
from real_resonators import struck, swings

import labapp
from tests.real_strings import NUMBERS, agreement, groups, reliable_rates, ruler

HEADINGS = (
    "string | method | modes given | median difference | within 2 bars | past 5 bars | "
    "median bars apart | seconds a take"
)


def timed(work, *arguments):
    started = time.process_time()
    return work(*arguments), time.process_time() - started


def print_row(name, method, takes, seconds):
    found = agreement(takes)
    print(
        f"| {name} | {method} | {found.given:.0%} | {found.difference:.1%} | "
        f"{found.within_two:.0%} | {found.past_five:.1%} | {found.median_bars:.2f} | "
        f"{sum(seconds) / len(seconds):.2f} |",
        flush=True,
    )


def draw_envelopes(results, path):
    """One panel for each mode, with one colour for each take. What was left out is faint."""
    figure = Figure(figsize=(20, 8), layout="constrained")
    for n, axes in zip(NUMBERS, figure.subplots(2, len(NUMBERS) // 2).flat, strict=True):
        axes.set(title=f"Mode {n}", yscale="log", xlabel="time (s)")
        for take, result in enumerate(results):
            if mode := result.fit.mode(n):
                trace, colour = mode.trace, f"C{take}"
                t, kept = result.start_s + trace.times_s, trace.kept
                label = f"{mode.decay_rate:.3f} ± {mode.decay_rate_sd:.3f} /s, {mode.verdict}"
                axes.plot(t, trace.envelope, colour, alpha=0.3)
                axes.plot(t[kept], trace.envelope[kept], ".", color=colour, ms=3, label=label)
                fitted = trace.fitted_envelope.clip(min=trace.noise / 3)
                axes.plot(t[kept], fitted[kept], "--", color=colour)
                axes.legend(loc="upper right")
    figure.savefig(path, dpi=90)


def strings(data, plots):
    print(f"| {HEADINGS} |\n" + "|---" * (HEADINGS.count("|") + 1) + "|")
    takes, seconds = {"labapp": [], "ruler": []}, {"labapp": [], "ruler": []}
    for group in groups(data):
        results, fit_seconds = zip(*(timed(labapp.fit_file, p) for p in group.paths), strict=True)
        rulers, ruler_seconds = zip(
            *(timed(ruler, path, group.pitch_hz) for path in group.paths), strict=True
        )
        for method, rates, times in (
            ("labapp", [reliable_rates(result.fit) for result in results], fit_seconds),
            ("ruler", rulers, ruler_seconds),
        ):
            print_row(group.name, method, [rates], times)
            takes[method].append(rates)
            seconds[method] += times
        if plots:
            plots.mkdir(parents=True, exist_ok=True)
            draw_envelopes(results, plots / f"{group.name}.png")
    for method in takes:
        print_row("all", method, takes[method], seconds[method])


KINDS = {"strings": strings, "struck": struck, "swings": swings, "envelopes": envelopes}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plots", type=Path, metavar="FOLDER")
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=", ".join(KINDS))
    arguments = parser.parse_args()
    if unknown := set(arguments.kinds) - KINDS.keys():
        parser.error(f"There are no recordings of the kind {unknown.pop()}.")
    if not os.environ.get("LABAPP_TEST_DATA"):
        parser.error("Set LABAPP_TEST_DATA to the folder that holds real/index.tsv.")
    for kind in arguments.kinds or KINDS:
        KINDS[kind](Path(os.environ["LABAPP_TEST_DATA"]), arguments.plots)
        print()
