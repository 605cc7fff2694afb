"""The rules for the order, on records of known order and on real files. Times are CPU times.

    python -m benchmarks.expfit_order [truth real]

`real` needs LABAPP_TEST_DATA. The rivals are the strict rule, and the simplest one: add the highest
peak for as long as it takes 1 % of the record. The strict rule can take minutes on a record that
breaks its assumptions, so it is stopped when it passes 24 terms more than are true.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np

from analysis import fit_exponentials
from analysis.expfit import checks
from analysis.expfit.estimate import Estimate
from analysis.expfit.problem import Problem
from analysis.expfit.rough import refit
from analysis.expfit.trial import judge
from labapp.storage.readers import Request, read_recording
from tests.analysis.expfit.records import COLOURED, MISFITS, SUMS, Records

SEEDS, SAMPLES, REAL_SAMPLES, TOO_MANY = 5, 2000, 10_000, 24
FORMATS = (
    "keysight_scope_1.csv",
    "long_single_header_multi_ch.lvm",
    "pico_PicoScopeData.txt",
    "raw1.tdms",
    "rigol_DS2072A-1.csv",
    "tek_DPO2024B.csv",
    "tek_analog_waveform.mat",
)


class Runaway(Exception):
    pass


def distinct(y, true):
    return len(fit_exponentials(y, 1).terms)


def strict(y, true):
    def watch(order, _):
        if order > true + TOO_MANY:
            raise Runaway(order)

    try:
        return len(fit_exponentials(y, 1, order="strict", constant=True, progress=watch).terms)
    except Runaway as stopped:
        return stopped.args[0]


def one_percent(y, true):
    problem = Problem(checks.samples(y, constant=True)[0], 0, constant=True)
    trial = judge(problem, Estimate(np.zeros(0, complex)))
    with np.errstate(all="ignore"):
        while True:
            larger = refit(problem, np.append(trial.exponents, trial.best_addition.exponents))
            if trial.unexplained - larger.unexplained < 0.01:
                return trial.order
            trial = larger


def timed(work, *arguments, **options):
    began = time.process_time()
    return work(*arguments, **options), time.process_time() - began


def truth():
    rules, cases = (distinct, strict, one_percent), SUMS | COLOURED | MISFITS
    right, seconds = dict.fromkeys(rules, 0), dict.fromkeys(rules, 0.0)
    print(f"{'':28}true" + "".join(f"{rule.__name__:>18}" for rule in rules))
    for name, (true, make) in cases.items():
        records, cells = [make(Records(SAMPLES, seed)) for seed in range(1, SEEDS + 1)], []
        for rule in rules:
            orders, times = zip(*(timed(rule, y, true) for y in records), strict=True)
            right[rule] += orders.count(true)
            seconds[rule] += sum(times)
            cells.append(" ".join(map(str, orders)))
        print(f"{name:28}{true:4}" + "".join(f"{cell:>18}" for cell in cells), flush=True)
    for rule in rules:
        print(
            f"{rule.__name__}: {right[rule]} of {SEEDS * len(cases)} right, "
            f"in {seconds[rule] / seconds[distinct]:.2f} times the default's time"
        )


def real():
    if "LABAPP_TEST_DATA" not in os.environ:
        return print("LABAPP_TEST_DATA is not set")
    folder = Path(os.environ["LABAPP_TEST_DATA"])
    for path in [*sorted(folder.glob("strings/*")), *(folder / "formats" / f for f in FORMATS)]:
        y = read_recording(path, Request(uneven=True)).samples[:REAL_SAMPLES]
        fit, seconds = timed(fit_exponentials, y, 1)
        rival, rivals_seconds = timed(strict, y, 0)
        print(
            f"{path.name:32}{len(y):6} samples: {len(fit.terms):2} terms, "
            f"{fit.unexplained:6.2%} unexplained, {seconds:.1f} s; "
            f"strict reaches {rival} in {rivals_seconds / seconds:.1f} times that",
            flush=True,
        )


if __name__ == "__main__":
    for part in (truth, real):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
