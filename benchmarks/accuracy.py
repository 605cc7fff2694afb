"""`fit_modes` by Monte Carlo: on tidy records against the Cramér-Rao bound, and on rough ones
against the plain norm.

python benchmarks/accuracy.py [RECORDS] [tidy] [rough]
"""

import sys

import common  # noqa: F401

from tests.montecarlo import CASES, run_case
from tests.rough import KINDS, run_kind


def tidy(count):
    print("| record | pressure | found | rate error | frequency error | covered | efficiency |")
    print("|---|---|---|---|---|---|---|")
    for name in CASES:
        for vacuum, pressure in enumerate(("1 atm", "8 mbar")):
            result = run_case(name, vacuum, range(100, 100 + count))
            invented = f", {result.invented} invented" * bool(result.invented)
            print(
                f"| {name} | {pressure} | {result.found:.1%}{invented} | {result.rate_error:.2f} | "
                f"{result.frequency_error:.2f} | {result.rate_coverage:.1%}, "
                f"{result.frequency_coverage:.1%} | {result.efficiency:.1%} |",
                flush=True,
            )


def rough(count):
    """Four times as many records, since each has one driven mode."""
    print("| trouble | reliable | error | plain norm | covered | covered, all modes | worst |")
    print("|---|---|---|---|---|---|---|")
    for kind in KINDS:
        result = run_kind(kind, range(5000, 5000 + 4 * count))
        print(
            f"| {kind} | {result.reliable:.1%} | {result.error:.3%} | {result.plain_error:.3%} | "
            f"{result.covered:.1%} | {result.all_covered:.1%} | {result.worst:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    count = next((int(word) for word in sys.argv[1:] if word.isdigit()), 50)
    parts = (tidy, rough)
    for part in [part for part in parts if part.__name__ in sys.argv] or parts:
        part(count)
