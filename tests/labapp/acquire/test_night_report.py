"""The second process fits the runs and writes the report, and no fault of its harms the night."""

import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from drivers import GaugeError
from labapp.acquire.sequence import fits, worker_process
from tests.waiting import wait_until
from tests.workers import BROKEN, break_the_worker

linux = pytest.mark.skipif(sys.platform != "linux", reason="it finds the worker in /proc")


def cached_fits(folder):
    return sum(len(path.read_bytes().split(b"\n")) - 1 for path in folder.glob(".fits/*"))


def test_runs_are_fitted_once_beside_the_shots_and_the_last_alert_has_the_findings(
    night, hook, monkeypatch
):
    fitted_here, fit = [], fits.fit_new_run
    monkeypatch.setattr(fits, "fit_new_run", lambda path: fitted_here.append(path) or fit(path))
    delivered, fit_in = [], fits.Fits._fit_in
    monkeypatch.setattr(fits.Fits, "_fit_in", lambda *given: delivered.append(fit_in(*given)))
    monkeypatch.setattr(worker_process, "LOWEST_PRIORITY", 1)  # or other tests would starve it
    faults = night.set_up(alerts={"urls": hook.url}).world.faults
    after_saving = {
        1: lambda: faults.inject("detector-dead", for_s=3),
        3: lambda: wait_until(lambda: len(delivered) == 2),  # A real shot takes long enough.
    }
    outcome = night.run(after_saving, modes=1, repeats=3, record_s=2, report=True)

    _, retaken, last = outcome.saved
    assert fitted_here == [last, retaken] and not outcome.gaps
    assert cached_fits(night.folder) == 4
    assert outcome.report == night.folder / "report" / "report.html" and outcome.report.exists()
    wait_until(lambda: hook.got)
    (alert,) = hook.got
    assert alert["title"].endswith("finished") and alert["message"].startswith("Finished.")
    for text in (alert["message"], outcome.summary, night.text("summary.txt")):
        assert outcome.findings and all(sentence in text for sentence in outcome.findings)


@pytest.mark.parametrize("how", BROKEN)
def test_a_broken_worker_costs_only_the_report(night, hook, monkeypatch, how):
    break_the_worker(monkeypatch, how)
    faults = night.set_up(alerts={"urls": hook.url}).world.faults
    after_saving = {
        1: lambda: faults.inject("detector-dead"),
        3: lambda: monkeypatch.setattr(worker_process, "HUNG_S", 0.3),  # It was endless so far.
    }
    outcome = night.run(after_saving, modes=1, repeats=3, retakes=1, report=True)
    assert len(outcome.saved) == 3 and list(outcome.unusable) == night.names[1:]
    assert "Retaken: 2." in outcome.summary and outcome.report is None
    wait_until(lambda: len(hook.got) == 2)
    assert hook.got[1]["title"].endswith("finished with gaps")
    assert "The report could not be written" in hook.got[1]["message"]


def test_a_stop_is_alerted_before_the_report_which_an_abort_ends(night, hook, monkeypatch):
    def abort_once_alerted():
        wait_until(lambda: hook.got and not rig.is_open)
        rig.control.abort()

    break_the_worker(monkeypatch, "hangs")
    rig, watcher = (
        night.set_up(alerts={"urls": hook.url}),
        threading.Thread(target=abort_once_alerted),
    )
    watcher.start()
    with pytest.raises(GaugeError):
        night.run({1: lambda: rig.world.faults.inject("gauge-silent")}, patience_s=0, report=True)
    watcher.join()
    assert [alert["title"] for alert in hook.got] == ["labapp, c: stopped"]
    assert "The report was skipped" in night.text("summary.txt")


def workers_of(pid):
    found = []
    for status in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, parent = status.read_text().rpartition(")")[2].split()[:2]
            command = status.with_name("cmdline").read_bytes()
        except OSError:
            continue
        if int(parent) == pid and state != "Z" and b"night_worker" in command:
            found.append(int(status.parent.name))
    return found


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/cmdline").read_bytes() != b""
    except OSError:
        return False


UNGUARDED = """
import signal, sys, labapp
from labapp.acquire.sequence import worker_process
worker_process.LOWEST_PRIORITY = 2
signal.signal(signal.SIGINT, signal.default_int_handler)
print("began", flush=True)
plan = labapp.make_sequence(pressures="1 atm", modes=1, repeats=999, record_s=2)
labapp.run_sequence(plan, sys.argv[1], sys.argv[2], report=True)
"""


@pytest.fixture
def script(request, write, quick_rig, night):
    """A script with no main guard, in a process group of its own, once it has a run fitted."""
    files = [write("s.py", UNGUARDED), quick_rig("[sim]\nspeed = 10", 4000), night.folder]
    environment = os.environ | {"PYTHONPATH": str(request.config.rootpath)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen(
        [sys.executable, *files], env=environment, process_group=0, **pipes
    ) as it:
        try:
            wait_until(lambda: cached_fits(night.folder))
            yield it
        finally:
            it.kill()


@linux
@pytest.mark.slow
def test_a_killed_worker_is_replaced_and_ctrl_c_still_gives_a_report(script, night):
    (first,) = workers_of(script.pid)
    assert os.getpriority(os.PRIO_PROCESS, first) == 2 and os.getpgid(first) != script.pid
    os.kill(first, signal.SIGKILL)
    fitted = cached_fits(night.folder)
    wait_until(lambda: cached_fits(night.folder) > fitted + 1)
    assert workers_of(script.pid) not in ([], [first])
    os.killpg(script.pid, signal.SIGINT)
    assert script.stdout.read() == "began\n"
    assert night.text("summary.txt").startswith("Stopped: Interrupted")
    assert "Findings:" in night.text("summary.txt") and (night.folder / "report").is_dir()


@linux
@pytest.mark.slow
def test_the_worker_does_not_outlive_a_killed_program(script, night):
    (worker,) = workers_of(script.pid)
    script.kill()
    wait_until(lambda: not is_running(worker))
    assert night.text("summary.txt").startswith("Unfinished")


@pytest.mark.slow
def test_the_command_ends_with_the_findings(labapp, write, quick_rig, night):
    plan = write("s.toml", 'pressures = ["1 atm", "100 mbar"]\nmodes = [1, 2]\nrecord_s = 3')
    reply = labapp("run", plan, "--rig", quick_rig(), "--out", night.folder)
    assert reply.status == 0 and reply.out.index("Finished.") < reply.out.index("Findings:")
    assert reply.out.endswith(f"Report: {night.folder / 'report' / 'report.html'}\n")
