import gc
import shutil
import weakref

import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QApplication
from pytest import approx

import labapp
from labapp.gui.views.campaign_pages import CHARTS
from labapp.report.findings.conclusions import findings
from labapp.report.tables.rows import HEADINGS
from tests import records

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def fitted(small_campaign, tmp_path_factory):
    folder = shutil.copytree(small_campaign, tmp_path_factory.mktemp("fitted") / "c")
    labapp.analyze(folder)
    return folder


@pytest.fixture
def view(operator, fitted, tmp_path):
    view = operator.go_to(operator.window.results)
    operator.window.resize(1366, 700)
    operator.click(view.open_button, picking=shutil.copytree(fitted, tmp_path / "c"))
    operator.wait_for_results()
    return view


def drawn(chart, plot=None):
    return sorted(y for dots in chart.dots(plot) for y in dots.y)


def test_every_chart_is_the_reports(operator, view):
    pages, plot, overview = view.pages, view.pages.chart, view.overview
    assert CHARTS.keys() == overview.charts.keys()
    for k, name in enumerate(CHARTS):
        pages.which.setCurrentIndex(k)
        plot.grab()
        chart = overview.charts[name]
        assert drawn(plot) == sorted(chart.y) and drawn(plot, plot.below) == sorted(chart.residuals)
        low, high = plot.plot.range_of(0)
        assert low <= chart.x.min() and chart.x.max() <= high
        assert plot.below.range_of(0) == approx((low, high)) and plot.below.isVisible()
        assert plot.plot.canvas.axis(1).autoSIPrefixScale == 1
    pages.which.setCurrentIndex(list(CHARTS).index("frequency_shift"))
    assert "without the drift" in pages.verdict.text() and max(drawn(plot)) < 0
    pages.raw.setChecked(True)
    assert max(drawn(plot)) > 0.1 and not plot.below.isVisible()  # the creep is in
    pages.raw.setChecked(False)
    pages.which.setCurrentIndex(0)
    earlier = weakref.ref(plot.dots()[0])  # a night redraws the chart thousands of times
    pages.which.setCurrentIndex(1)
    pages.which.setCurrentIndex(0)
    gc.collect()
    assert earlier() is None
    counts = []
    for name in ("Lin, gas alone", "mode 4", "fit"):
        counts.append(sum(not series.is_data for series in plot.plot.shown))
        plot.plot.toggle(name)
    assert counts == [8, 4, 3] and all(series.is_data for series in plot.plot.shown)
    assert [series.name for series in plot.below.shown] == ["mode 1", "mode 7", "mode 13"]
    pages.tabs.setCurrentIndex(1)
    assert any("at one tension" in heading for heading in pages.averages.headings)
    pages.tabs.setCurrentIndex(2)
    assert all(sentence in pages.text.toPlainText() for sentence in findings(overview.models))
    assert "--" not in pages.text.toPlainText()


