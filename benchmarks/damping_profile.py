"""The damping along the string, from finite-difference eigenvalues of 24 modes less the 17th, each
with noise; beside the plain cosine series.

python benchmarks/damping_profile.py [TRIALS]
"""

import sys

import common  # noqa: F401
import numpy as np

from analysis.physics import fit_profile
from tests.dampers import SHAPES, cosine_series, decay_rates, symmetric_part

MODES = np.delete(np.arange(1, 25), 16)
SD, ROUNDING = 4e-4, 1e-9  # 1/s

if __name__ == "__main__":
    trials, rng = int(sys.argv[1]) if sys.argv[1:] else 20, np.random.default_rng(1)
    print("| damping | worst error | cosine series | within two errors |\n|---|---|---|---|")
    for name, delta in SHAPES.items():
        exact, rows = decay_rates(delta, 24)[MODES - 1], []
        for _ in range(trials):
            added = rng.normal(exact, SD)
            found = fit_profile(MODES, added, SD)
            truth = symmetric_part(delta, found.position)
            errors = np.abs([found.damping, cosine_series(MODES, added, found.position)] - truth)
            held = np.mean(errors[0] <= 2 * found.damping_sd + ROUNDING)
            rows.append([*(errors.max(axis=1) / truth.max()), held])
        print(f"| {name} | {' | '.join(f'{one:.1%}' for one in np.mean(rows, axis=0))} |")
