"""What a slow beat does to the decay rate that one detector gives"""

import common  # noqa: F401
import numpy as np

from tests.one_detector import SECONDS, fitted, misses

RECORDS = 200
BEATS = {"none": (1e-9, 1e-9), "0.05 to 0.5": (0.05, 0.5), "0.5 to 4": (0.5, 4)}  # in a record


def main() -> None:
    random = np.random.default_rng(0)
    print("beats | error bars | reliable | of those, over 3 off | median error bar | median error")
    for name, ends in BEATS.items():
        splits = 2 * np.pi / SECONDS * np.geomspace(*ends, RECORDS)
        rates, *kinds = zip(*(fitted(random, split, 0.03) for split in splits), strict=True)
        for kind, modes in zip(("plain", "for beats"), kinds, strict=True):
            found = misses(rates, modes)
            bar = np.median(np.array([mode.decay_rate_sd for mode in modes]) / rates)
            error = np.median(np.abs(np.array([mode.decay_rate for mode in modes]) / rates - 1))
            print(f"{name} | {kind} | {len(found)} | {(found > 3).sum()} | {bar:.2%} | {error:.2%}")


if __name__ == "__main__":
    main()
