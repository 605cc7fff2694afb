"""The test of the gas's law, on campaigns written from the formulas with irregular losses and 0.4 %
of scatter: how often its intervals hold the truth, and how often each planted fault is named.

python benchmarks/gas_law.py [CAMPAIGNS]
"""

import sys
from collections import Counter
from dataclasses import replace

import common  # noqa: F401
import numpy as np

from analysis.physics.uncertainty import EXACT
from tests.campaigns import IRREGULAR, LARGE, SD, gas_trials

HELIUM = replace(IRREGULAR, gas="helium", pressures=tuple(np.geomspace(101325, 1, 8)))
SOUND = {
    "6 modes at 5 pressures": (IRREGULAR, SD),
    "the same, with exact inputs": (IRREGULAR, EXACT),
    "24 modes at 6 pressures": (LARGE, SD),
    "the same, exact inputs": (LARGE, EXACT),
    "6 at 5, 3 repeats that share their scatter, exact inputs": (
        replace(IRREGULAR, repeats=3, repeats_agree=True),
        EXACT,
    ),
    "24 at 6, each pressure off by 0.4 % too, exact inputs": (
        replace(LARGE, step_scatter=4e-3),
        EXACT,
    ),
    "3 modes at 3 pressures": (replace(IRREGULAR, modes=(1, 2, 3), pressures=(1e5, 1e4, 800)), SD),
    "helium down to 0.01 mbar": (HELIUM, SD),
}
# The change to the campaign, and the shape or the fault that should be named.
FAULTS = {
    "the gas damps 10 % more": ({"gas_scale": 1.1}, "uniform"),
    "helium, told air": ({"true_gas": "helium"}, "helium"),
    "argon, told air": ({"true_gas": "argon"}, "argon"),
    "CO₂, told air": ({"true_gas": "co2"}, "co2"),
    "the gauge reads 2 mbar high": ({"gauge_zero_pa": 200}, "gauge zero"),
    "the gauge reads 3 mbar low": ({"gauge_zero_pa": -300}, "gauge zero"),
    "the gauge reads 30 % high": ({"gauge_factor": 1.3}, "gauge factor"),
    "the wire is 10 % thicker": ({"diameter_factor": 1.1}, "diameter"),
    "the damping goes as n^0.03": ({"mode_power": 0.03}, "mode"),
}


def sound_row(design, sd, seeds):
    fits, scales, losses = zip(*gas_trials(design, seeds, sd), strict=True)
    shares = (
        np.mean(np.abs(scales) < 1.96),
        np.mean(np.abs(losses) < 1.96),
        np.mean([bool(fit.failures) for fit in fits]),
        np.mean([fit.gas_test.used.law == "Lin" for fit in fits]),
    )
    return " | ".join(f"{share:.1%}" for share in shares)


def fault_cells(design, expected, seeds):
    right, named = 0, Counter()
    for fit, _, _ in gas_trials(design, seeds):
        if departure := fit.gas_test.departure:
            faults = [fault.name for fault in departure.faults]
            right += bool(fit.failures) and expected in (departure.shape, *faults)
            named.update(name for name in faults if name != expected)
    others = [name for name, count in named.most_common() if count > len(seeds) / 4]
    return f"{right / len(seeds):.0%} | {', '.join(others)}"


if __name__ == "__main__":
    seeds = range(2000, 2000 + (int(sys.argv[1]) if sys.argv[1:] else 200))
    print("| campaign | gas scale | vacuum losses | false alarms | Lin's law chosen |")
    print("|---" * 5 + "|")
    for name, (design, sd) in SOUND.items():
        print(f"| {name} | {sound_row(design, sd, seeds)} |", flush=True)
    print("\n| fault | named, 6 at 5 | also named | named, 24 at 6 | also named |")
    print("|---" * 5 + "|")
    for name, (change, expected) in FAULTS.items():
        cells = (
            fault_cells(replace(design, **change), expected, seeds[: len(seeds) // 4])
            for design in (IRREGULAR, LARGE)
        )
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
