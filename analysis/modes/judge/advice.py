"""Whether a record that was fitted as a string's looks like one."""

from analysis.modes.result import Mode, OtherPeak

STRONG = 0.03  # of the largest amplitude. A string's frame rattles too, but more faintly
MODES_PER_STRANGER = 3  # with fewer, the series may be chance: any two peaks nearly fit one
CURE = "If this is no string, fit it with --series none."


def series_advice(modes: list[Mode], others: tuple[OtherPeak, ...]) -> str | None:
    if not modes:
        return f"No series of a string's modes was found. {CURE}"
    if all("short_lived" in mode.flags for mode in modes):
        return f"The ringing dies within a few cycles. {CURE}"
    strangers = [peak.amplitude for peak in others if (peak.decay_rate or 0) > 0]
    outweighed = max(strangers, default=0) > max(mode.amplitude for mode in modes)
    strangers += [mode.amplitude for mode in modes if "off_series" in mode.flags]
    members = [mode.amplitude for mode in modes if "off_series" not in mode.flags]
    least = STRONG * max(strangers + members)
    outnumbered = MODES_PER_STRANGER * sum(size > least for size in strangers) >= len(members)
    if outweighed or outnumbered:
        return f"The strongest peaks form no series. {CURE}"
    return None
