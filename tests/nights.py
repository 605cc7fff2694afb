"""Short seeded nights full of mishaps, each judged against what the simulated world really did.

A kill is real: the process ends at once, with no clean-up. The next one finds the DAQ's output and
the chamber as they were left. benchmarks/nights.py runs 200 of these, and the tests a few.
"""

import json
import multiprocessing
import os
import re
import zlib
from collections import Counter
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

import labapp
from analysis import FitError
from analysis.physics import Wire, angular_frequencies
from labapp.settings.rig import RigSettings

OUTAGES = [
    "daq-dropout",
    "daq-unplugged",
    "daq-overflow",
    "gauge-silent",
    "gauge-garbled",
    "amplifier-off",
    "chamber-vented",
]
TOO_LOW_MBAR = 2  # for the simulated pump
NIGHT_S = 200  # about how long one takes with no mishap
DRIVEN_BLOCKS = 100  # and how many of its blocks end with the coil on
KILLED = 9
COIL_NEWS = "The coil's output was unknown"  # which a summary begins with
WEAKEST_V = 0.03  # 1.4 µm, and three times the strongest line of hum
MAINS_HZ = 50
LOUD_HUM_V = 0.03  # of the mains: 1.5 µm, which spoils some runs of a mode that lies on it
REPORT_EVERY = 10  # nights. In those, a second process fits the runs and writes the report.


def plan(seed):
    """The rig's settings, the sequence, the labels that can be had, and the number of kills."""
    random = np.random.default_rng(seed)
    mbar = random.choice([1000, 300, 100, 30, 8], 2, replace=False).tolist()
    if random.random() < 0.3:
        mbar.insert(random.integers(3), TOO_LOW_MBAR)
    modes = sorted(random.choice(np.arange(1, 7), 3, replace=False).tolist())
    node = 4 if random.random() < 0.3 else 17
    rig = {
        "daq": {"driver": "sim", "rate_hz": 5000},
        "controller": {"driver": str(random.choice(["sim", "none"]))},
        "string": {"tension_n": random.uniform(110, 131)},
        "sim": {
            "coil_position": 1 / node,
            "spikes_per_minute": 4,
            "spike_v": 10,  # which clips
            "pitch_drift_per_s": -2e-6,
            "pump_cooling_k": 0.5,
            "vacuum_tension_n": 0.7,
        },
    }
    sequence = {
        "pressures": [f"{p} mbar" for p in mbar],
        "modes": modes,
        "repeats": 2,
        "record_s": 3,
        "steady": {"timeout_s": 600},
    }
    reachable = {
        f"{p}mbar_mode{mode:02d}_{repeat}"
        for p in mbar
        for mode in modes
        for repeat in (1, 2)
        if p != TOO_LOW_MBAR and mode != node
    }
    kills = int(random.integers(3))
    if random.random() < 0.25:  # The string is tuned so that its lowest mode lies on the hum.
        hz = angular_frequencies(Wire(), modes[:1])[0] / (2 * np.pi)
        tension_n = Wire().tension_n * (MAINS_HZ * round(hz / MAINS_HZ) / hz) ** 2
        rig["string"]["tension_n"] *= tension_n / Wire().tension_n
        rig["sim"] |= {"tension_n": tension_n, "mains_v": LOUD_HUM_V}
        rig["sim"] |= {"pitch_drift_per_s": 0.0, "vacuum_tension_n": 0.0}  # or it would move off
    return rig, sequence, reachable, kills


def detectors_death(seed):
    """None; or when the y detector dies in each program, and for how long, if not for good."""
    random = np.random.default_rng([seed, 2**31])
    if random.random() > 0.3:
        return None
    for_s = random.uniform(2, 60) if random.random() < 0.4 else None
    return {"after_s": random.uniform(0, NIGHT_S), "for_s": for_s}


