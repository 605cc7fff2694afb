"""`fit_modes(series="none")`: every decaying peak is a mode, numbered by rising frequency."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats
from analysis.modes import checks
from analysis.modes.judge.others import MAX_LISTED
from analysis.modes.resonator.cluster import Measured
from analysis.modes.resonator.report import as_mode, by_stages, rings_long
from analysis.modes.resonator.start import search_free_decay
from analysis.modes.resonator.transform import Transform
from analysis.modes.result import MissingMode, Mode, ModeFit, OtherPeak
from analysis.modes.segments.mains import HIGHEST, harmonics
from analysis.modes.stages import Findings

# Within so many times their summed half widths, subtracting one peak would distort the other.
OVERLAP_WIDTHS = 3
# A steady line that wanders may seem to decay or grow by up to so many lifetimes in the record.
LINE_LIFETIMES = 0.5


def fit_resonator(
    samples: ArrayLike,
    rate: float,
    wanted: list[int] | None,
    lines_hz: Floats,
    *,
    glide: bool,
    gain_sd: float,
) -> ModeFit:
    """Return every decaying peak of a record as a mode, and list the steady ones as other peaks.

    samples: shape (n,) or (n, channels).
    rate: samples per second.
    wanted: the numbers of the modes to report, or None for all.
    lines_hz: the frequencies at which steady lines may stand.
    glide, gain_sd: as for `fit_modes`.
    """
    data, scale, flat_channels = checks.normalised(samples, checks.FEWEST_FOR_POLES)
    search = search_free_decay(data)
    transform = search.transform
    residual = transform.samples()
    # The string's stages leave bursts out, which is better than turning them down.
    with_bursts = residual + search.bursts

    def refit(one: Measured) -> Findings:
        """Return a pole as one mode, which the string's stages have refitted if they can."""
        others = [other for other in search.poles if other is not one]
        if rings_long(one.pole, transform.size) and not _overlaps(transform, one, others):
            misfitted = [other.pole for other in others if other.misfit]
            findings = by_stages(
                one.pole, misfitted, with_bursts, rate, scale, glide=glide, gain_sd=gain_sd
            )
            if findings.modes:
                return findings
        return Findings(modes=(as_mode(one, residual, rate, scale),))

    per_pole = [refit(one) for one in search.poles]
    modes, others = _modes_and_others(per_pole, lines_hz, transform.size / rate)
    strongest = max(per_pole, key=lambda findings: findings.modes[0].amplitude, default=Findings())
    wanted = wanted or [mode.mode for mode in modes]
    reason = f"only {len(modes)} decaying peaks stand above the noise"
    free_decay_fit = ModeFit(
        rate_hz=float(rate),
        fundamental_hz=None,
        inharmonicity=None,
        modes=tuple(mode for mode in modes if mode.mode in wanted),
        missing=tuple(MissingMode(n, reason) for n in wanted if n > len(modes)),
        other_peaks=others,
        left_out=strongest.left_out,
    )
    record_s = data.shape[1] / rate
    fit = free_decay_fit.within(search.first / rate, record_s, record_s)

    clipped = checks.clipped_samples(data)
    clipped_s = clipped[clipped >= search.first] / rate
    tests = {
        "dead_channel": len(data) == 1 and flat_channels > 0,
        "clipped": not fit.leaves_out(clipped_s),
    }
    return fit.flagged(*(flag for flag, holds in tests.items() if holds))


def _overlaps(transform: Transform, one: Measured, others: list[Measured]) -> bool:
    """Return whether any of `others` is too close to `one` for that to be refitted alone.

    A far broader peak does not count, since it dies away early in this one's decay.
    """
    width = transform.width(one.pole)
    for other in others:
        other_width = transform.width(other.pole)
        separation = abs(other.pole.angle - one.pole.angle)
        is_close = separation < OVERLAP_WIDTHS * (width + other_width)
        if is_close and other_width < OVERLAP_WIDTHS**2 * width:
            return True
    return False


def _modes_and_others(
    per_pole: list[Findings], lines_hz: Floats, duration_s: float
) -> tuple[list[Mode], tuple[OtherPeak, ...]]:
    """Return the decaying modes, numbered from 1, and the strongest other peaks.

    Both are in order of frequency. The other peaks are the steady tones, and those that were
    removed from a mode's band. `per_pole` holds one mode for each pole.
    """
    modes: list[Mode] = []
    others: list[OtherPeak] = []
    for findings in sorted(per_pole, key=lambda findings: findings.modes[0].frequency_hz):
        mode = findings.modes[0]
        if _is_steady(mode, lines_hz, duration_s):
            others.append(OtherPeak(mode.frequency_hz, None, mode.amplitude))
        else:
            modes.append(replace(mode, mode=len(modes) + 1))
            others += [replace(tone, removed_from=len(modes)) for tone in findings.removed]
    strongest = sorted(others, key=lambda peak: -peak.amplitude)[:MAX_LISTED]
    return modes, tuple(sorted(strongest, key=lambda peak: peak.frequency_hz))


def _is_steady(mode: Mode, lines_hz: Floats, duration_s: float) -> bool:
    """Return whether a fitted mode is really a steady tone, in a record that lasts `duration_s`.

    It is if it shows no decay. At one of `lines_hz`, or at a harmonic of the mains, it is also
    steady if its decay is slight and unreliable.
    """
    at_known_line = np.any(np.abs(lines_hz - mode.frequency_hz) * duration_s < 1)
    harmonic_numbers, _ = harmonics(np.array([mode.frequency_hz]))
    at_mains = 0 < harmonic_numbers[0] <= HIGHEST
    unclear_decay = not mode.reliable and abs(mode.decay_rate) * duration_s < LINE_LIFETIMES
    return "no_decay" in mode.flags or bool((at_known_line or at_mains) and unclear_decay)
