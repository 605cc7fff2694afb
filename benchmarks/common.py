"""What the benchmarks share. Importing it holds the linear algebra to one thread."""

import os
import sys
import time
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).parents[1]))  # for the tests' records

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

threadpool_limits(1)


def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def ratio(work, yardstick, rounds=15):
    """The median over rounds that take turns, so that a busy moment slows both alike."""
    work()
    return float(np.median([seconds(work) / seconds(yardstick) for _ in range(rounds)]))


def memory_mb(children=False):
    me = psutil.Process()
    return sum(p.memory_info().rss for p in [me, *me.children(True) * children]) / 1e6


def full_campaign(folder, runs):
    """Full-size simulated runs of 6 modes at 5 pressures. Past 30, they are links to those."""
    import labapp

    originals = folder.parent / "originals"
    if not originals.exists():
        pressures = {"from": "1 atm", "to": "8 mbar", "steps": 5}
        sequence = labapp.make_sequence(pressures=pressures, modes=[1, 2, 3, 7, 16, 30])
        labapp.run_sequence(sequence, "sim", originals, on_event=lambda event: None)
    paths = sorted(originals.glob("*.h5"))
    folder.mkdir()
    for k in range(runs):
        (folder / f"{k:05d}{paths[k % 30].name[5:]}").hardlink_to(paths[k % 30])
    return folder


def cached_campaign(folder, runs):
    """A campaign with every result cached. Links would count as copies, so each run is a short
    file with a time of its own, and has the result of a full one."""
    import labapp
    from labapp.pipeline import stored
    from labapp.storage.cache import ResultCache, stamp

    paths = sorted(full_campaign(folder.parent / f"{folder.name}-full", 30).glob("*.h5"))
    texts = [stored.to_text(labapp.fit_file(path)) for path in paths]
    shots = [labapp.load_run(path) for path in paths]
    folder.mkdir()
    cache = ResultCache(folder, stored.settings_key(labapp.FitOptions()))
    for k in range(runs):
        run, path = shots[k % 30], folder / f"{k:05d}{paths[k % 30].name[5:]}"
        run = run.changed(time_utc=run.info.time_utc + timedelta(hours=k // 30))
        labapp.save_run(replace(run, samples=run.samples[:1000]), path)
        cache.add(stamp(path), texts[k % 30])
    return folder