def one_program(folder, seed, number, doomed, mended=False):
    """From its start to its end or its death. What really happened goes to truth.jsonl."""
    settings, sequence, _, _ = plan(seed)
    random = np.random.default_rng([seed, number])
    settings["sim"]["seed"] = int(random.integers(2**31))
    rig = labapp.Rig(RigSettings.model_validate(settings))
    world, clock = rig.world, rig.world.clock
    for left in read_truth(folder, "left")[-1:]:
        world.coil_v = left["coil_v"]
        world.chamber.jump_to(left["pressure_pa"])

    def note(kind, **facts):
        with (folder / "truth.jsonl").open("a", encoding="utf-8") as file:
            print(json.dumps({"kind": kind, "program": number, **facts}), file=file)

    def leave(**facts):
        note("left", coil_v=world.coil_v, pressure_pa=world.chamber.pressure_pa, **facts)

    def die():
        leave(killed=True)
        os._exit(KILLED)

    death_s, pressures, dead, recording = [np.inf], [], [], []
    in_drive, driven_blocks = {}, count()  # mishaps that wait for a moment when the coil is on
    record, skip = rig.recorder.record, clock.skip

    def watched_record(drive, record_s, **info):
        pressures.clear()
        dead.clear()
        recording.append(True)
        try:
            run = record(drive, record_s, **info)
        finally:
            recording.clear()
        if mode := info.get("driven_mode"):
            true = world.true_eigenvalues()[mode - 1].mean()
            facts = {"low_pa": min(pressures), "high_pa": max(pressures), "mode": mode}
            facts["dead"] = all(dead)
            note("record", crc=zlib.crc32(run.samples), hz=true.imag / (2 * np.pi), **facts)
        return run

    def watched_skip(seconds):
        pressures.append(world.chamber.pressure_pa)
        dead.append(world.faults.strikes("detector-dead"))
        if world.coil_v and not recording:
            link = "down" if world.faults.strikes("daq-dropout") else "up"
            note("coil on", link=link, seconds=seconds)
        skip(seconds)
        if clock.seconds() > death_s[0]:
            die()
        if world.coil_v and recording:
            in_drive.pop(next(driven_blocks), lambda: None)()

    def begin(event):
        """Once the clock has caught up with the earlier programs."""
        if event.message.endswith("shots to take") and not mended:
            if when := detectors_death(seed):
                world.faults.inject("detector-dead", **when)
            for fault in OUTAGES:
                if random.random() < 0.5:
                    for_s = np.exp(random.uniform(np.log(2), np.log(300)))
                    world.faults.inject(fault, after_s=random.uniform(0, NIGHT_S), for_s=for_s)
            if random.random() < 0.5:
                dropout = partial(world.faults.inject, "daq-dropout", for_s=random.uniform(2, 60))
                in_drive[random.integers(DRIVEN_BLOCKS)] = dropout
            death = random.choice(["at any time", "in a drive", "in saving"]) if doomed else None
            if death == "at any time":
                death_s[0] = clock.seconds() + random.uniform(0, NIGHT_S)
            elif death == "in a drive":
                in_drive[random.integers(DRIVEN_BLOCKS)] = die
            elif death == "in saving":
                name, calls = random.choice(["fsync", "replace"]), count(-random.integers(12))
                real = getattr(os, name)
                setattr(os, name, lambda *given: real(*given) if next(calls) else die())

    rig.recorder.record, clock.skip = watched_record, watched_skip
    outcome = labapp.run_sequence(
        labapp.make_sequence(**sequence),
        rig,
        folder / "runs",
        resume=True,
        report=seed % REPORT_EVERY == 0,
        on_event=begin,
    )
    leave(killed=False, gaps=outcome.gaps, unusable=outcome.unusable, skipped=outcome.skipped)


def read_truth(folder, kind):
    path = folder / "truth.jsonl"
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    return [facts for facts in map(json.loads, lines) if facts["kind"] == kind]


def night(folder, seed):
    """Run one in an empty folder. Returns what is wrong, in sentences, and counts of mishaps."""
    if "forkserver" in multiprocessing.get_all_start_methods():
        context = multiprocessing.get_context("forkserver")  # which imports labapp only once
        context.set_forkserver_preload(["labapp", "scipy.signal", "wakepy"])
    else:
        context = multiprocessing.get_context("spawn")
    kills, seen, problems = plan(seed)[3], {}, []

    def run(number, mended=False):
        arguments = (folder, seed, number, number < kills, mended)
        program = context.Process(target=one_program, args=arguments)
        program.start()
        program.join()
        if program.exitcode == KILLED and summary(folder).startswith("Finished"):
            problems.append("the summary of a killed program begins with Finished")
        for path in folder.glob("runs/*.h5"):
            seen.setdefault(path, path.read_bytes())
        return program.exitcode in (0, KILLED)

    if not all(run(number) for number in range(kills + 1)):
        return ["the sequence stopped"], Counter()
    found, counts = judge(folder, seed)
    if counts["places left unusable"]:  # In the morning, the rig is mended and the night resumed.
        if not run(kills + 1, mended=True):
            return ["the resumed sequence stopped"], Counter()
        later, after = judge(folder, seed)
        found += [f"after resuming, {problem}" for problem in later]
        counts["places still unusable after resuming"] = after["places left unusable"]
    problems += [f"{p.name} changed" for p, content in seen.items() if p.read_bytes() != content]
    return problems + found, counts


def summary(folder):
    path = folder / "runs" / "summary.txt"
    return path.read_text(encoding="utf-8") if path.exists() else ""


def label_of(path):
    return path.stem.split("_", 1)[1]


def is_usable(run):
    """By a fit made afresh."""
    try:
        return any(mode.reliable for mode in labapp.fit_run(run).own_modes)
    except FitError:
        return False


