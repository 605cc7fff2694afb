"""`fit_modes`, the front door: it checks its input, and hands one ring-down to a suitable fit.

A string goes to `string.py`, and a resonator that is no string to `resonator`.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from analysis.errors import FitError
from analysis.modes import checks
from analysis.modes.resonator.fit import fit_resonator
from analysis.modes.result import ModeFit
from analysis.modes.ring_downs.find import Span, advice_on, best_of
from analysis.modes.ring_downs.oscillation import find_in_oscillation
from analysis.modes.string import Hints, fit_string

FEWEST_HUM_PERIODS = 10  # In a shorter record, no mode can be told from the lines on either side.
STIFFEST = 0.1  # An inharmonicity beyond this is a bar's, and not a string's.


def fit_modes(
    samples: ArrayLike,
    rate: float,
    *,
    fundamental: float | None = None,
    modes: Iterable[int] | int | None = None,
    inharmonicity: float | None = None,
    hum: float | None = None,
    lines: Iterable[float] = (),
    glide: bool = False,
    gain_sd: float = 0.0,
    series: Literal["string", "none"] = "string",
) -> ModeFit:
    """Fit one eigenvalue to each mode of a freely decaying string. No starting values are needed.

    samples: shape (n,) or (n, channels), all channels in one unit. What comes before the strike,
        or after a fade-out, a gate or a hand on the string, is found and left out. Of several
        ring-downs the best is fitted, and `advice` says so.
    rate: samples per second.
    fundamental: mode 1 in Hz, to about 10 %. It numbers a record that holds few modes; a lone
        mode n needs it to better than 1/(2n).
    modes: the numbers to report, or how many from 1. By default, up to the highest found.
    inharmonicity: B, if the string's series has been measured. `fundamental` is then taken to be
        right within 1 %, which fixes the number of any mode up to the 50th.
    hum: steady lines may stand at multiples of this frequency, in Hz.
    lines: further steady lines, in Hz.
    glide: always allow for a pitch glide, even where it is too small to detect.
    gain_sd: the relative uncertainty of the channels' gains and cross-talk, for the error bars.
    series: "none" for a resonator that is no string. Every decaying peak is then a mode, numbered
        by rising frequency, and `fundamental` and `inharmonicity` are not used.

    Raises FitError if the record cannot be fitted. One with only noise gives no modes.
    """
    if rate is None:
        raise FitError("The sample rate is needed, in Hz.")
    checks.check_frequency("sample rate", rate)
    checks.check_frequency("fundamental", fundamental, rate / 2)
    checks.check_frequency("hum", hum, rate / 2)
    if inharmonicity is not None and not (fundamental and 0 <= inharmonicity < STIFFEST):
        raise FitError(f"An inharmonicity must lie from 0 to {STIFFEST}, and needs a fundamental.")
    wanted = None if modes is None else checks.mode_numbers(modes)
    lines_hz = np.union1d(np.arange(hum, rate / 2, hum) if hum else [], list(lines))
    if series not in ("string", "none"):
        raise FitError(f'The series must be "string" or "none", not {series!r}.')

    fewest = checks.MIN_SAMPLES if series == "string" else checks.FEWEST_FOR_POLES
    data, scale, flat_channels = checks.normalised(samples, fewest)
    size = data.shape[1]
    spans = find_in_oscillation(data)
    first, last = _best_stretch(spans, size)
    if series == "none":
        stretch = np.asarray(samples)[first:last]
        fit = fit_resonator(stretch, rate, wanted, lines_hz, glide=glide, gain_sd=gain_sd)
    else:
        if last - first < fewest:
            raise checks.too_short(f"its best ring-down lasts {last - first} samples")
        if hum is not None and hum * (last - first) / rate < FEWEST_HUM_PERIODS:
            raise FitError(
                f"The record is too short to tell lines {hum:g} Hz apart from the modes."
            )
        hints = Hints(fundamental, inharmonicity, lines_hz, glide, gain_sd)
        fit = fit_string(data[:, first:last], rate, scale, hints, wanted)
        if len(data) == 1 and flat_channels:
            fit = fit.flagged("dead_channel")
    advice = " ".join(filter(None, [fit.advice, advice_on(len(spans))])) or None
    return replace(fit.within(first / rate, last / rate, size / rate), advice=advice)


def _best_stretch(spans: list[Span], size: int) -> tuple[int, int]:
    """Return the first sample to fit, and the one after the last, in a record of this `size`.

    A lone ring-down keeps what comes before it, since the fit sees its start better in the modes'
    own bands.
    """
    if not spans:
        return 0, size
    best = best_of(spans)
    return best.start if len(spans) > 1 else 0, best.stop
