"""Whether a recording that never said what it is of should be fitted as another resonator.

The judgement is made on the string's fit. The commands and the window act on it; a script's
`fit_file` and `analyze` do not.
"""

import math
import statistics
from collections import Counter
from collections.abc import Sequence

from analysis import Mode, ModeFit
from analysis.modes.checks import TOO_SHORT_ADVICE
from analysis.modes.judge.series import CURE, STRONG
from analysis.modes.peaks.inharmonicity import FEWEST, STRAY
from labapp.pipeline.options import FitOptions
from labapp.pipeline.run_fit import RunFit
from labapp.storage.run import RunInfo

# No instrument's or laboratory's string is this slow, but pendulums, liquids and buildings are. A
# long cable is too, and is known by its series.
SLOWEST_STRING_HZ = 10.0
LOWEST_STRING_Q = 50  # A free string has hundreds or more. A circuit or a damped spring has tens.
FEWEST_TO_CHECK = 3  # The series has two parameters, so any two modes lie on it.
# These flags blame the recording. They make a string's modes unusable, and no other fit mends that.
FAULTS = frozenset({"clipped", "automatic_gain", "dead_channel", "growing"})
# A string's fit describes dry friction or drag by these flags, and the resonator's fit by a law.
BENDS = frozenset({"line_removed", "non_exponential", "amplitude_dependent", "step"})
TOO_SHORT = "there are too few cycles or samples for a string's fit"


def may_be_no_string(info: RunInfo, options: FitOptions) -> bool:
    """Return whether nothing, in the run or in the options, says what was recorded."""
    said_by_run = info.series_stated or info.fundamental_hz or info.driven_mode
    said_now = options.series or options.envelope or options.fundamental_hz
    return info.kind == "imported" and info.is_string and not (said_by_run or said_now)


def why_no_string(result: RunFit, has_every_mode: bool) -> str | None:
    """Return why a string's fit does not suit its record, as a clause, or None if it does.

    has_every_mode: False if only some of the modes were asked for. Then only the fit's own advice
        counts, which was formed from them all.
    """
    if result.ring_downs:
        return reason_of_most([why_no_string(one, has_every_mode) for one in result.ring_downs])
    fit, advice = result.fit, result.fit.advice or ""
    if TOO_SHORT_ADVICE in advice:
        return TOO_SHORT
    if CURE in advice:
        return "the strongest peaks form no string's series"
    if not has_every_mode or not fit.modes:
        return None
    loudest = max(fit.modes, key=lambda mode: mode.amplitude)
    if "off_series" in loudest.flags:
        return "the strongest peak lies off a string's series"
    if _has_a_long_series(fit.modes):
        return None

    strong = [mode for mode in fit.modes if mode.amplitude > STRONG * loudest.amplitude]
    if loudest.frequency_hz < SLOWEST_STRING_HZ:
        return f"the strongest peak is below {SLOWEST_STRING_HZ:g} Hz, and has no series"
    if len(strong) >= FEWEST_TO_CHECK:
        # A drum may be tuned to 1 : 2 : 3, and a few of a glass's peaks lie near some series by
        # chance. But they miss it by a per cent or two of its spacing.
        miss = statistics.median(_miss(mode, fit) for mode in strong)
        return "the strongest peaks lie off a string's series" if miss > STRAY else None
    if 0 < loudest.q < LOWEST_STRING_Q:
        return f"the strongest peak has a Q below {LOWEST_STRING_Q}, and no series"
    is_bent = loudest.misfit or loudest.decay_from == "poles" or not BENDS.isdisjoint(loudest.flags)
    if "lone_peak" in loudest.flags and is_bent and FAULTS.isdisjoint(loudest.flags):
        return "its one peak is no exponential, and has no series"
    if not any(mode.reliable for mode in fit.modes) and FAULTS.isdisjoint(loudest.flags):
        return "a string's fit finds no series and no reliable mode"
    return None


def reason_of_most(reasons: Sequence[str | None]) -> str | None:
    """Return the commonest reason if more than half of the fits have one, and else None.

    The ring-downs of a record, or the runs of a campaign, are of one thing. So they get one kind
    of fit, and a few poor ones do not change it.
    """
    given = Counter(filter(None, reasons))
    return given.most_common(1)[0][0] if given.total() > len(reasons) / 2 else None


def fitted_as_resonator(reason: str) -> str:
    """Return the sentences that tell the user which fit was made, and why."""
    return (
        f"This gets the fit for a resonator that is no string, since {reason}. The modes are "
        "numbered by rising frequency. For a string's fit, use --series string or --fundamental."
    )


def _has_a_long_series(modes: Sequence[Mode]) -> bool:
    """Return whether so many modes are reliable, or follow one another, that it is no chance."""
    numbers = {mode.mode for mode in modes if "off_series" not in mode.flags}
    # Far up, any dense spectrum has a peak near each place. So the run has to begin low.
    has_run = any(numbers.issuperset(range(n, n + FEWEST)) for n in range(1, FEWEST + 1))
    return has_run or sum(mode.reliable for mode in modes) >= FEWEST


def _miss(mode: Mode, fit: ModeFit) -> float:
    """Return how far a mode lies off the series, as a share of the series' spacing."""
    assert fit.fundamental_hz is not None
    inharmonicity = fit.inharmonicity or 0.0
    stretch = (1 + inharmonicity * mode.mode**2) / (1 + inharmonicity)
    expected_hz = mode.mode * fit.fundamental_hz * math.sqrt(abs(stretch))
    return abs(mode.frequency_hz - expected_hz) / fit.fundamental_hz
