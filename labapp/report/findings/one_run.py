"""What a fit found beside its eigenvalues, in words for the terminal and the window."""

import math
from collections.abc import Iterable

import numpy as np

from analysis import FLAG_MEANINGS, Mode
from labapp.pipeline.run_fit import RunFit
from labapp.report.findings.damping_terms import damping_sentences
from labapp.report.numbers import (
    LIFETIME_HEADINGS,
    amplitude_unit,
    lifetime_cells,
    mode_ranges,
    verdict_word,
    with_error,
)
from labapp.report.tables.table import Table

CAUSES = {
    "burst": "a spike or a thump",
    "jump": "a knock or lost samples",
    "before": "the drive, or the time before the strike",
    "after": "a fade-out, a gate or a hand that stops it",
}
NO_FREQUENCY = "For its Q, give the resonator's frequency with --fundamental."


def strongest_first(modes: Iterable[Mode]) -> list[Mode]:
    """Return the reliable modes and then the others, each by the energy that it has in the record.

    By amplitude alone, the click of a strike would come before the note.
    """

    def energy(mode: Mode) -> float:
        trace = mode.trace
        if trace is None or trace.kept is None:
            return mode.amplitude**2 / (2 * abs(mode.decay_rate))
        return float(np.trapezoid(trace.kept * trace.envelope**2, trace.times_s))

    return sorted(modes, key=lambda mode: (not mode.reliable, -energy(mode)))


def other_peaks_table(result: RunFit, most: int | None = None) -> Table:
    """With `most`, only so many of the strongest, and those that were removed from a mode."""
    peaks = result.fit.other_peaks
    strongest = sorted(peaks, key=lambda peak: -peak.amplitude)[:most]
    factor, unit = amplitude_unit(result.unit)
    rows = [
        [
            f"{peak.frequency_hz:.2f}",
            "steady" if peak.decay_rate is None else f"{peak.decay_rate:.3g}",
            f"{peak.amplitude * factor:.3g}",
            f"removed from beside mode {peak.removed_from}" if peak.removed_from else "",
        ]
        for peak in peaks
        if peak.removed_from or peak in strongest
    ]
    remark = (
        f"--json lists {len(peaks) - len(rows)} weaker ones too." if len(rows) < len(peaks) else ""
    )
    of = " of the series" if result.info.is_string else ""
    headings = ["frequency (Hz)", "decay rate (1/s)", f"amplitude ({unit})", ""]
    return Table(f"Other peaks, which are not modes{of}", headings, rows, remark)


def lifetimes_table(modes: Iterable[Mode]) -> Table:
    """Return the damping ratio and the lifetime of each reliable mode."""
    rows = [[str(mode.mode), *lifetime_cells(mode)] for mode in modes if mode.reliable]
    return Table("The same damping in other terms", ["mode", *LIFETIME_HEADINGS], rows, "")


def run_sentences(result: RunFit) -> list[str]:
    """What is wrong with the run as a whole."""
    sentences = list(result.warnings)
    if not result.fit.modes:
        sentences.append("Nothing here rings down above the noise.")
    driven = (one for one in result.fit.missing if one.mode == result.info.driven_mode)
    return sentences + [f"Mode {missing.mode} is missing: {missing.reason}." for missing in driven]


def mode_sentences(result: RunFit, mode: Mode) -> list[str]:
    """Return the mode's verdict, its advice, and its damping terms if it has any."""
    sentences = [f"Mode {mode.mode} is {verdict_word(mode)}.", *filter(None, [mode.advice])]
    sentences += finding_sentences(mode, result.unit)
    if result.info.envelope and math.isnan(mode.frequency_hz):
        sentences.append(NO_FREQUENCY)
    return sentences


def detail_sentences(result: RunFit, mode: Mode) -> list[str]:
    """Return what each of the mode's flags means, and all else that was found of it."""
    sentences = [FLAG_MEANINGS[flag] for flag in mode.flags]
    if mode.reliable:
        ratio, lifetime = lifetime_cells(mode)
        sentences.append(f"The damping ratio is {ratio}, and the lifetime is {lifetime} s.")
    sentences += drift_sentences((mode,))
    if disturbed_spans(result):
        sentences.append("The shaded stretches are left out.")
    if mode.decay_from == "poles":
        sentences.append("The decay rate is from a fit of the amplitude and the phase together.")
    already_told = finding_sentences(mode, result.unit)
    return sentences + [text for text in pair_sentences(mode) if text not in already_told]


