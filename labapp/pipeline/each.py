"""A record of many ring-downs: finding them, fitting each, and taking the means."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from analysis import MissingMode, Mode, ModeFit, find_ring_downs
from labapp.errors import describe
from labapp.pipeline.means import mean_mode
from labapp.pipeline.numbering import numbered_by_frequency
from labapp.pipeline.options import FitOptions
from labapp.pipeline.run_fit import RunFit, fit_signal
from labapp.pipeline.signal import as_fitted, displacement
from labapp.storage.campaign import some_of
from labapp.storage.readers.choice import choose_channels
from labapp.storage.run import Run

# Within one record, a resonance or a string's fundamental moves by less than this share of its
# frequency. Plucks of one guitar string differ by up to 1 %, and the next note is 6 % away.
SAME_PITCH = 0.02


def ring_down_ranges(run: Run, options: FitOptions) -> list[tuple[float, float]]:
    """Return the start and the stop of the stretch that holds each ring-down, on the run's clock.

    If there are not several, the one stretch is the whole range that the options give.
    """
    signal = displacement(run, options)
    scale = as_fitted(run.info, options).envelope
    found = find_ring_downs(signal.samples, signal.rate_hz, scale=scale)
    stretches = [(one.from_s, one.stop_s) for one in found]
    if len(stretches) < 2:
        stretches = [(0.0, len(signal.samples) / signal.rate_hz)]
    return [(signal.start_s + first_s, signal.start_s + last_s) for first_s, last_s in stretches]


def fit_each(run: Run, options: FitOptions) -> RunFit:
    """Return the means over a run's ring-downs, with the fit of each in `ring_downs`.

    One that cannot be fitted is listed with no modes. If none can be, the first error is raised.
    """
    is_string = as_fitted(run.info, options).is_string
    # A resonator's modes get their numbers only when every ring-down has been fitted.
    usual = options if is_string else replace(options, modes=None)
    fits, errors = [], []
    for start_s, stop_s in ring_down_ranges(run, options):
        own = replace(usual, start_s=start_s, stop_s=stop_s)
        try:
            fits.append(fit_signal(run.info, displacement(run, own), own))
        except Exception as error:  # Even a fault of ours must not lose the others.
            fits.append(_unfitted(run, own, describe(error)))
            errors.append(error)
    if len(errors) == len(fits):
        raise errors[0]
    if is_string:
        fits = _at_one_pitch(fits)
    elif not run.info.envelope:
        fits = [_only(one, options.modes) for one in numbered_by_frequency(fits, SAME_PITCH)]
    return _mean_fit(fits, options.modes or ())


def _unfitted(run: Run, options: FitOptions, problem: str) -> RunFit:
    """Return a fit with no modes, which stands for a ring-down that could not be fitted."""
    info = as_fitted(run.info, options)
    empty = ModeFit(
        rate_hz=info.rate_hz,
        fundamental_hz=None,
        inharmonicity=None,
        modes=(),
        missing=(),
        advice=problem,
    )
    return RunFit(
        info=info,
        fit=empty,
        start_s=options.start_s or 0.0,
        stop_s=options.stop_s or 0.0,
        unit="",
        clipped_samples=0,
        outside_samples=0,
        channels=tuple(info.channels[k] for k in choose_channels(info.channels, options.channels)),
        left_out_because=f"it could not be fitted. {problem}",
    )


def _at_one_pitch(fits: list[RunFit]) -> list[RunFit]:
    """Return a string's fits, with those marked whose fundamental is not the commonest.

    Another note, or a series that was numbered otherwise, must not be averaged by mode number.
    """
    trusted = [one for one in fits if any(mode.reliable for mode in one.fit.modes)] or fits
    pitches_hz = [one.fit.fundamental_hz for one in trusted if one.fit.fundamental_hz]
    if not pitches_hz:
        return fits

    def agree(hz: float, other_hz: float) -> bool:
        return abs(hz / other_hz - 1) < SAME_PITCH

    usual_hz = max(pitches_hz, key=lambda hz: sum(agree(hz, other) for other in pitches_hz))
    why = f"its fundamental is not near {usual_hz:.5g} Hz, which is the commonest."
    return [
        one
        if agree(one.fit.fundamental_hz or usual_hz, usual_hz)
        else replace(one, left_out_because=why)
        for one in fits
    ]


def _only(result: RunFit, wanted: Sequence[int] | None) -> RunFit:
    """Return the fit with only the modes of these numbers, or with all if none are given."""
    modes = tuple(mode for mode in result.fit.modes if not wanted or mode.mode in wanted)
    return replace(result, fit=replace(result.fit, modes=modes))


def _mean_fit(fits: list[RunFit], wanted: Sequence[int]) -> RunFit:
    """Return the means of these fits as one fit of the whole record."""
    used = [one for one in fits if not one.left_out_because]
    takes: defaultdict[int, list[Mode]] = defaultdict(list)
    for one in used:
        for mode in one.fit.modes:
            takes[mode.mode].append(mode)
    reasons = dict.fromkeys(wanted, "no ring-down has it")
    reasons |= {absent.mode: absent.reason for one in used for absent in one.fit.missing}
    ((advice, times_given),) = Counter(one.fit.advice for one in used).most_common(1)
    mean = ModeFit(
        rate_hz=used[0].fit.rate_hz,
        fundamental_hz=_median([one.fit.fundamental_hz for one in used]),
        inharmonicity=_median([one.fit.inharmonicity for one in used]),
        modes=tuple(mean_mode(takes[number]) for number in sorted(takes)),
        missing=tuple(MissingMode(n, reasons[n]) for n in sorted(reasons) if n not in takes),
        advice=advice if times_given > len(used) / 2 else None,
    )
    return replace(
        used[0],
        fit=mean,
        start_s=fits[0].start_s,
        stop_s=fits[-1].stop_s,
        clipped_samples=sum(one.clipped_samples for one in fits),
        outside_samples=sum(one.outside_samples for one in fits),
        remarks=_remarks(fits),
        ring_downs=tuple(fits),
    )


def _median(values: list[float | None]) -> float | None:
    """Return the median of those values that are known, or None if none is."""
    known = [value for value in values if value is not None]
    return statistics.median(known) if known else None


def _remarks(fits: list[RunFit]) -> tuple[str, ...]:
    """Return a sentence on each reason for which ring-downs are left out of the means."""
    numbers: defaultdict[str, list[str]] = defaultdict(list)
    for number, one in enumerate(fits, 1):
        if one.left_out_because:
            numbers[one.left_out_because].append(str(number))
    return tuple(
        f"The means leave out ring-down {some_of(some)} of {len(fits)}, since {reason}"
        for reason, some in numbers.items()
    )
