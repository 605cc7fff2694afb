import shutil

import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QPushButton
from pytest import approx

import labapp
from labapp.gui.plots import Plot
from labapp.gui.views.campaign_pages import CHARTS
from labapp.report.conclusions import findings
from labapp.settings.rig import load_rig
from labapp.storage.scan import read_scan
from tests import records
from tests.rough import rough_record


def test_it_fits_a_small_screen_and_explains_itself(operator, quick_rig):
    window = operator.window
    operator.connect(quick_rig())
    assert window.minimumSizeHint().width() <= 1366 - 20
    assert window.minimumSizeHint().height() <= 768 - 80
    assert all(button.toolTip() for button in window.findChildren(QPushButton))
    plots = set(window.findChildren(Plot)) - {window.header.trend, window.results.pages.chart.plot}
    plots.remove(window.results.pages.chart.below)
    assert all("(" in p.getAxis(side).labelText for p in plots for side in ("left", "bottom"))


@pytest.mark.parametrize(
    ("x_um", "words"), [(20, "Off centre"), (104, "Outside the calibrated"), (400, "CLIPPING")]
)
def test_the_centring_aid(operator, quick_rig, x_um, words):
    rig = operator.connect(quick_rig("range_v = 2.5"))
    rig.world.detector.move_to(x_um * 1e-6, 0)
    operator.until(lambda: operator.window.live.advice.text().startswith(words), 10)


def test_a_real_rig_is_scanned_by_hand(operator, write, daqmx):
    operator.connect(write("rig.toml", '[daq]\ndriver = "ni"\nrate_hz = 10000'))
    window, view = operator.window, operator.go_to(operator.window.calibrate)
    assert window.header.rig.text() == "Real rig on Dev1"
    assert window.header.calibration.text() == "No calibration"
    view.steps.setValue(5)
    operator.click(view.new)
    assert "x = -100.0 µm, y = -100.0 µm" in view.instruction.text()
    for position in view.scan.positions_m:
        daqmx.world.detector.move_to(*position)
        operator.click(view.read)
        operator.wait_for_rig()
    assert view.fit.relative_residual.max() < 0.01
    assert len(read_scan(view.scan.path)[0]) == 25


def test_a_missing_ni_driver_is_told(operator, write):
    operator.window.header.connect_to(str(write("rig.toml", '[daq]\ndriver = "ni"')))
    operator.wait_for_rig()
    assert "NI-DAQmx" in operator.problem and operator.window.session.rig is None


def test_the_operator_is_asked_for_the_pressure(operator, quick_rig, qtbot):
    rig = operator.connect(quick_rig('[gauge]\ndriver = "manual"'))
    view, messages = operator.go_to(operator.window.measure), operator.window.messages
    operator.type(view.pressure, "8 mbar")
    operator.click(view.go)
    for typed in ("8", "8.2 mbar"):
        operator.until(messages.reply.isVisible)
        assert "the gauge read" in messages.prompt.text() and "to 8 mbar" in messages.prompt.text()
        operator.type(messages.reply, typed)
        qtbot.keyClick(messages.reply, Qt.Key.Key_Return)
        operator.until(lambda: not messages.reply.text())
    operator.wait_for_rig()
    assert rig.chamber.last_pa == approx(820) and not messages.prompt.isVisible()


def test_the_rig_form(operator, tmp_path):
    operator.window.edit_rig("sim")
    dialog = operator.window.rig_dialog
    operator.type(dialog.form.editors["daq", "rate_hz"], "5")
    assert "daq.rate_hz" in dialog.verdict.text() and not dialog.save.isEnabled()
    operator.type(dialog.form.editors["daq", "rate_hz"], "1e4")
    operator.type(dialog.form.editors["daq", "tension"], '{ channel = "ai2", per_volt = 20 }')
    operator.click(dialog.save, picking=tmp_path / "mine")
    operator.wait_for_rig()
    assert load_rig(tmp_path / "mine.toml").daq.tension.channel == "ai2"
    assert operator.window.session.rig.instruments.daq.timing.rate_hz == 10_000


