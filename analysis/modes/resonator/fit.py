"""`fit_modes(series="none")`: every decaying peak is a mode, numbered by rising frequency.

The steps are in `start.py`, `search.py`, `follow.py` and `report.py`, in that order.
"""

import math
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats, Indices, Mask
from analysis.modes import checks
from analysis.modes.judge.others import MAX_LISTED
from analysis.modes.resonator.description import Settings
from analysis.modes.resonator.follow import FAINTEST, Followed, follow
from analysis.modes.resonator.harmonics import encoder_step, is_harmonic
from analysis.modes.resonator.overlap import is_overlapped, sort_out_overlapped
from analysis.modes.resonator.peak import Peak
from analysis.modes.resonator.report import as_mode
from analysis.modes.resonator.residual import Residual
from analysis.modes.resonator.search import find_peaks
from analysis.modes.resonator.separation import STEADY_LIFETIMES
from analysis.modes.resonator.start import first_free
from analysis.modes.result import MissingMode, Mode, ModeFit, OtherPeak, Stretch
from analysis.modes.segments.mains import HIGHEST, harmonics
from analysis.modes.segments.spoilt import MOST_SPOILT, without_bursts

# A steady line that wanders may seem to decay or grow by up to so many lifetimes in the record.
LINE_LIFETIMES = 0.5
STILL_LOUD = 2 * FAINTEST  # A fit that ends above this share of the amplitude has ended early.
FUNDAMENTALS = 3  # Only the harmonics of so many of the strongest modes are looked for.


def fit_resonator(
    samples: ArrayLike,
    rate: float,
    wanted: list[int] | None,
    lines_hz: Floats,
    *,
    glide: bool,
    gain_sd: float,
) -> ModeFit:
    """Return every decaying peak of a record as a mode, and list the rest as other peaks.

    samples: shape (n,) or (n, channels).
    rate: samples per second.
    wanted: the numbers of the modes to report, or None for all.
    lines_hz: the frequencies at which steady lines may stand.
    glide, gain_sd: as for `fit_modes`.
    """
    data, scale, flat_channels = checks.normalised(samples, checks.FEWEST_FOR_POLES)
    first = first_free(data)
    settings = Settings(rate=rate, scale=scale, glide=glide, gain_sd=gain_sd)
    free_decay = data[:, first:]
    cleaned = without_bursts(free_decay, starts_free=True)
    bursts_so_far = np.cumsum((cleaned != free_decay).any(axis=0))
    residual = Residual(cleaned)
    peaks, was_cut_short = find_peaks(residual)
    half_step = encoder_step(free_decay) / 2
    peaks = peaks[:1] + [peak for peak in peaks[1:] if peak.pole.amplitude > half_step]

    modes, others = _modes_and_others(peaks, residual, bursts_so_far, lines_hz, settings)
    modes, overlapped, advice = sort_out_overlapped(modes)
    others += overlapped
    left_out = _left_out(modes[0], bursts_so_far, rate) if modes else ()
    modes.sort(key=lambda mode: mode.frequency_hz)
    modes = [replace(mode, mode=number) for number, mode in enumerate(modes, 1)]

    wanted = wanted or [mode.mode for mode in modes]
    reason = f"only {len(modes)} decaying peaks stand above the noise"
    if was_cut_short:
        reason = f"only the {len(modes)} strongest decaying peaks are fitted"
    free_decay_fit = ModeFit(
        rate_hz=float(rate),
        fundamental_hz=None,
        inharmonicity=None,
        modes=tuple(mode for mode in modes if mode.mode in wanted),
        missing=tuple(MissingMode(n, reason) for n in wanted if n > len(modes)),
        other_peaks=tuple(sorted(others[:MAX_LISTED], key=lambda peak: peak.frequency_hz)),
        left_out=left_out,
        advice=advice,
    )
    record_s = data.shape[1] / rate
    fit = free_decay_fit.within(first / rate, record_s, record_s)

    clipped = checks.clipped_samples(data)
    tests = {
        "dead_channel": len(data) == 1 and flat_channels > 0,
        "clipped": not fit.leaves_out(clipped[clipped >= first] / rate),
    }
    return fit.flagged(*(flag for flag, holds in tests.items() if holds))