def advice_sentences(modes: Iterable[Mode]) -> list[str]:
    """Return each piece of advice once, after the numbers of the modes that get it."""
    numbers: dict[str, set[int]] = {}
    for mode in modes:
        if mode.advice:
            numbers.setdefault(mode.advice, set()).add(mode.mode)
    return [
        f"{'Modes' if len(some) > 1 else 'Mode'} {mode_ranges(sorted(some))}: {advice}"
        for advice, some in numbers.items()
    ]


def flag_sentences(modes: Iterable[Mode]) -> list[str]:
    """Return the meaning of each flag that any of the modes has."""
    flags = dict.fromkeys(flag for mode in modes for flag in mode.flags)
    return [f"{flag}: {FLAG_MEANINGS[flag]}" for flag in flags]


def left_out_spans(result: RunFit) -> list[tuple[float, float]]:
    """On the run's own clock."""
    return [(result.start_s + s.start_s, result.start_s + s.stop_s) for s in result.fit.left_out]


def disturbed_spans(result: RunFit) -> list[tuple[float, float]]:
    """Return those of the left-out spans that lie within the range that was fitted."""
    spans = left_out_spans(result)
    return [span for span in spans if result.start_s < sum(span) / 2 < result.stop_s]


def left_out_sentences(result: RunFit) -> list[str]:
    places = max(2, 2 - math.floor(math.log10(result.stop_s)))  # a circuit rings for microseconds
    sticks = any("sticks" in mode.flags for mode in result.fit.modes)
    causes = CAUSES | ({"after": "the time after the motion sticks"} if sticks else {})
    return [
        f"Left out: {start:.{places}f} s to {stop:.{places}f} s, for {causes[stretch.cause]}."
        for (start, stop), stretch in zip(left_out_spans(result), result.fit.left_out, strict=True)
    ]


def drift_sentences(modes: Iterable[Mode]) -> list[str]:
    """Return one sentence on the strongest reliable mode that drifts. A string's all do alike."""
    for mode in strongest_first(modes):
        if mode.reliable and mode.drift_hz_per_s is not None and mode.drift_sd_hz_per_s is not None:
            ppm = 1e6 / mode.frequency_hz
            drift = with_error(mode.drift_hz_per_s * ppm, mode.drift_sd_hz_per_s * ppm)
            return [f"The pitch of mode {mode.mode} drifts by {drift} ppm a second."]
    return []


def pair_sentences(mode: Mode) -> list[str]:
    """Return a sentence on the two members of a resolved pair, or none if the mode is not one."""
    if not mode.polarisations:
        return []
    lower, upper = (
        f"{with_error(one.decay_rate, one.decay_rate_sd)} /s" for one in mode.polarisations
    )
    if math.isnan(mode.frequency_sd_hz):  # An envelope shows only how far apart they are.
        return [
            f"Mode {mode.mode} is a pair, {mode.split_hz:#.3g} Hz apart, that decays at "
            f"{lower} and {upper}."
        ]
    lower_hz, upper_hz = (
        with_error(one.frequency_hz, one.frequency_sd_hz) for one in mode.polarisations
    )
    return [f"Mode {mode.mode} is a pair: {lower_hz} Hz at {lower}, and {upper_hz} Hz at {upper}."]


def finding_sentences(mode: Mode, unit: str) -> list[str]:
    """Return what a mode's row in a table does not tell: its damping terms, and a pair that
    matters. That is an envelope's, or one whose rates differ. `unit` is that of its amplitude."""
    rates_differ = mode.decay_from == "poles" and "non_exponential" in mode.flags
    pair_matters = rates_differ or math.isnan(mode.frequency_sd_hz)
    return damping_sentences(mode, unit) + (pair_sentences(mode) if pair_matters else [])
