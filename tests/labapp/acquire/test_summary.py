"""The summary tells everything that somebody should know in the morning."""

from datetime import timedelta

import pytest

from drivers import DaqError
from labapp import LabError
from labapp.acquire.instruments.locks import hold_campaign
from tests.waiting import wait_until

LEAK = {"pressures": ["1000 mbar", "2 bar"], "stepping": "leak", "modes": 1, "leak_hours": 0.006}


def test_a_leak_up_that_ran_out_of_time(night):
    for resume in (False, True):
        summary = night.run(**LEAK, resume=resume).summary
        assert "The leak-up ran out of time at 10" in summary and "short of 2000 mbar" in summary
    reached = LEAK | {"pressures": ["800 mbar", "950 mbar"]}
    assert "out of time" not in night.run(**reached, resume=True).summary


def test_a_leak_ups_run_with_no_pressure_after_it(night):
    faults = night.set_up().world.faults
    silent = {1: lambda: faults.inject("gauge-silent", after_s=1, for_s=3)}
    summary = night.run(silent, **LEAK).summary
    assert "00002_leak_mode01_1.h5: It has no reading of the pressure after it." in summary


def test_a_precision_that_is_still_short_after_a_resume(night):
    keys = {"modes": 1, "repeats": 3, "precision": 1e-5}
    night.run(**keys)
    again = night.run(**keys, resume=True)
    assert again.saved == [] and "Short of the precision: 1.\n  Mode 1 at" in again.summary


def test_a_background_taken_while_the_string_rang(night):
    """In a good vacuum this string outlasts the wait, which goes by the gas's damping."""
    night.set_up(sim={"support_loss": 0.001, "friction_loss": 1e-7}, gauge={"driver": "manual"})
    night.rig.operator.ask = lambda question: "1 Pa"
    keys = {"pressures": ["1 Pa", "1 Pa"], "modes": 1, "record_s": 4, "retakes": 0}
    outcome = night.run(**keys, background=True)
    assert "00003_0.01mbar_background.h5: The string was ringing" in outcome.summary
    assert "00001_0.01mbar_background.h5" not in outcome.summary


def test_a_night_that_is_killed_would_not_leave_the_last_ones_finished_on_top(night):
    night.run(modes=1)
    seen = []
    night.run({2: lambda: seen.append(night.text("summary.txt"))}, resume=True)
    assert seen[0].startswith("Unfinished") and seen[0].count("Finished.") == 1
    assert "Unfinished" not in night.text("summary.txt")
    assert night.text("summary.txt").count("Finished.") == 2


def test_a_rig_that_cannot_be_opened_is_alerted_and_heads_the_summary(night, hook):
    def begin():
        night.set_up(alerts={"urls": hook.url}, sim={"fault": "daq-unplugged"})
        with pytest.raises(DaqError):
            night.run(resume=True)

    begin()
    wait_until(lambda: hook.got)
    assert hook.got[0]["title"] == "labapp, c: could not begin" and not night.folder.exists()
    assert "DAQ is unplugged" in hook.got[0]["message"]
    night.set_up()
    night.run(modes=1)
    with hold_campaign(night.folder):  # as if another program were measuring there
        begin()
    assert night.text("summary.txt").startswith("Finished")
    begin()
    assert night.text("summary.txt").startswith("Could not begin")


def test_a_refused_resume_heads_the_summary(night):
    night.run(modes=1)
    night.set_up(string={"length_m": 1.1})
    with pytest.raises(LabError, match="another wire"):
        night.run(resume=True)
    assert "another wire" in night.text("summary.txt").split("\n")[0]


def test_the_durations_survive_a_clock_that_is_set_back(night):
    rig = night.set_up()
    clock, true_utc = rig.world.clock, rig.world.clock.utc

    def drop_out():
        rig.world.faults.inject("daq-dropout", after_s=0.6, for_s=20)
        set_back_s = clock.seconds() + 10
        clock.utc = lambda: true_utc() - timedelta(hours=clock.seconds() > set_back_s)

    summary = night.run({1: drop_out}, modes=1, repeats=2).summary
    assert "The coil's output was unknown for 20 s" in summary
    assert f"Taken: 2 runs in {clock.seconds():.0f} s" in summary


def test_a_stop_says_what_was_not_checked(night):
    with pytest.raises(ZeroDivisionError):
        night.run({2: lambda: 1 / 0})
    assert "Not yet checked: 1 run." in night.text("summary.txt")