def _modes_and_others(
    peaks: list[Peak],
    residual: Residual,
    bursts_so_far: Indices,
    lines_hz: Floats,
    settings: Settings,
) -> tuple[list[Mode], list[OtherPeak]]:
    """Return the `peaks` that are modes, and the steady tones and harmonics, strongest first.

    residual: the free decay, with all those peaks subtracted.
    bursts_so_far: the number of its samples that lie in a burst, up to each sample.
    """
    modes: list[Mode] = []
    others: list[OtherPeak] = []
    for peak in peaks:
        pole = peak.pole
        hz, decay_rate = pole.angle * settings.rate / math.tau, pole.decay * settings.rate
        decays = pole.decay * residual.size > STEADY_LIFETIMES
        as_other = OtherPeak(hz, decay_rate if decays else None, pole.amplitude * settings.scale)
        clear_modes = [mode for mode in modes if "overlapped" not in mode.flags]
        if any(is_harmonic(as_other, strong) for strong in clear_modes[:FUNDAMENTALS]):
            others.append(as_other)
            continue
        followed = _followed(peak, peaks, residual)
        mode = as_mode(peak, followed, _unspoilt(followed, bursts_so_far), settings)
        if _is_steady(mode, lines_hz, residual.size / settings.rate):
            others.append(OtherPeak(mode.frequency_hz, None, mode.amplitude))
        elif is_overlapped(peak, mode.misfit, peaks, residual):
            modes.append(mode.flagged("overlapped"))
        else:
            modes.append(mode)
    return modes, others


def _unspoilt(followed: Followed, bursts_so_far: Indices) -> Mask:
    """Return which of a mode's measured amplitudes have no burst within one spline interval."""
    reach = followed.departure.length
    around = np.add.outer([-reach, reach], followed.moments).clip(0, len(bursts_so_far) - 1)
    before, after = bursts_so_far[around.astype(int)]
    unspoilt: Mask = before == after
    return unspoilt if unspoilt.mean() > 1 - MOST_SPOILT else np.ones(len(unspoilt), bool)


def _left_out(strongest: Mode, bursts_so_far: Indices, rate: float) -> tuple[Stretch, ...]:
    """Return the stretches that the strongest mode's fit left out while that mode still rang."""
    trace = strongest.trace
    assert trace is not None and trace.kept is not None and trace.fitted_envelope is not None
    step_s = float(trace.times_s[1] - trace.times_s[0])
    edges = np.flatnonzero(np.diff(trace.kept, prepend=True, append=True)).reshape(-1, 2)
    would_ring = trace.fitted_envelope > STILL_LOUD * trace.envelope.max()
    stretches = []
    for first, last in edges.tolist():
        if last < len(trace.kept):
            bursts = bursts_so_far[round(first * step_s * rate) : round(last * step_s * rate)]
            cause: Literal["burst", "jump"] = "burst" if bursts[-1] > bursts[0] else "jump"
            stretches.append(Stretch(first * step_s, last * step_s, cause))
        elif "sticks" in strongest.flags or would_ring[first:].sum() > 1:
            stretches.append(Stretch(first * step_s, len(bursts_so_far) / rate, "after"))
    return tuple(stretches)


def _followed(peak: Peak, peaks: list[Peak], residual: Residual) -> Followed:
    """Return a peak's amplitude through the record, now that all the other `peaks` are gone."""
    tones = [one.band.tone for one in peaks if one.band]
    in_band = [tone.samples() for tone in tones if tone.covers(peak.pole.angle)]
    for samples in in_band:
        residual.add(samples)
    followed = follow(residual.samples, peak.pole, peak.measured.noise, misfits=bool(in_band))
    for samples in in_band:
        residual.add(-samples)
    return followed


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
