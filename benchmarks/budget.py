"""How often a campaign's 95 % intervals hold the truth, when the wire, the gauge, the temperature,
the slip and the ends are each wrong by their stated uncertainty.

python benchmarks/budget.py [CAMPAIGNS]
"""

import sys

import common  # noqa: F401

from analysis.physics import fit_physics
from tests.campaigns import DESIGNS, STATED, TRUTH, coverage


def row(title, shares, failed):
    cells = " | ".join(f"{share:.1%}" for share in (*shares.values(), failed))
    print(f"| {title} | {cells} |", flush=True)


if __name__ == "__main__":
    seeds = range(1000, 1000 + (int(sys.argv[1]) if sys.argv[1:] else 1000))
    print(f"| campaign | {' | '.join(TRUTH)} | bending stiffness | said to fail |")
    print("|---" * (len(TRUTH) + 3) + "|")
    for name, design in DESIGNS.items():
        row(name, *coverage(design, seeds))
    first = next(iter(DESIGNS.values()))
    row(
        "the first, with no budget", *coverage(first, seeds, lambda data: fit_physics(STATED, data))
    )
