"""Real processes, killed and signalled."""

import random
import signal
import subprocess
import sys
import time

import pytest

from labapp import load_run

SEQUENCE = 'pressures = ["1 atm", "100 mbar"]\nmodes = [1, 2, 3]\nrepeats = 8\nrecord_s = 2'


def start(request, *arguments):
    command = [sys.executable, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen(command, cwd=request.config.rootpath, **pipes)


def wait_for(process, word):
    for line in process.stdout:
        if word in line:
            return
    pytest.fail(f"it ended before printing {word}")


def assert_exactly_the_planned_runs(folder):
    runs = [load_run(path).info for path in sorted(folder.rglob("*.h5"))]
    planned = [(p, mode) for p in (101325, 10_000) for mode in (1, 2, 3) for _ in range(8)]
    assert [(run.pressure_set_pa, run.driven_mode) for run in runs] == planned
    assert list(folder.rglob("*.part")) == []


@pytest.mark.slow
def test_killed_at_random_moments_and_resumed(request, quick_rig, write, labapp, tmp_path):
    command = [
        "run",
        write("s.toml", SEQUENCE),
        "--rig",
        quick_rig(),
        "--out",
        tmp_path / "c",
        "--resume",
    ]
    (tmp_path / "c").mkdir()
    moments, seen = random.Random(0), {}
    for _ in range(5):
        with start(request, "-m", "labapp", *command) as process:
            wait_for(process, "Saved")
            time.sleep(moments.uniform(0, 0.08))
            process.kill()
        seen = {path: path.read_bytes() for path in (tmp_path / "c").glob("*.h5")} | seen
    assert 5 <= len(seen) < 48
    assert labapp(*command).status == 0  # the dead programs' locks do not block it
    assert_exactly_the_planned_runs(tmp_path / "c")
    assert all(path.read_bytes() == content for path, content in seen.items())


DIE = """
import os, sys, labapp
name, calls, *arguments = sys.argv[1:]
real, count = getattr(os, name), iter(range(int(calls), -1, -1))
setattr(os, name, lambda *a: real(*a) if next(count) else os._exit(9))
labapp.run_sequence(*arguments, resume=True)
"""


@pytest.mark.slow
def test_killed_at_each_step_of_saving(request, quick_rig, write, labapp, tmp_path):
    arguments = [write("s.toml", SEQUENCE), quick_rig(), tmp_path / "c"]
    for function, calls in [
        ("replace", 0),
        ("replace", 1),
        ("replace", 4),
        ("replace", 5),
        ("fsync", 7),
        ("fsync", 9),
    ]:
        with start(request, "-c", DIE, function, calls, *arguments) as process:
            assert process.wait() == 9
    assert (
        labapp("run", arguments[0], "--rig", arguments[1], "--out", arguments[2], "--resume").status
        == 0
    )
    assert_exactly_the_planned_runs(tmp_path / "c")
    assert all(load_run(path) for path in (tmp_path / "c" / "retakes").iterdir())


SIGNALLED = """
import signal, sys, labapp
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)
rig = labapp.open_rig(sys.argv[1])
rig.world.clock.speed = 1.0
rig.recorder.on_block = lambda *block: rig.world.coil_v and print("driving", flush=True)
plan = labapp.make_sequence(pressures="1 atm", modes=1, steady={"hold_s": 0})
try:
    labapp.run_sequence(plan, rig, sys.argv[2])
finally:
    print("coil", rig.world.coil_v, "closed", rig.instruments.daq.closed)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these to one process")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT", "SIGHUP"])
def test_a_signal_during_the_drive(request, quick_rig, labapp, write, tmp_path, name):
    with start(request, "-c", SIGNALLED, quick_rig(), tmp_path / "c") as process:
        wait_for(process, "driving")
        labapp(
            "run", write("s.toml", SEQUENCE), "--rig", quick_rig(), "--out", tmp_path / "d"
        ).refused("in use")
        process.send_signal(getattr(signal, name))
        assert "coil 0.0 closed True" in process.stdout.read()
        assert process.wait() != 0
