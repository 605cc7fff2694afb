"""The queue, and stopping, pausing and resuming it."""

import pytest
from pytest import approx

import labapp
from labapp.acquire.sequence import worker_process
from tests.workers import break_the_worker


def states(view):
    return [entry.state for entry in view.queue.queue.entries]


@pytest.fixture
def paused(operator, quick_rig, tmp_path):
    """A sequence of three shots, held before its first."""
    rig = operator.connect(quick_rig("[sim]\nspeed = 30"))
    view = operator.start_sequence(tmp_path / "c", record_s="2")
    operator.until(lambda: view.progress.maximum() == 3)
    operator.click(view.pause)
    operator.until(lambda: view.state.text().startswith("Paused"))
    return rig, view


def test_escape_with_a_meaning_of_its_own_leaves_the_sequence_running(operator, paused, tmp_path):
    window, results = operator.window, operator.go_to(operator.window.results)
    results.filter.setText("8 mbar")
    operator.press(results.filter, "Escape")
    assert results.filter.text() == ""
    operator.press(operator.go_to(window.measure).note, "Escape")
    window.choose_record()
    window.show_manual()
    window.viewer.show()
    for dialog in (window.viewer, window.manual, window.context.files.dialog):
        operator.press(dialog, "Escape")
        assert not dialog.isVisible()
    operator.click(operator.go_to(window.sequence).pause)
    operator.wait_for_rig()
    assert len(list((tmp_path / "c").glob("*.h5"))) == 3 and not window.messages.notice.text()


def test_the_gauge_and_the_live_view_run_in_a_pause(operator, paused):
    rig, _ = paused
    scope = operator.go_to(operator.window.live).scope
    rig.world.chamber.jump_to(500e2)
    rig.world.detector.move_to(20e-6, 0)
    operator.until(lambda: operator.window.header.pressure.text().startswith(("499.", "500")), 10)
    operator.until(lambda: scope.frames > 5 and not scope.summary.centred, 10)
    assert rig.control.paused


def test_a_stopped_sequence_says_so_holds_the_pressure_and_goes_on(operator, quick_rig, tmp_path):
    rig, messages = operator.connect(quick_rig("[sim]\nspeed = 8")), operator.window.messages
    view = operator.start_sequence(tmp_path / "c", pressures="300 mbar", repeats="1", record_s="1")
    operator.until(lambda: (rig.chamber.last_pa or 1e5) < 9e4)
    operator.press(operator.window.views, "Escape")
    operator.wait_for_rig()
    assert messages.notice.text().startswith("The sequence is STOPPED. The coil is off.")
    assert "pump is still running, down to 300 mbar" in messages.notice.text()
    go_on, hold = messages.offers
    assert (go_on.text(), hold.text()) == ("Go on", "Hold the pressure")
    operator.click(hold)
    operator.wait_for_rig()
    later_pa = rig.world.chamber.pressure_at(rig.world.clock.seconds() + 600)
    assert later_pa == approx(rig.chamber.last_pa) and later_pa > 400e2
    rig.world.chamber.jump_to(300e2)  # to spare the wait
    operator.click(go_on)
    operator.wait_for_sequence()
    (run,) = (tmp_path / "c").glob("*.h5")
    assert labapp.load_run(run).info.pressure_pa == approx(300e2, rel=0.02)
    assert view.state.text().startswith("Finished") and not messages.notice.isVisible()