def amplitude_v(run, hz):
    """At that very frequency, over the first second of the decay."""
    first, length = run.info.drive_end_sample, round(run.info.rate_hz)
    tone = np.exp(2j * np.pi * hz * np.arange(length) / run.info.rate_hz)
    return 2 * np.linalg.norm(tone @ run.volts(first, first + length)) / length


def judge(folder, seed):
    settings, sequence, reachable, _ = plan(seed)
    problems, lefts = [], read_truth(folder, "left")
    held = read_truth(folder, "coil on")
    if lefts[-1]["coil_v"] != 0:
        problems.append("the coil was left on")
    if sum(facts["seconds"] for facts in held if facts["link"] == "up") > len(lefts):
        problems.append("the coil stayed on for over a second after the DAQ was back")

    paths = sorted(folder.glob("runs/*.h5"))
    runs = {path: labapp.load_run(path) for path in [*paths, *folder.glob("runs/retakes/*")]}
    usable = [path for path in paths if is_usable(runs[path])]
    labels, filled = set(map(label_of, paths)), Counter(map(label_of, usable))
    problems += [f"{label} was not taken" for label in reachable - labels]
    problems += [f"{label} is one too many" for label in filled - Counter(reachable)]

    unfilled = labels - set(filled)
    listed = {label_of(Path(name)) for name in lefts[-1]["unusable"]}
    skipped = {label_of(Path(name)) for name in lefts[-1]["skipped"]}  # so not made up for
    problems += [f"{label} is unusable, and is not listed" for label in unfilled - listed - skipped]
    problems += [f"{label} is listed, but is usable" for label in listed - unfilled]
    out_of_reach = f"{TOO_LOW_MBAR} mbar" in sequence["pressures"]
    has_gaps = out_of_reach or bool(unfilled)
    ending = next(line for line in summary(folder).split("\n") if not line.startswith(COIL_NEWS))
    if lefts[-1]["gaps"] != has_gaps or ending != f"Finished{' with gaps' * has_gaps}.":
        problems.append("it is wrong about its gaps")
    if seed % REPORT_EVERY == 0 and "\nFindings:" not in summary(folder).split("\n\n")[0]:
        problems.append("there is no report")

    on_disk = Counter(zlib.crc32(run.samples) for run in runs.values())
    records = {facts["crc"]: facts for facts in read_truth(folder, "record")}
    killed = {facts["program"] for facts in lefts if facts["killed"]}
    in_flight = {f["program"]: crc for crc, f in records.items() if f["program"] in killed}
    unsaved = set(records) - set(on_disk)
    if unsaved - set(in_flight.values()):
        problems.append("a record was lost")
    if on_disk - Counter(list(records)):
        problems.append("a record is on the disk twice")

    for path in paths:
        run, (_, where, what, _) = runs[path], path.stem.split("_")
        true, named_pa = records[zlib.crc32(run.samples)], 100 * float(where.removesuffix("mbar"))
        if not 0.9 * named_pa < true["low_pa"] <= true["high_pa"] < 1.1 * named_pa:
            problems.append(f"{path.name} was taken at up to {true['high_pa']:.0f} Pa")
        error = max(abs(true[end] / run.info.pressure_pa - 1) for end in ("low_pa", "high_pa"))
        if error > 0.01 and "pressure_moved" not in run.info.flags:
            problems.append(f"{path.name} records a pressure that is {error:.0%} off")
        is_silent = path in usable and amplitude_v(run, true["hz"]) < WEAKEST_V
        if what != f"mode{true['mode']:02d}" or is_silent:
            problems.append(f"{path.name} does not hold its mode")
        if true["dead"] and path in usable:
            problems.append(f"{path.name} passes for usable, though a detector was dead")

    log = (folder / "runs" / "campaign.log").read_text(encoding="utf-8")
    return problems, Counter(
        {
            "runs": len(paths),
            "rejected takes": len(runs) - len(paths),
            "kills": len(killed),
            "kills with the coil on": sum(facts["coil_v"] != 0 for facts in lefts),
            "kills between a record's end and its file": len(unsaved),
            "outages": log.count("Trying again for up to"),
            "dropouts with the coil on": len({f["program"] for f in held if f["link"] == "down"}),
            "pressures regained": log.count("Regaining"),
            "runs that hold a clipped spike": sum(runs[p].info.clipped_samples > 0 for p in paths),
            "nights with a pressure out of reach": int(out_of_reach),
            "nights with a mode on the hum": int("mains_v" in settings["sim"]),
            "nights with a dead detector": int(any(facts["dead"] for facts in records.values())),
            "retakes of unusable runs": len(re.findall(r"h5: .* Taking it again", log)),
            "nights that end with unusable runs": int(bool(unfilled)),
            "places left unusable": len(unfilled),
        }
    )