def test_the_list_sorts_filters_the_plot_and_copies(operator, view, qtbot):
    runs = view.runs
    assert runs.horizontalScrollBar().maximum() == 0
    runs.horizontalHeader().setSortIndicator(3, Qt.SortOrder.DescendingOrder)
    rates = [row.keys[3] for row in runs.shown]
    assert rates == sorted(rates, reverse=True)
    operator.type(view.filter, "4-7 8 mbar")
    operator.wait_for_results()
    assert sorted(row.mode for row in runs.shown) == [4, 4, 7, 7] and view.count.text() == "4 of 27"
    assert [dots.name for dots in view.pages.chart.dots()] == ["mode 4", "mode 7"]
    assert len(drawn(view.pages.chart)) == 4

    runs.choose(0, 1)
    qtbot.keyClick(runs, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    headings, *rows = (line.split("\t") for line in QApplication.clipboard().text().splitlines())
    first = dict(zip(headings, rows[0], strict=True))
    mode = view.overview.campaign.runs[first["file"]].own_modes[0]
    assert len(rows) == 2 and abs(float(first["residual (σ)"])) < 4
    assert float(first["Q"]) == approx(np.pi * mode.frequency_hz / mode.decay_rate, rel=1e-3)
    assert float(first["± decay rate (1/s)"]) == approx(mode.decay_rate_sd, rel=0.05)


def test_an_excluded_point_stays_grey_with_its_reason(operator, view):
    place = next(k for k, row in enumerate(view.runs.shown) if row.mode == 7)
    view.runs.choose(place)
    operator.click(view.exclude)
    view.question.box.setText("the door slammed")
    operator.press(view.question.box, "Return")
    assert len(operator.wait_for_results().models.points) == 23
    assert "EXCLUDED: the door slammed" in view.runs.rows[place][HEADINGS.index("remarks")]
    chart = view.pages.chart
    (grey,) = (dots for dots in chart.dots() if dots.name == "excluded")
    assert grey.y == approx([view.runs.shown[place].keys[3]], rel=0.01)
    operator.move(chart.plot, operator.pixel(chart.plot, grey.x[0], grey.y[0]))
    chart.plot.toggle("mode 7")  # its repeat lies on top of it
    assert "the door slammed" in chart.plot.readout.text()
    assert view.exclude.text() == "Include"
    operator.click(view.exclude)
    assert len(operator.wait_for_results().models.points) == 24


def test_a_second_campaign_is_laid_over_the_first(operator, view, fitted, tmp_path):
    other = shutil.copytree(fitted, tmp_path / "other")
    for path in other.glob("*mode13*"):
        path.unlink()
    operator.click(view.compare, picking=other)
    operator.wait_for_results()
    second = [dots for dots in view.pages.chart.dots() if dots.name == "SIMULATED other"]
    assert [dots.names[1] for dots in second] == ["mode 1", "mode 4", "mode 7"]
    assert len(drawn(view.pages.chart)) == 24 + 18
    operator.click(view.compare)
    operator.wait_for_results()
    assert len(drawn(view.pages.chart)) == 24


def test_fit_settings_and_a_broken_run(operator, view):
    (view.campaign.folder / "broken.h5").write_bytes(b"not a run")
    operator.click(view.settings_button)
    dialog = view.settings
    operator.type(dialog.form.boxes["stop_s"], "soon")
    operator.click(dialog.refit)
    assert "not a number" in dialog.verdict.text()
    operator.type(dialog.form.boxes["stop_s"], "3")
    dialog.conditions.gas.setCurrentText("nitrogen")
    operator.press(dialog.form.boxes["stop_s"], "Return")
    runs = operator.wait_for_results().campaign.runs.values()
    assert {(round(run.stop_s), run.info.gas) for run in runs} == {(3, "nitrogen")}
    assert all(words in view.title.text() for words in ("1 failed", "your fit settings"))


def test_export_asks_before_it_replaces_and_offers_the_report(
    operator, view, tmp_path, monkeypatch
):
    def write(overview, folder):  # the figures take long, and have tests of their own
        (folder / "report.html").write_text("new")
        return [folder / "report.html"]

    opened, page = [], tmp_path / "paper" / "report.html"
    monkeypatch.setattr("labapp.report.page.export.write_overview", write)
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: not opened.append(url))
    page.parent.mkdir()
    page.write_text("old")
    operator.click(view.export_button, picking=page.parent)
    operator.wait_for_results()
    assert "report.html" in view.exporter.question.text.text() and page.read_text() == "old"
    operator.click(view.exporter.question.buttons["Replace them"])
    operator.wait_for_results()
    operator.click(view.exporter.question.buttons["Open the report"])
    assert page.read_text() == "new" and page.samefile(opened[0].toLocalFile())


def test_an_empty_folder_is_told_and_leaves_nothing_of_the_last(operator, view, tmp_path):
    (tmp_path / "empty").mkdir()
    operator.window.open_campaign(tmp_path / "empty")
    assert operator.wait_for_results() is None and "File ▸ Import" in operator.problem
    plot = view.pages.chart.plot
    assert not (view.runs.rows or plot.shown or plot.scales[0].label or plot.scales[1].label)


def test_an_imported_pluck_has_a_row_for_each_mode(operator, tmp_path):
    np.save(tmp_path / "old.npy", records.ring_down([1, 2, 3], rate=5000, seconds=4))
    operator.window.choose_recordings()
    operator.pick(tmp_path / "old.npy")
    dialog, view = operator.window.import_dialog, operator.window.results
    operator.type(dialog.pressure, "1 atm")
    operator.press(dialog.pressure, "Return")
    operator.until(lambda: "Rate box" in dialog.verdict.text())
    operator.type(dialog.form.boxes["rate_hz"], "5000")
    dialog.conditions.gas.setCurrentText("argon")
    operator.type(dialog.conditions.temperature, "300")
    operator.click(dialog.start)
    operator.until(lambda: view.overview and not view.working)
    assert view.pages.which.currentData() == "decay_vs_mode"
    assert "wire is unknown" in view.pages.verdict.text()
    assert [row.mode for row in view.runs.shown] == [1, 2, 3] and len(drawn(view.pages.chart)) == 3
    info = labapp.load_run(tmp_path / "campaign" / "old.h5").info
    assert (info.pressure_pa, info.gas, info.temperature_k) == (101325, "argon", 300)