@pytest.mark.slow
def test_results(operator, small_campaign, tmp_path):
    folder = shutil.copytree(small_campaign, tmp_path / "c")
    (folder / "broken.h5").write_bytes(b"not a run")
    operator.go_to(view := operator.window.results)
    operator.click(view.open_button, picking=folder)
    overview = operator.wait_for_results()
    assert "1 failed" in view.title.text()

    view.runs.horizontalHeader().setSortIndicator(3, Qt.SortOrder.DescendingOrder)
    rates = [row.keys[3] for row in view.runs.rows]
    assert rates == sorted(rates, reverse=True)
    operator.type(view.filter, "4 8mbar")
    assert {row.cells[1] for row in view.runs.rows} == {"4"} and len(view.runs.rows) == 2

    pages, plot = view.pages, view.pages.chart
    for k, name in enumerate(CHARTS.values()):
        pages.tabs.setCurrentIndex(k)
        plot.grab()
        chart = overview.charts[name]
        assert np.array_equal(plot.dots.data["y"], np.log10(chart.y) if chart.log_y else chart.y)
        assert np.array_equal(plot.residuals.data["y"], chart.residuals) and plot.below.isVisible()
        assert plot.plot.getAxis("left").autoSIPrefixScale == 1
    pages.tabs.setCurrentIndex(list(CHARTS.values()).index("frequency_shift"))
    assert "without the drift" in pages.verdict.text() and (plot.dots.data["y"] < 0).all()
    pages.raw.setChecked(True)
    assert plot.dots.data["y"].max() > 0.1 and not plot.below.isVisible()  # the creep is in
    pages.raw.setChecked(False)
    pages.tabs.setCurrentIndex(0)
    counts = []
    for box in (pages.lin, pages.fitted):
        counts.append(sum(curve.isVisible() for curve in plot.curves))
        box.setChecked(False)
    assert counts == [8, 4] and not any(curve.isVisible() for curve in plot.curves)
    pages.tabs.setCurrentIndex(len(CHARTS))
    assert "frequency at one tension" in pages.text.toPlainText()
    pages.tabs.setCurrentIndex(len(CHARTS) + 1)
    assert all(sentence in pages.text.toPlainText() for sentence in findings(overview.models))

    operator.type(view.form.boxes["stop_s"], "soon")
    operator.click(view.refit)
    assert "not a number" in operator.problem
    operator.type(view.form.boxes["stop_s"], "3")
    operator.click(view.refit)
    assert {round(run.stop_s) for run in operator.wait_for_results().campaign.runs.values()} == {3}


def test_an_empty_folder_is_told(operator, tmp_path):
    operator.window.open_campaign(tmp_path)
    assert operator.wait_for_results() is None and "holds no run files" in operator.problem


def test_a_recording_from_elsewhere(operator, tmp_path):
    np.save(tmp_path / "old.npy", records.ring_down([1, 2, 3], rate=5000, seconds=4))
    operator.picks = [tmp_path / "old.npy"]
    operator.window.results.choose_recording()
    run = operator.window.results.run_window
    operator.until(lambda: "Rate box" in run.about.text())
    operator.type(run.form.boxes["rate_hz"], "5000")
    operator.click(run.refit)
    operator.until(lambda: run.fit.result)
    assert run.fit.result.fit == labapp.fit_file(run.path, labapp.FitOptions(rate_hz=5000)).fit
    assert run.fit.table.rowCount() == 3
    run.fit.method.setCurrentText("hsvd")
    operator.until(lambda: run.fit.table.horizontalHeaderItem(4).text() == "by hsvd")
    assert float(run.fit.table.item(1, 4).text().split()[0]) == approx(
        records.decay_rate(2), abs=0.01
    )


def test_importing(operator, tmp_path):
    np.save(tmp_path / "old.npy", records.ring_down([1, 2, 3], rate=5000, seconds=4))
    operator.picks = [str(tmp_path / "old.npy")]
    operator.window.import_recordings()
    dialog = operator.window.import_dialog
    operator.type(dialog.pressure, "1 atm")
    operator.click(dialog.start)
    operator.until(lambda: "Rate box" in dialog.verdict.text())
    operator.type(dialog.form.boxes["rate_hz"], "5000")
    dialog.gas.setCurrentText("argon")
    operator.type(dialog.temperature, "300")
    operator.click(dialog.start)
    operator.until(lambda: operator.window.results.overview)
    assert "wire is unknown" in operator.window.results.pages.verdict.text()
    assert len(operator.window.results.pages.chart.dots.data) == 3
    info = labapp.load_run(tmp_path / "campaign" / "old.h5").info
    assert (info.pressure_pa, info.gas, info.temperature_k) == (101325, "argon", 300)


def test_a_rough_fit_shows_its_stretches_its_drift_and_its_other_peaks(operator, tmp_path):
    import pyqtgraph as pg

    record = rough_record("drift spike stranger", 0)
    np.save(tmp_path / "a.npy", record.samples)
    result = labapp.fit_file(tmp_path / "a.npy", labapp.FitOptions(rate_hz=record.rate))
    panel = operator.go_to(operator.window.measure).fit

    def shaded():
        items = panel.envelope.plotItem.items
        return [item.getRegion() for item in items if isinstance(item, pg.LinearRegionItem)]

    panel.show_fit("a", result, record.driven)
    assert all(any(a <= at <= b for a, b in shaded()) for at in record.planted["spoilt_s"])
    assert float(panel.other_peaks.item(0, 0).text()) == approx(record.planted["hertz"], abs=0.1)
    t, millihertz = panel.pitch.plotItem.listDataItems()[1].getData()
    drift = record.planted["drift"] * panel.mode.frequency_hz
    assert np.polyfit(t, millihertz / 1e3, 1)[0] == approx(drift, rel=0.1)
    panel.show_fit("none", None)
    assert (shaded(), panel.other_peaks.rowCount()) == ([], 0)
