"""Every way of stopping the window leaves the coil off and loses no run."""

import os
import signal
import subprocess
import sys
import threading
import time

import pytest
from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QMessageBox

import labapp
from labapp.acquire.live.feeds import ShotFeed


def assert_stopped_early(operator, rig):
    operator.wait_for_rig()
    operator.until(lambda: operator.window.header.coil.text() == "Coil off")
    assert rig.world.coil_v == 0
    assert operator.window.session.worker.shot.outline()[-1, 0] < -2  # long before its end
    assert operator.window.session.ready


@pytest.mark.parametrize("way", ["button", "window", "text box", "dialog", "viewer", "menu"])
def test_stop_and_escape_end_a_drive_from_anywhere(operator, driving, way, qtbot):
    window = operator.window
    if way == "button":
        operator.click(window.header.stop)
    elif way == "dialog":
        window.choose_record()
        operator.press(window.context.files.dialog, "Escape")
        assert not window.context.files.dialog.isVisible()
    elif way == "viewer":
        window.viewer.show()
        operator.press(window.viewer.form.boxes["modes"], "Escape")
        assert not window.viewer.isVisible()
    elif way == "menu":
        window.menus["File"].popup(window.pos())
        qtbot.keyClick(window.menus["File"], Qt.Key.Key_Escape)
        assert not window.menus["File"].isVisible()
    else:
        operator.press(window.measure.note if way == "text box" else window.views, "Escape")
    assert_stopped_early(operator, driving)
    assert "STOPPED" in window.messages.notice.text()
    operator.until(lambda: "CUT SHORT" in window.measure.arriving.legend.text(), 5)


def test_escape_straight_after_f5_in_a_text_box_stops_the_shot(operator, quick_rig, qtbot):
    operator.connect(quick_rig())
    window = operator.window
    operator.press(operator.go_to(window.measure).note, "F5")
    qtbot.keyClick(window, Qt.Key.Key_Escape)
    operator.wait_for_rig()
    assert "STOPPED: taking a shot" in window.messages.notice.text()


def click_as_the_system_would(widget):
    """Through its window, where a modal dialog blocks it. A click sent to the widget gets past."""
    place = widget.mapTo(widget.window(), widget.rect().center())
    QTest.mouseClick(widget.window().windowHandle(), Qt.MouseButton.LeftButton, pos=place)


def test_no_dialog_blocks_stop(operator, driving, tmp_path):
    window = operator.window
    window.choose_campaign()
    window.edit_rig("sim")
    window.import_recordings([tmp_path / "a.wav"])
    window.results.settings.show()
    window.show_version()
    window.show_manual()
    window.close()  # which asks
    assert sum(one.isVisible() for one in QApplication.topLevelWidgets()) == 8
    click_as_the_system_would(window.header.stop)
    assert_stopped_early(operator, driving)


def test_nor_does_the_question_that_qt_asks_before_it_replaces_a_file(operator, driving, write):
    def stop_meanwhile():
        if not (boxes := files.dialog.findChildren(QMessageBox)):  # not yet, on a busy computer
            return QTimer.singleShot(50, stop_meanwhile)
        (box,) = boxes
        seen.append(box.isVisible())
        click_as_the_system_would(operator.window.header.stop)
        box.reject()

    files, seen = operator.window.context.files, []
    files.save("Save", seen.append, "a.txt")
    QTimer.singleShot(50, stop_meanwhile)
    operator.pick(write("a.txt", "old"))
    assert seen == [True]
    assert_stopped_early(operator, driving)


def test_an_open_menu_does_not_swallow_a_click_on_stop(operator, driving, qtbot):
    menu, stop = operator.window.menus["File"], operator.window.header.stop
    menu.popup(operator.window.pos())
    place = menu.mapFromGlobal(stop.mapToGlobal(stop.rect().center()))
    qtbot.mousePress(menu, Qt.MouseButton.LeftButton, pos=place)
    assert_stopped_early(operator, driving)


@pytest.mark.parametrize("place", ["slot", "thread", "worker"])
def test_a_stray_exception_turns_the_coil_off(operator, driving, place):
    def fail():
        raise ZeroDivisionError("a planted fault")

    operator.expects_faults = True
    if place == "slot":
        QTimer.singleShot(0, fail)
    elif place == "thread":
        threading.Thread(target=fail).start()
    else:
        operator.window.context.new_worker().run(fail, print)
    assert_stopped_early(operator, driving)
    assert "a planted fault" in operator.problem


def start_sequence(operator, quick_rig, folder, speed):
    rig = operator.connect(quick_rig(f"[sim]\nspeed = {speed}"))
    return rig, operator.start_sequence(folder)


def test_a_stray_exception_spares_the_record_under_way(operator, quick_rig, tmp_path):
    operator.expects_faults = True
    start_sequence(operator, quick_rig, tmp_path / "c", speed=12)
    worker = operator.window.session.worker
    operator.until(lambda: worker.shot and 2.5 < worker.shot.time_s(worker.shot.samples) < 6)
    QTimer.singleShot(0, lambda: 1 / 0)
    operator.wait_for_rig()
    (path,) = (tmp_path / "c").glob("*.h5")
    assert labapp.fit_file(path).stop_s > 10


