"""`fit_modes` on records whose string, rate, length, noise and troubles are drawn at random.

python benchmarks/random_troubles.py [FIRST_SEED]

A wrong mode is a reliable one that is off by both 5 error bars and 0.5 %, or that does not exist.
"""

import sys

import common  # noqa: F401
import numpy as np

from tests.random_records import outcome, random_record, ruler_error

ROWS = {
    "two channels, three troubles": (300, {}),
    "one channel, quiet": (100, {"troubles": (), "channels": 1}),
}
HEADINGS = (
    "records | count | driven mode reliable | its median error | the ruler's | reliable modes | "
    "covered | wrong"
)


def main(first_seed):
    print(f"| {HEADINGS} |\n" + "|---" * (HEADINGS.count("|") + 1) + "|")
    for name, (count, kind) in ROWS.items():
        errors, ruler_errors, bars, wrong = [], [], [], []
        for seed in range(first_seed, first_seed + count):
            record = random_record(seed, **kind)
            found = outcome(record)
            bars += found.bars
            wrong += [(seed, mode.mode, *record.troubles) for mode in found.wrong]
            if found.driven_error is not None:
                errors.append(abs(found.driven_error))
                ruler_errors.append(abs(ruler_error(record)))
        print(
            f"| {name} | {count} | {len(errors) / count:.1%} | {np.median(errors):.2%} | "
            f"{np.median(ruler_errors):.2%} | {len(bars)} | {np.mean(np.less(bars, 1.96)):.1%} | "
            f"{len(wrong)} |",
            flush=True,
        )
        for seed, number, *troubles in wrong:
            print(
                f"Wrong: seed {seed}, mode {number}, with {', '.join(troubles)}.", file=sys.stderr
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 0)
