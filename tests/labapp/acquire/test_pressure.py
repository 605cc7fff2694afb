"""No run bears the name of a pressure that it was not taken at."""

from datetime import timedelta

import numpy as np
import pytest
from pytest import approx

from drivers import GaugeError
from labapp import analyze, load_run, save_run
from labapp.pipeline.points import points_of


def pressures(night):
    return [load_run(night.folder / name).info.pressure_pa for name in night.names]


def test_one_bad_pressure_is_skipped_and_the_status_says_so(labapp, quick_rig, write, night):
    plan = 'pressures = ["1 mbar", "1 atm"]\nmodes = 1\nrecord_s = 1\n[steady]\ntimeout_s = 200'
    files = [write("s.toml", plan), "--rig", quick_rig(), "--out", night.folder]
    reply = labapp("run", *files, "--no-report")
    assert reply.status == 3 and night.names == ["00002_1013mbar_mode01_1.h5"]
    for text in (reply.out, night.text("summary.txt"), night.text("campaign.log")):
        assert "not steady at 1 mbar within 200 s: it reads" in text


def test_a_node_is_no_gap(night):
    night.set_up(sim={"coil_position": 0.5})
    outcome = night.run(repeats=2)
    assert (len(outcome.saved), len(outcome.skipped), outcome.gaps) == (2, 2, False)


@pytest.mark.parametrize("controller", ["sim", "none"])
@pytest.mark.parametrize("when_s", [0, 2.5], ids=["between shots", "in a record"])
def test_a_vent_in_mid_stage_is_pumped_out_again(night, controller, when_s):
    world = night.set_up(controller={"driver": controller}).world

    def vent():
        world.faults.inject("chamber-vented", after_s=when_s, for_s=40)
        world.chamber.pressure_pa  # noqa: B018  # a look, by which the chamber notices
        world.clock.skip(1)

    night.run({1: vent}, pressures="8 mbar", modes=1, repeats=3, record_s=3, steady={})
    assert pressures(night) == approx([800] * 3, rel=0.02)
    assert len(list(night.folder.glob("retakes/*"))) == bool(when_s)
    assert len(night.said("prompt")) == (2 if controller == "none" else 0)


def test_a_pressure_that_cannot_be_regained_is_skipped_from_there(night):
    faults = night.set_up().world.faults
    vent = {1: lambda: faults.inject("chamber-vented", for_s=250)}
    outcome = night.run(vent, pressures=["8 mbar", "30 mbar"], steady={"timeout_s": 200})
    assert list(outcome.skipped) == ["00002_8mbar_mode02_1.h5"] and outcome.gaps
    assert pressures(night) == approx([800, 3000, 3000], rel=0.02)


def test_a_vent_that_a_dead_gauge_hid_spoils_no_run(night):
    faults = night.set_up().world.faults

    def both():
        faults.inject("gauge-silent", after_s=2.5, for_s=200)
        faults.inject("chamber-vented", after_s=2.5, for_s=5)

    outcome = night.run({1: both}, pressures="8 mbar", modes=1, repeats=2, record_s=3, steady={})
    assert load_run(outcome.saved[1]).info.flags == ()
    assert "Retaken: 1." in outcome.summary


def typing(night, *answers):
    waiting = list(answers)
    night.set_up(gauge={"driver": "manual"}).operator.ask = lambda question: waiting.pop(0)
    return waiting


def test_a_typed_pressure_far_from_the_target_is_queried(night):
    left = typing(night, "8 bar", "80 mbar", "8.1 mbar")
    night.run(pressures="8 mbar")
    assert pressures(night) == approx([810, 810]) and not left
    assert "You typed 80 mbar, which is far from 8 mbar" in night.said("prompt")[-1]


def test_one_that_the_operator_stands_by_is_skipped(night):
    typing(night, "20 mbar", "20 mbar", "30 mbar")
    outcome = night.run(pressures=["8 mbar", "30 mbar"], modes=1)
    assert pressures(night) == [3000] and "20 mbar" in outcome.skipped["00001_8mbar_mode01_1.h5"]


