"""A day at the bench, clicked through on the simulated rig."""

import csv

import numpy as np
import pytest
from PyQt6.QtCore import Qt
from pytest import approx

import calibration
import labapp
from labapp.settings.rig import load_rig


@pytest.mark.slow
def test_the_whole_day(operator, quick_rig, tmp_path, qtbot):
    window, rig_file = operator.window, quick_rig("# ours\n[sim]\nspeed = 60")
    assert not window.measure.shoot.isEnabled()
    rig = operator.connect(rig_file)
    assert "SIMULATED" in window.header.rig.text() and "SIMULATED" in window.windowTitle()
    operator.until(lambda: window.live.advice.text() == "Centred")
    operator.until(lambda: window.header.pressure.text().startswith("101"))

    operator.type(window.measure.folder.edit, str(tmp_path / "shots"))
    window.live.below.setCurrentIndex(1)
    operator.click(window.live.background.start)
    operator.wait_for_rig()
    assert float(window.live.background.lines.rows[0][0]) == approx(500, abs=0.1)
    assert "µm" in window.live.background.noise.text()

    view = operator.go_to(window.calibrate)
    operator.click(view.new)
    operator.wait_for_rig()
    assert len(view.scan.readings) == 49
    view.table.choose(10)
    before = view.scan.readings[10]
    operator.click(view.read)
    operator.wait_for_rig()
    assert 0 < np.abs(view.scan.readings[10] - before).max() < 0.02
    view.table.choose(20)
    operator.click(view.drop)
    operator.click(view.save, picking=tmp_path / "today.json")
    assert len(calibration.load(tmp_path / "today.json").scan_volts) == 48
    assert load_rig(rig_file).calibration.file == str(tmp_path / "today.json")
    assert "# ours" in rig_file.read_text() and "today.json" in window.header.calibration.text()

    view = operator.go_to(window.measure)
    operator.type(view.pressure, "100 mbar")
    operator.click(view.go)
    operator.wait_for_rig()
    operator.type(view.resonances.modes, "1-2")
    operator.click(view.resonances.search)
    operator.wait_for_rig()
    assert float(view.resonances.table.rows[1][1]) == approx(333.66, abs=0.1)
    view.resonances.table.choose(1)
    operator.type(view.note, "<b>first</b>")
    operator.click(view.shoot)
    operator.until(lambda: view.fit.result)
    truth = rig.world.true_eigenvalues()[1].mean()
    assert view.fit.mode.mode == 2
    assert view.fit.mode.decay_rate == approx(-truth.real, abs=5 * view.fit.mode.decay_rate_sd)
    assert view.fit.words.text() == "Mode 2 is good."
    view.fit.details.click()
    assert "polarisations were resolved" in view.fit.words.text()
    operator.until(lambda: len(view.arriving.curves[0].x) and view.arriving.curves[0].x[0] < -1)
    (shot,) = (tmp_path / "shots").glob("*mode02.h5")
    run = labapp.load_run(shot)
    assert (run.info.note, len(run.calibration.scan_volts)) == ("<b>first</b>", 48)
    assert run.info.pressure_pa == approx(1e4, rel=0.02) and run.info.lines_hz

    view, night = operator.go_to(window.sequence), tmp_path / "night"
    operator.type(view.form.editors["pressures",], "100, 8 mbar")
    assert "has no unit" in view.plan.text() and not view.start.isEnabled()
    operator.type(view.form.editors["pressures",], "100 mbar, 8 mbar")
    operator.type(view.form.editors["modes",], "1-3")
    operator.type(view.form.editors["record_s",], "5")
    operator.click(view.editor.save, picking=tmp_path / "night.toml")
    assert labapp.load_sequence(tmp_path / "night.toml").pressures == [1e4, 800]
    operator.type(view.folder.edit, str(night))
    view.report.wanted.click()  # This user exports the report, below.
    operator.click(view.start)
    operator.until(lambda: view.progress.value() >= 2)
    operator.click(view.pause)
    operator.until(lambda: view.state.text().startswith("Paused"))
    taken = {path: path.read_bytes() for path in night.glob("*.h5")}
    operator.go_to(window.results)
    assert len(operator.wait_for_results().campaign.runs) == len(taken) < 12
    operator.go_to(view)
    operator.click(window.header.stop)
    operator.wait_for_sequence()
    assert view.state.text().startswith("STOPPED") and rig.world.coil_v == 0
    operator.click(view.start)
    assert "Resume" in operator.problem
    operator.type(view.form.editors["modes",], "7")
    operator.click(view.resume)
    operator.click(view.question.buttons["Drop the edits and resume"])
    operator.go_to(window.results)
    operator.wait_for_rig()
    assert view.state.text().startswith("Finished"), operator.problem
    assert len(operator.wait_for_results().campaign.runs) == len(list(night.glob("*.h5"))) == 12
    assert all(path.read_bytes() == content for path, content in taken.items())
    window.set_theme("Dark")
    assert window.close()

    window = operator.open_window()  # the next morning, with no rig
    assert window.palette().base().color().lightness() < 60
    assert window.header.rigs.currentData() == str(rig_file)
    window.menus["recent"].aboutToShow.emit()
    window.menus["recent"].actions()[0].trigger()
    view = window.results
    assert operator.wait_for_results().campaign.fitted == 0
    chart = view.pages.chart
    assert sum(len(dots.x) for dots in chart.dots()) == 12
    mbar, rate = chart.dots()[-1].x[-1], chart.dots()[-1].y[-1]
    place = operator.pixel(chart.plot, mbar, rate)
    qtbot.mouseClick(chart.plot.canvas.viewport(), Qt.MouseButton.LeftButton, pos=place)
    operator.until(lambda: window.viewer.fit.result)
    assert window.viewer.fit.mode.decay_rate == approx(rate, rel=0.02)

    (name,) = (row.name for row in view.runs.chosen_rows())
    content = (night / name).read_bytes()
    operator.click(view.exclude)
    operator.click(view.question.buttons["Exclude"])
    assert len(operator.wait_for_results().models.points) == 11
    assert (night / name).read_bytes() == content
    operator.click(view.export_button, picking=tmp_path / "paper")
    operator.wait_for_results()
    with (tmp_path / "paper" / "eigenvalues.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["driven"] == "True"]
    assert len(rows) == 12
    assert [row["file"] for row in rows if row["excluded"] == "True"] == [name]
    assert (tmp_path / "paper" / "decay_vs_pressure.pdf").read_bytes().startswith(b"%PDF")
    assert operator.problem == ""
