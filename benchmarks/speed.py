"""The fit's time as a multiple of `scipy.fft.rfft` of the same two channels, on one thread.

python benchmarks/speed.py [compare] [whole_runs] [rough_runs] [scaling]

It uses the harminv program if that is installed.
"""

import shutil
import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import alternatives
import numpy as np
from common import full_campaign, ratio
from scipy import fft

import labapp
from analysis import fit_modes
from labapp import demo
from tests import records

N = np.arange(1, 31)
HERTZ, RATES, RATE = records.frequency(N), records.decay_rate(N), records.RATE
RECORDS = {
    "ideal": {},
    "split": {"split": 0.5},
    "split, glide": {"split": 0.5, "glide": 5e-5},
    "split, glide, lines": {"split": 0.5, "glide": 5e-5, "hum": 0.3},
}


def rfft_of(record):
    return partial(fft.rfft, np.ascontiguousarray(record.T))


def ours(record):
    found = fit_modes(record, RATE)
    return np.array([mode.decay_rate if (mode := found.mode(n)) else np.nan for n in N])


def compare():
    print(f"| method: time, worst error of a decay rate | {' | '.join(RECORDS)} |")
    print("|---" * (len(RECORDS) + 1) + "|")
    made = [records.ring_down(**kind) for kind in RECORDS.values()]
    methods = {
        "`fit_modes`": (lambda r: partial(ours, r), 15),
        "decimate, hlsvdpropy": (lambda r: partial(alternatives.decimated_hsvd, r, RATE, HERTZ), 7),
        "least squares": (lambda r: partial(alternatives.least_squares, r, RATE, HERTZ, RATES), 1),
    }
    if shutil.which("harminv"):
        methods["harminv"] = (
            lambda r: partial(alternatives.harminv, alternatives.as_text(r), RATE, HERTZ),
            1,
        )
    for name, (prepare, rounds) in methods.items():
        cells = []
        for record in made:
            results = []
            work = prepare(record)
            time = ratio(lambda: results.append(work()), rfft_of(record), rounds)  # noqa: B023
            lost = int(np.isnan(results[0]).sum())
            worst = np.nanmax(np.abs(results[0] / RATES - 1))
            cells.append(f"{time:.3g}×, {worst:.1%}" + f", {lost} lost" * bool(lost))
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    print()
    for name, record in zip(RECORDS, made, strict=True):
        rival = partial(alternatives.decimated_hsvd, record, RATE, HERTZ)
        print(f"hlsvdpropy over fit_modes, {name}: {ratio(rival, partial(ours, record), 41):.2f}×")


def whole_runs():
    with tempfile.TemporaryDirectory() as scratch:
        paths = sorted(full_campaign(Path(scratch, "c"), 30).glob("*.h5"))
        run = labapp.load_run(paths[0])
        volts = np.ascontiguousarray(run.volts()[-(10**6) :])
        anywhere = run.calibration.to_volts(
            np.random.default_rng(0).uniform(-1e-4, 1e-4, volts.shape)
        )
        for name, data in (("a ring-down", volts), ("points all over its range", anywhere)):
            time = ratio(partial(run.calibration.to_displacement, data), rfft_of(volts))
            print(f"detector inversion, {name}: {time:.2f}×")
        times = [ratio(partial(labapp.fit_file, path), rfft_of(volts), 5) for path in paths]
        print(f"file to eigenvalues: median {np.median(times):.1f}×, worst {max(times):.1f}×")


def rough_runs():
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(scratch, name) for name in ("rough", "quiet")]
        for folder in folders:
            folder.mkdir()
            demo.measure(demo.demo_rig(rough=folder.name == "rough"), folder, lambda event: None)
        pairs = zip(*(sorted(folder.glob("*.h5")) for folder in folders), strict=True)
        times = [ratio(*(partial(labapp.fit_file, path) for path in pair), 3) for pair in pairs]
        print(
            f"a rough run over a quiet one: median {np.median(times):.1f}×, worst {max(times):.1f}×"
        )


def scaling():
    short, long = (
        records.ring_down(seconds=s, decay=lambda n, s=s: records.decay_rate(n) * 10 / s)
        for s in (10, 100)
    )
    print(
        f"1e7 samples over 1e6: {ratio(partial(ours, long), partial(ours, short), 5):.1f}× the time"
    )
    for record in (short, long):
        tracemalloc.start()
        ours(record)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"peak memory, {len(record):.0e} samples included: {1 + peak / record.nbytes:.1f}× it"
        )


if __name__ == "__main__":
    for part in (compare, whole_runs, rough_runs, scaling):
        if part.__name__ in sys.argv or not sys.argv[1:]:
            part()