def test_nobody_at_the_keyboard_is_not_waited_for(night):
    def nobody(question):
        raise EOFError

    night.set_up(gauge={"driver": "manual"}).operator.ask = nobody
    with pytest.raises(GaugeError, match="No pressure was typed in"):
        night.run()
    assert night.rig.world.clock.seconds() == 0


def test_runs_are_grouped_by_what_was_measured(night, tmp_path):
    run = load_run(night.run(modes=1, record_s=2).saved[0])
    cases = [(800, 801), (800, 799), *[(800, 101_300)] * 3, (101_325, 101_330), (800, 50_000)]
    for k, (wanted, measured) in enumerate(cases):
        changed = run.changed(
            pressure_set_pa=wanted,
            pressure_before_pa=measured,
            pressure_after_pa=measured,
            time_utc=run.info.time_utc + timedelta(minutes=k),  # or they would be copies
        )
        save_run(changed, tmp_path / "old" / f"{k}.h5")
    levels = [point.level_pa for point in points_of(analyze(tmp_path / "old"))]
    assert levels == [800, 800, *[101_325] * 4, 50_000]


def test_a_leak_up_lasts_its_hours_whatever_a_shot_takes(night):
    world = night.set_up(coil={"max_duty": 0.1}).world  # so 10 s a shot, where 2.5 would do
    keys = {"pressures": ["900 mbar", "2 bar"], "stepping": "leak", "modes": 1}
    outcome = night.run(**keys, leak_hours=0.05)
    first = load_run(outcome.saved[0]).info.time_utc
    assert 180 < world.clock.seconds() < 220  # with the pumping, and the last shot
    night.set_up()
    outcome = night.run(**keys, leak_hours=0.06, resume=True)
    assert (load_run(outcome.saved[-1]).info.time_utc - first).total_seconds() == approx(216, abs=5)


LEAK = {"pressures": ["10 mbar", "10.3 mbar"], "stepping": "leak", "modes": 1, "steady": {}}


@pytest.mark.parametrize("for_s", [20, None], ids=["briefly", "for good"])
def test_a_vent_does_not_pass_for_the_end_of_a_leak_up(night, for_s):
    faults = night.set_up().world.faults
    vent = {2: lambda: faults.inject("chamber-vented", after_s=1, for_s=for_s)}
    outcome = night.run(vent, **LEAK | {"steady": {"timeout_s": 300}}, record_s=2)
    assert outcome.gaps == (for_s is None)
    if for_s:
        measured = [p for p in pressures(night) if p < 1100]
        assert max(np.diff(measured)) < 10 and measured[-1] >= 1030


def test_a_leak_that_really_doubles_between_shots_is_followed(night):
    night.set_up(sim={"leak_pa_s": 20})
    outcome = night.run(**LEAK | {"pressures": ["10 mbar", "100 mbar"]}, wait_s=200)
    assert len(outcome.saved) <= 5 and pressures(night)[-1] > 10_000 and not outcome.gaps


def test_a_leak_up_resumed_from_a_higher_start_goes_there(night):
    *_, last = night.run(**LEAK).saved
    last.write_bytes(b"damaged")
    outcome = night.run(**LEAK | {"pressures": ["200 mbar", "200.1 mbar"]}, resume=True)
    assert load_run(outcome.saved[0]).info.pressure_pa == approx(20_000, rel=0.02)
    assert any(f"{last.name} is damaged" in warning for warning in night.said("warning"))


def test_the_time_left_includes_the_pumping(night):
    clock, moments = night.set_up().world.clock, []
    note = {k: lambda: moments.append(clock.seconds()) for k in range(1, 11)}
    pressures = {"from": "1 atm", "to": "30 mbar", "steps": 5}
    night.run(note, pressures=pressures, steady={"hold_s": 30})
    told = [event.remaining_s for event in night.events if event.kind == "saved"]
    true = [moments[-1] - moment for moment in moments]
    assert told[2:8] == approx(true[2:8], rel=0.2)
    assert told[0] > true[0] > 200  # of which the shots are 25 s
