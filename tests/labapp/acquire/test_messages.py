"""Messages and alerts reach whoever they can, and never hold the measuring up."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
import wakepy

from drivers import GaugeError
from labapp import make_sequence, run_sequence, terminal
from labapp.acquire.sequence.awake import MAY_SLEEP
from labapp.settings.rig import load_rig
from tests.waiting import wait_until

SEQUENCE = 'pressures = "1 atm"\nmodes = 1\nrepeats = 4\nrecord_s = 1\n[steady]\nhold_s = 0'
posix = pytest.mark.skipif(sys.platform == "win32", reason="it needs a pty, a FIFO or /dev/full")


@pytest.fixture
def start(request, quick_rig, write, night):
    def command(out, err):
        files = [write("s.toml", SEQUENCE), "--rig", quick_rig(rate_hz=4000), "--out", night.folder]
        return subprocess.Popen(
            [sys.executable, "-m", "labapp", "run", *files, "--no-report"],
            cwd=request.config.rootpath,
            stdin=subprocess.DEVNULL,
            stdout=out,
            stderr=err,
            env=os.environ | {"TERM": "xterm"},
        )

    return command


@posix
def test_a_closed_pipe_and_a_full_disk(start, night):
    reading, writing = os.pipe()
    os.close(reading)
    night.folder.mkdir()
    if os.path.exists("/dev/full"):  # noqa: PTH110
        (night.folder / "campaign.log").symlink_to("/dev/full")
    with start(writing, writing) as process:
        os.close(writing)
    assert (process.returncode, len(night.names)) == (0, 4)


@posix
def test_ctrl_s_and_then_a_lost_terminal(start, night):
    import termios

    master, screen = os.openpty()
    termios.tcflow(screen, termios.TCOOFF)
    with start(screen, screen) as process:
        os.close(screen)
        wait_until(lambda: night.names)
        process.send_signal(signal.SIGHUP)
        wait_until(lambda: "Finished" in night.text("summary.txt"))  # with not one character taken
        os.close(master)
    assert (process.returncode, len(night.names)) == (0, 4)


def test_a_script_whose_console_is_frozen_or_gone(quick_rig, tmp_path, monkeypatch):
    clicked, shown = threading.Event(), []
    console = SimpleNamespace(write=lambda text: clicked.wait() and shown.append(text), flush=int)
    monkeypatch.setattr(sys, "stderr", console)
    plan = make_sequence(pressures="1 atm", modes=1, record_s=1, stepping="operator")
    try:
        assert run_sequence(plan, quick_rig(), tmp_path / "a").saved and not shown
    finally:
        clicked.set()
    terminal.flush()
    assert "Bring the chamber to 1013 mbar.\n" in shown

    def closed_pipe(event):
        raise BrokenPipeError

    assert run_sequence(plan, quick_rig(), tmp_path / "b", on_event=closed_pipe).saved


@pytest.mark.parametrize("can", [True, False, None], ids=["can", "cannot", "crashes"])
def test_the_computer_is_kept_awake_or_the_operator_warned(night, monkeypatch, can):
    held = []

    @contextmanager
    def running(on_fail):
        held.append(len(night.names))
        yield SimpleNamespace(active=1 / 0 if can is None else can)
        held.append(len(night.names))

    monkeypatch.setattr(wakepy.keep, "running", running)
    assert len(night.run().saved) == 2
    assert (MAY_SLEEP in night.said("warning")) == (not can)
    assert held == ([0] if can is None else [0, 2])


def test_a_wait_for_the_operator_the_coil_and_the_end_are_sent(night, hook):
    faults = night.set_up(alerts={"urls": [hook.url]}).world.faults
    drop_out = {1: lambda: faults.inject("daq-dropout", after_s=0.6, for_s=15)}
    outcome = night.run(drop_out, modes=1, repeats=2, stepping="operator")
    wait_until(lambda: len(hook.got) == 4)
    sent = {message["message"][:18]: message["title"] for message in hook.got}
    assert sent == {
        "Bring the chamber ": "labapp, c: waiting for you",
        "THE COIL MAY BE ON": "labapp, c: the coil",
        "The coil is at 0 V": "labapp, c: the coil",
        outcome.summary[:18]: "labapp, c: finished",
    }


def test_a_stop_is_sent_with_its_reason(night, hook):
    night.set_up(alerts={"urls": hook.url}, sim={"fault": "gauge-silent"})
    with pytest.raises(GaugeError):
        night.run(patience_s=60)
    wait_until(lambda: hook.got)
    (message,) = hook.got
    assert message["title"].endswith("stopped") and "does not answer" in message["message"]


def test_an_alert_that_hangs_holds_no_shot_up(night, hook):
    hook.may_answer.clear()
    night.set_up(alerts={"urls": [f"{hook.url}?rto=600"]})
    assert len(night.run({2: hook.may_answer.set}, stepping="operator").saved) == 2


def test_the_urls_reach_no_file_and_no_message(labapp, quick_rig, write, night, hook):
    hook.status = 500
    rig = quick_rig(f'[alerts]\nurls = ["{hook.url}", "nonsense://{hook.secret}"]')
    plan = write("s.toml", SEQUENCE)
    replies = [labapp("run", plan, "--rig", rig, "--out", night.folder, "--no-report")]
    assert replies[0].status == 0 and "does not understand URL 2" in replies[0].err
    wait_until(lambda: "alert to URL 1 under [alerts] failed" in night.text("campaign.log"))
    replies.append(labapp("doctor", "--rig", rig, "--alert", "--json"))
    assert hook.secret not in repr(load_rig(rig))
    for mistake in ('urls = [["{}"]]', 'url = "{}"', "urls = [{}]", '[coil]\nmax_v = "{}"'):
        replies.append(
            labapp("doctor", "--rig", quick_rig(f"[alerts]\n{mistake.format(hook.url)}"))
        )
        assert "FAIL  rig file" in replies[-1].out
    assert not any(hook.secret in reply.out + reply.err for reply in replies)
    files = [path for path in night.folder.rglob("*") if path.is_file()]
    assert not any(hook.secret.encode() in path.read_bytes() for path in files)


def test_the_doctor_sends_a_trial_only_when_asked(labapp, quick_rig, hook):
    def check(rig, *flags):
        checks = labapp("doctor", "--rig", rig, "--json", *flags).json["checks"]
        return next(check["ok"] for check in checks if check["name"] == "alerts")

    assert not check(quick_rig(), "--alert")
    rig = quick_rig(f'[alerts]\nurls = ["{hook.url}"]')
    assert check(rig) and not hook.got
    assert check(rig, "--alert") and "trial" in hook.got[0]["title"]
    hook.status = 401
    assert not check(rig, "--alert")