def test_a_slow_and_failing_plot_costs_no_run(operator, quick_rig, tmp_path, monkeypatch):
    def broken(feed):
        time.sleep(0.3)
        raise ValueError("a planted fault")

    operator.expects_faults = True
    monkeypatch.setattr(ShotFeed, "outline", broken)
    _, view = start_sequence(operator, quick_rig, tmp_path / "c", speed=60)
    view.growing.below.setCurrentWidget(view.growing.arriving)
    operator.wait_for_rig()
    assert [len(labapp.load_run(p).samples) for p in (tmp_path / "c").glob("*.h5")] == [111_200] * 3
    assert operator.window.messages.log.toPlainText().count("A plot failed") == 1


def test_closing_asks_first(operator, driving):
    window = operator.window
    assert not window.close()
    window.question.reject()
    assert window.session.doing and not window.close()
    operator.click(window.question.buttons["Stop and close"])
    assert not window.isVisible()
    assert driving.world.coil_v == 0 and driving.instruments.daq.closed


def test_an_unplugged_daq_is_told_and_can_be_connected_again(operator, quick_rig):
    rig = operator.connect(quick_rig())
    operator.until(lambda: operator.window.live.scope.frames)
    rig.world.faults.inject("daq-unplugged")
    operator.until(lambda: "unplugged" in operator.problem)
    operator.click(operator.window.header.connect_button)
    operator.wait_for_rig()
    assert operator.window.header.rig.text() == "Not connected"
    operator.click(operator.window.header.connect_button)
    operator.wait_for_rig()
    assert operator.window.session.ready and not operator.problem


def test_a_dropout_is_shown_and_zeroed_even_after_stop(operator, driving):
    header, world = operator.window.header, driving.world
    world.faults.inject("daq-dropout")
    operator.until(lambda: header.coil.text() == "COIL UNKNOWN")
    operator.click(header.stop)
    operator.wait_for_rig()
    assert "THE COIL MAY BE ON" in operator.problem and header.coil.text() == "COIL UNKNOWN"
    window = operator.window
    window.messages.error(labapp.LabError("Another matter."))
    assert operator.problem.startswith("THE COIL MAY BE ON") and "Another" in operator.problem
    window.messages.dismiss()
    assert not window.close() and "THE COIL MAY BE ON" in window.question.text.text()
    window.question.reject()
    operator.connect("sim")  # another rig, whose own coil is off
    assert "THE COIL MAY BE ON" in operator.problem and header.coil.text() == "COIL UNKNOWN"
    world.coil_v = 1.1
    world.faults.clear()
    operator.until(lambda: header.coil.text() == "Coil off" and "0 V again" in operator.problem)
    assert world.coil_v == 0


SEQUENCE_IN_A_WINDOW = """
import sys
from pathlib import Path
from PyQt6.QtCore import QTimer
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication
from labapp.gui import app

application = QApplication([])
rigs = []

def step():
    window = next(w for w in application.topLevelWidgets() if isinstance(w, app.MainWindow))
    if window.session.ready and not rigs:
        rigs.append(window.session.rig)
        window.sequence.folder.edit.setText(sys.argv[2])
        window.sequence.start.click()
    elif rigs and window.sequence.progress.value() >= 1 and rigs[0].coil.state == "on":
        print("driving", flush=True)
        timer.stop()

timer = QTimer()
timer.timeout.connect(step)
timer.start(5)
status = app.launch(None, sys.argv[1])
print(rigs[0].world.coil_v, rigs[0].instruments.daq.closed)
sys.exit(status)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it needs SIGTERM, and its own settings")
@pytest.mark.slow
def test_sigterm_stops_cleanly_without_asking(quick_rig, tmp_path):
    command = [sys.executable, "-c", SEQUENCE_IN_A_WINDOW, quick_rig("[sim]\nspeed = 20")]
    environment = os.environ | {"XDG_CONFIG_HOME": str(tmp_path)}
    with subprocess.Popen(
        [*command, tmp_path / "c"], stdout=subprocess.PIPE, text=True, env=environment
    ) as process:
        try:
            assert process.stdout.readline() == "driving\n"
            process.terminate()
            assert process.communicate(timeout=30)[0] == "0.0 True\n"
        finally:
            process.kill()
    assert process.returncode == 128 + signal.SIGTERM
    assert "stopped" in (tmp_path / "c" / "campaign.log").read_text()
    assert not labapp.analyze(tmp_path / "c").failed


@pytest.mark.slow
def test_an_unfinished_campaign_is_offered_the_next_day(operator, quick_rig, tmp_path):
    _, view = start_sequence(operator, quick_rig, tmp_path / "c", speed=40)
    operator.until(lambda: view.progress.value() >= 1)
    operator.window.shut_down()
    view = operator.open_window().sequence
    operator.connect(quick_rig("[sim]\nspeed = 60"))
    operator.wait_for_sequence()
    assert "Resume takes" in view.plan.text() and view.form.editors["repeats",].text() == "3"
    operator.go_to(view)
    operator.until(lambda: "±" in view.queue.rows[0][4])
    operator.click(view.start)
    operator.click(view.question.buttons["Resume it"])
    operator.wait_for_rig()
    assert len(list((tmp_path / "c").glob("*.h5"))) == 3
