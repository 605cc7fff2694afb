"""`fit_modes` against the Cramér-Rao bound, by Monte Carlo on full-size records.

python benchmarks/accuracy.py [RECORDS]
"""

import sys

import common  # noqa: F401

from tests.montecarlo import CASES, run_case


def main(count):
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


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 50)
