"""A fit and its cross-check, side by side."""

import math

from analysis import CrossCheck, Mode
from labapp.report.numbers import with_error
from labapp.report.tables.table import Table

AGREEMENT = 3  # error bars


def side_by_side(modes: tuple[Mode, ...], checks: list[CrossCheck], method: str) -> Table:
    headings = ["mode", "frequency (Hz)", f"by {method}", "decay rate (1/s)", f"by {method}"]
    rows = []
    for mode, check in zip(modes, checks, strict=True):
        refused = math.isnan(check.decay_rate)
        verdict = f"{check.difference:+.1f} σ" + ", DIFFERS" * (abs(check.difference) > AGREEMENT)
        rows.append(
            [
                str(mode.mode),
                with_error(mode.frequency_hz, mode.frequency_sd_hz),
                "" if refused else with_error(check.frequency_hz, check.frequency_sd_hz),
                with_error(mode.decay_rate, mode.decay_rate_sd),
                "" if refused else with_error(check.decay_rate, check.decay_rate_sd),
                "refused" if refused else verdict + ", not converged" * (not check.converged),
            ]
        )
    warned: dict[str, list[str]] = {}
    for check in checks:
        for warning in check.warnings:
            warned.setdefault(warning, []).append(str(check.mode))
    remark = "\n".join(f"Mode {', '.join(numbers)}: {text}" for text, numbers in warned.items())
    return Table(f"Cross-check by {method}", [*headings, "rates apart by"], rows, remark)
