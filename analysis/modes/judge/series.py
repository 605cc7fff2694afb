"""Whether a record that was fitted as a string's looks like one."""

import math
from collections.abc import Sequence

from analysis.modes.peaks.inharmonicity import FEWEST
from analysis.modes.result import Mode, OtherPeak

STRONG = 0.03  # Of the largest amplitude. A string's frame rattles too, but more faintly.
STRAY_ENERGY = 0.25  # A long series that holds four times the rest's energy is no chance.
NEAR_THE_SERIES = 0.1  # Of the spacing. Sum tones lie this near, but few of a bell's peaks.
MODES_PER_STRANGER = 3  # With fewer, the series may be chance: any two peaks nearly fit one.
CURE = "If this is no string, fit it with --series none."
NO_SERIES = f"The strongest peaks form no series. {CURE}"


def series_advice(modes: list[Mode], others: tuple[OtherPeak, ...]) -> str | None:
    """Return why the record does not look like a string's, or None if it does."""
    if not modes:
        return f"No series of a string's modes was found. {CURE}"
    if all("short_lived" in mode.flags for mode in modes):
        return f"The ringing dies within a few cycles. {CURE}"

    members = [mode for mode in modes if "off_series" not in mode.flags]
    strangers: list[Mode | OtherPeak] = [mode for mode in modes if "off_series" in mode.flags]
    decaying = [peak for peak in others if (peak.decay_rate or 0) > 0]
    strangers += [peak for peak in decaying if not _belongs(peak, members)]
    least = STRONG * max(tone.amplitude for tone in members + strangers)
    strong_strangers = sum(tone.amplitude > least for tone in strangers)
    outnumbered = MODES_PER_STRANGER * strong_strangers >= len(members)
    if len(members) >= FEWEST:
        # A real string has many other peaks, but they hold little of its energy.
        is_a_string = not outnumbered or _energy(strangers) < STRAY_ENERGY * _energy(members)
    else:
        loudest = max(members + strangers, key=lambda tone: tone.amplitude)
        is_a_string = not outnumbered and loudest in members
    return None if is_a_string else NO_SERIES


def _belongs(peak: OtherPeak, members: list[Mode]) -> bool:
    """Return whether a peak may be the string's own: a sideband, a glide's smear or a sum tone."""
    if not members:
        return False
    nearest = min(members, key=lambda mode: abs(mode.frequency_hz - peak.frequency_hz))
    spacing_hz = nearest.frequency_hz / nearest.mode
    number = round(peak.frequency_hz / spacing_hz)
    if number == 0 or (number == nearest.mode and len(members) < MODES_PER_STRANGER):
        return False
    glide_hz = abs(nearest.glide_hz or 0) * number / nearest.mode
    return abs(peak.frequency_hz - number * spacing_hz) < NEAR_THE_SERIES * spacing_hz + glide_hz


def mistaken_for_modes(
    modes: list[Mode],
    removed: Sequence[OtherPeak],
    fundamental_hz: float | None,
    inharmonicity: float | None,
) -> list[int]:
    """Return the numbers of the modes whose place may have been taken by a stronger, strange tone.

    A decaying tone was removed from beside each, and it lies nearer to the series.
    """
    if fundamental_hz is None or inharmonicity is None or len(modes) < FEWEST:
        return []

    def is_nearer(tone: OtherPeak, mode: Mode) -> bool:
        stretch = (1 + inharmonicity * mode.mode**2) / (1 + inharmonicity)
        expected_hz = mode.mode * fundamental_hz * math.sqrt(abs(stretch))
        return abs(tone.frequency_hz - expected_hz) < abs(mode.frequency_hz - expected_hz)

    by_number = {mode.mode: mode for mode in modes}
    return [
        mode.mode
        for tone in removed
        if tone.decay_rate and (mode := by_number.get(tone.removed_from or 0))
        if tone.amplitude > STRONG * mode.amplitude and is_nearer(tone, mode)
    ]


def _energy(tones: Sequence[Mode | OtherPeak]) -> float:
    """Return the energy that these tones give to a long record, apart from a common factor."""
    return sum(tone.amplitude**2 / abs(tone.decay_rate or 1) for tone in tones)
