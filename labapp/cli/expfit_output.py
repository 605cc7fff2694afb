"""What `labapp expfit` shows: its progress, the table and the JSON document."""

import math
import time
from collections.abc import Callable
from typing import Any

from analysis import ExponentialFit, Term
from labapp.cli.common import print_table, tell
from labapp.report.numbers import with_error

QUIET_S = 2.0  # between lines of progress, and before the first


def progress_lines() -> Callable[[int, float], None]:
    """A search has no known end, so it gets a line now and then rather than a bar."""
    last = time.monotonic()

    def show(order: int, unexplained: float) -> None:
        nonlocal last
        if time.monotonic() - last >= QUIET_S:
            last = time.monotonic()
            tell(f"Fitting: order {order} leaves {_percent(unexplained)} unexplained ...")

    return show


def document(fit: ExponentialFit) -> dict[str, Any]:
    """Scripts rely on these keys. A complex number is [re, im]; a real record's constant is not."""

    def plain(value: complex | None) -> Any:
        return [value.real, value.imag] if isinstance(value, complex) else value

    return {
        "method": fit.method,
        "terms": [
            {
                "exponent": plain(term.exponent),
                "exponent_sd": plain(term.exponent_sd),
                "amplitude": plain(term.amplitude),
                "amplitude_sd": plain(term.amplitude_sd),
                "amplitudes": [plain(amplitude) for amplitude in term.amplitudes],
                "may_be_noise": term.may_be_noise,
            }
            for term in fit.terms
        ],
        "constant": plain(fit.constant),
        "constant_sd": plain(fit.constant_sd),
        "constants": [plain(value) for value in fit.constants],
        "rss": fit.rss,
        "unexplained": fit.unexplained,
        "converged": fit.converged,
        "iterations": fit.iterations,
        "efficiency": fit.efficiency,
        "columns": fit.columns,
        "warnings": list(fit.warnings),
    }


def print_fit(fit: ExponentialFit) -> None:
    state = "converged" if fit.converged else "NOT CONVERGED"
    print(
        f"{fit.method}, order {len(fit.terms)}, {state}. Residual sum of squares {fit.rss:.6g}: "
        f"{_percent(fit.unexplained)} unexplained.\n"
    )
    if fit.terms:
        numbers = [""] if fit.channels == 1 else [f" {k + 1}" for k in range(fit.channels)]
        headings = [f"{name}{k}" for k in numbers for name in ("amplitude", "phase (rad)")]
        rows = (_row(fit, term) for term in fit.terms if not _is_paired(fit, term, sign=-1))
        print_table(["frequency (Hz)", "decay rate (1/s)", *headings, ""], rows)
    if fit.constants:
        values = map(_constant, fit.constants, fit.constant_sds)
        print(f"\nConstant: {', '.join(values)}")
    if fit.efficiency is not None:
        print(f"\n{fit.columns} columns kept {fit.efficiency:.1%} efficiency.")


def _is_paired(fit: ExponentialFit, term: Term, sign: int) -> bool:
    """Whether this is the upper (1) or lower (−1) half of a real sinusoid."""
    return fit.real and sign * term.exponent.imag > 0 and term.exponent.conjugate() in fit.exponents


def _row(fit: ExponentialFit, term: Term) -> list[str]:
    """A real sinusoid is shown once, at its whole amplitude. A real decay keeps its sign."""
    row = [
        with_error(term.frequency_hz, term.exponent_sd.imag / (2 * math.pi)),
        with_error(term.decay_rate + 0, term.exponent_sd.real),
    ]
    paired = _is_paired(fit, term, sign=1)
    for amplitude, sd in zip(term.amplitudes, term.amplitude_sds, strict=True):
        if fit.real and not paired:
            row += [with_error(amplitude.real, sd.real), ""]
        else:
            phase = math.atan2(amplitude.imag, amplitude.real)
            row += [f"{(1 + paired) * abs(amplitude):.6g}", f"{phase:.4f}"]
    return [*row, "NOISE?" if term.may_be_noise else ""]


def _constant(value: complex, sd: complex) -> str:
    real = with_error(value.real, sd.real)
    return (
        f"({real}) + ({with_error(value.imag, sd.imag)})i" if isinstance(value, complex) else real
    )


def _percent(share: float) -> str:
    return f"{100 * share:.3g} %"