@pytest.mark.slow
def test_the_queue_its_last_fit_and_its_growing_plot(operator, quick_rig, tmp_path):
    rig, view = operator.connect(quick_rig("[sim]\nspeed = 200", 12_500)), operator.window.sequence
    assert states(view) == ["pending"] * 18

    def spoil_the_first_take(acquisition):
        begin(acquisition)
        if acquisition.purpose == "shot" and not spoilt:
            spoilt.append(states(view))
            rig.world.chamber.jump_to(900e2)

    spoilt, begin, rig.recorder.on_start = [], rig.recorder.on_start, spoil_the_first_take
    operator.start_sequence(tmp_path / "c", modes="1, 17, 2", repeats="1", record_s="4")
    operator.wait_for_sequence()
    assert spoilt == [["now", "pending", "pending"]]
    assert [row[3] for row in view.queue.rows] == ["retaken", "skipped", "done"]
    assert "cannot be excited" in view.queue.rows[1][4]
    truth = -rig.world.true_eigenvalues()[1].mean().real
    assert float(view.queue.rows[2][4].split()[0]) == approx(truth, rel=0.03)
    assert (
        "mode02" in view.growing.last.text()
        and not view.growing.envelope.drawn["measured"].is_empty
    )
    assert list(view.growing.chart.chart.x) == [1, 2]


def test_resume_shows_its_plan_and_asks_before_it_drops_an_edit(operator, paused, tmp_path):
    _, view = paused
    operator.click(operator.window.header.stop)
    operator.wait_for_sequence()
    view.form.editors["modes",].setText("2")
    view.form.editors["repeats",].setText("1")
    assert [(entry.mode, entry.state) for entry in view.queue.entries] == [(2, "pending")]
    assert "Resume takes 1 more shot" in view.plan.text()

    operator.click(operator.window.messages.offers[0])
    text = view.question.text.text()
    assert "Modes: 1 → 2" in text and "Repeats: 3 → 1" in text and not operator.window.session.doing
    view.question.reject()
    view.form.editors["repeats",].setText("many")
    operator.click(view.resume)
    assert list(view.question.buttons) == ["Drop the edits and resume"]
    view.form.editors["repeats",].setText("1")
    assert not view.question.isVisible()
    operator.click(view.resume)
    operator.click(view.question.buttons["Resume with the edits"])
    operator.wait_for_sequence()
    assert [path.name[6:] for path in (tmp_path / "c").glob("*mode02*")] == ["1013mbar_mode02_1.h5"]


def test_a_report_that_hangs_holds_up_neither_the_rig_nor_the_closing(
    operator, quick_rig, tmp_path, monkeypatch
):
    break_the_worker(monkeypatch, "hangs")
    operator.connect(quick_rig("[sim]\nspeed = 200", 4000))
    assert operator.window.sequence.report.wanted.isChecked()
    boxes = {"repeats": "1", "record_s": "2", "amplitude_um": "8, 4"}
    view = operator.start_sequence(tmp_path / "c", report=True, **boxes)
    operator.until(lambda: view.report.working and operator.window.session.ready)
    operator.until(lambda: not view.growing.working)
    assert [row[2] for row in view.queue.rows] == ["1 at 4 µm", "1 at 8 µm"]
    assert all("±" in row[4] for row in view.queue.rows) and not view.report.open.isEnabled()
    assert operator.window.close()
    assert "report was skipped" in (tmp_path / "c" / "summary.txt").read_text(encoding="utf-8")


def test_an_unusable_run_is_marked_and_resume_offers_to_make_up_for_it(
    operator, quick_rig, tmp_path
):
    operator.connect(quick_rig("[sim]\nspeed = 200\ndetector_dies_after_s = 0", 4000))
    view = operator.start_sequence(tmp_path / "c", repeats="1", record_s="2", retakes="0")
    operator.wait_for_sequence()
    assert states(view) == ["unusable"] and "no motion" in view.queue.rows[0][4]
    assert view.state.text().startswith("Finished with gaps: 1 run saved, 1 unusable")
    assert "Resume takes 1 more shot" in view.plan.text()


@pytest.mark.slow
def test_the_report_is_written_and_offered(operator, quick_rig, tmp_path, monkeypatch):
    monkeypatch.setattr(worker_process, "LOWEST_PRIORITY", 1)  # or other tests would starve it
    operator.connect(quick_rig("[sim]\nspeed = 200", 4000))
    view = operator.start_sequence(tmp_path / "c", report=True, record_s="2")
    operator.wait_for_sequence()
    assert view.report.open.isEnabled() and view.report.page.parent == tmp_path / "c" / "report"
    assert "Findings:" in operator.window.messages.log.toPlainText()
