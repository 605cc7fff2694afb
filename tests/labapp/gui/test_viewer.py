"""The record viewer, and the tools that every plot has."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from PyQt6.QtCore import QPoint
from PyQt6.QtGui import QImage
from PyQt6.QtWidgets import QApplication
from pytest import approx

import labapp
from labapp.gui.plots.plot import Plot
from labapp.gui.plots.series import Dots
from labapp.report.colours import BLUE
from tests import records
from tests.labapp.cli.test_each import strikes
from tests.labapp.cli.test_resonators import bell, in_dbm

pytestmark = pytest.mark.slow
RATE = 5000
OLD_CAMPAIGN = Path(__file__).parents[2] / "data" / "campaign-v1"


@pytest.fixture
def pluck(tmp_path):
    """Three modes, a steady line at 700 Hz, and a stranger at 1234 Hz that dies away."""
    samples = records.ring_down([1, 2, 3], rate=RATE, seconds=4)
    samples = samples / np.abs(samples).max() / 2
    t = np.arange(len(samples))[:, None] / RATE
    samples += 0.02 * np.sin(2 * np.pi * 700 * t) + 0.1 * np.exp(-t) * np.sin(2 * np.pi * 1234 * t)
    soundfile.write(tmp_path / "pluck.wav", samples, RATE, subtype="DOUBLE")
    return tmp_path / "pluck.wav", samples


def use(plot, text):
    plot.tools.click()
    menu = QApplication.activePopupWidget()
    (action,) = (one for one in menu.actions() if one.text() == text)
    menu.close()
    action.trigger()


def test_the_trace_the_spectrum_and_the_spectrogram(operator, pluck):
    path, samples = pluck
    viewer = operator.view(path)
    assert "no string, since the strongest peaks form no" in viewer.fit.words.text()
    viewer.form.menus["Fit as"].setCurrentText("a string")
    operator.click(viewer.refit)
    operator.until(lambda: not viewer.working)
    trace = viewer.trace.channels[0]
    assert (trace.y.min(), trace.y.max()) == (samples[:, 0].min(), samples[:, 0].max())
    viewer.trace.set_range(0, 1.0, 1.01)
    assert trace.y == approx(samples[np.rint(trace.x * RATE).astype(int), 0]) and len(trace.y) > 49

    spectrum = viewer.spectrum
    assert spectrum.modes.labels == ["1", "2", "3"]
    assert spectrum.lines.x == approx([700], abs=0.3) and spectrum.others.x == approx(
        [1234], abs=0.3
    )
    use(spectrum, "Show everything")
    assert spectrum.channels[0].x[-1] > 0.99 * RATE / 2
    assert spectrum.channels[0].point_near(700) == (approx(700, abs=0.2), approx(0.02, rel=0.1))

    viewer.below.setCurrentWidget(viewer.spectrogram)
    viewer.spectrogram.show_everything()
    image = viewer.spectrogram.image
    operator.until(lambda: len(image.y) and image.y[-1] == approx(RATE / 2))
    times = np.linspace(0.2, 2, 30)
    for hertz, rate in ((1234, 1), (700, 0)):
        decibels_a_second = np.polyfit(times, [image.at(t, hertz) for t in times], 1)[0]
        assert decibels_a_second == approx(-20 * rate / np.log(10), abs=0.5)
    assert not viewer.keep.isEnabled()  # only a run has a campaign


def test_what_cannot_be_fitted_is_still_shown_and_nothing_of_the_last_file(
    operator, pluck, tmp_path
):
    viewer = operator.view(pluck[0])
    np.save(tmp_path / "old.npy", records.ring_down([1, 2, 3], rate=RATE, seconds=4))
    operator.view(tmp_path / "old.npy")
    assert "Rate box" in viewer.about.text() and viewer.fit.result is None
    viewer.grab()
    assert viewer.trace.scales[0].label == "Sample number" and viewer.trace.range_of(0)[1] > 19_000
    assert viewer.spectrum.range_of(0)[1] < 0.6 and viewer.spectrum.modes.is_empty

    operator.type(viewer.form.boxes["rate_hz"], str(RATE))
    operator.press(viewer.form.boxes["rate_hz"], "Return")
    operator.until(lambda: viewer.fit.result)
    assert (
        viewer.fit.result.fit == labapp.fit_file(viewer.path, labapp.FitOptions(rate_hz=RATE)).fit
    )
    viewer.fit.method.setCurrentText("hsvd")
    operator.until(lambda: viewer.fit.table.headings[4] == "by hsvd")
    assert float(viewer.fit.table.rows[1][4].split()[0]) == approx(records.decay_rate(2), abs=0.01)

    np.save(tmp_path / "holes.npy", np.where(np.arange(9000) % 1000, 1.0, np.nan))
    viewer.show_file(tmp_path / "holes.npy", labapp.FitOptions(rate_hz=RATE))
    operator.until(lambda: not viewer.working)
    assert "cannot be fitted" in viewer.about.text() and len(viewer.trace.channels[0].y)

    (tmp_path / "junk.wav").write_bytes(b"RIFF and no more")
    operator.view(tmp_path / "junk.wav")
    assert viewer.about.kind == "danger"
    for plot in (viewer.trace, viewer.spectrum, viewer.spectrogram):
        assert not (plot.shown or plot.scales[0].label or plot.scales[1].label)


def test_a_dragged_range_is_kept_and_the_campaign_uses_it(operator, tmp_path):
    folder = shutil.copytree(OLD_CAMPAIGN, tmp_path / "c")
    path = min(folder.glob("*.h5"))
    content, results = path.read_bytes(), operator.window.results
    operator.window.open_campaign(folder)
    viewer = operator.view(path)
    whole_s = viewer.fit.result.stop_s
    ends = (operator.pixel(viewer.trace, at, 0) for at in (whole_s, 0.6 * whole_s))
    operator.drag(viewer.trace, *ends)
    operator.until(lambda: not viewer.working)
    refit = viewer.fit.result
    assert refit.stop_s == approx(0.6 * whole_s, rel=0.01)

    operator.click(viewer.keep)
    assert operator.wait_for_results().campaign.runs[path.name].fit == refit.fit
    assert "REFIT" in results.runs.rows[0][-2] and "1 with a kept refit" in results.title.text()
    assert operator.view(path).fit.result.fit == refit.fit and "kept refit" in viewer.about.text()
    operator.click(viewer.forget)
    assert operator.wait_for_results().campaign.runs[path.name].stop_s == whole_s
    assert path.read_bytes() == content


def test_the_pointer_the_cursors_the_axes_and_the_legend(operator, pluck):
    viewer = operator.view(pluck[0])
    viewer.below.setCurrentWidget(viewer.fit)
    plot, dots = viewer.fit.envelope, viewer.fit.envelope.drawn["measured"]
    operator.move(plot, operator.pixel(plot, dots.x[0], dots.y[0]) - QPoint(4, 0))
    name, seconds, _, height, *_ = plot.readout.text().split()
    assert name == "measured:" and [float(seconds), float(height)] == approx(
        [dots.x[0], dots.y[0]], rel=0.01
    )

    use(plot, "Cursors")
    middle = np.sqrt(dots.y[0] * dots.y[-1])
    for cursor, to in zip(plot.cursors, (0.5, 3.5), strict=True):
        operator.drag(
            plot, operator.pixel(plot, cursor.at, middle), operator.pixel(plot, to, middle)
        )
    first, second = plot.readout.text().splitlines()[:2]
    assert float(first.split("Δ ")[1].split()[0]) == approx(3, abs=0.05)
    assert float(second.split("× ")[1]) == approx(np.exp(-3 * records.decay_rate(1)), rel=0.05)

    use(plot, "Logarithmic y")
    use(plot, "Logarithmic x")
    assert dots.spots.data["y"] == approx(dots.y) and dots.spots.data["x"] == approx(
        np.log10(dots.x)
    )
    assert plot.cursors[1].line.value() == approx(np.log10(3.5), abs=0.01)
    plot.legend.linkActivated.emit(str(plot.series.index(dots)))
    assert not dots.spots.isVisible() and "line-through" in plot.legend.text()


def test_the_picture_and_the_data_are_copied_and_saved(operator, pluck, tmp_path):
    path, samples = pluck
    plot, exports = operator.view(path).trace, operator.window.context.exports
    use(plot, "Copy the picture")
    assert QApplication.clipboard().image().size() == plot.size()
    use(plot, "Save the picture…")
    operator.pick(tmp_path / "trace")
    assert QImage(str(tmp_path / "trace.png")).size() == plot.size()

    plot.hide_series({plot.channels[0].name, "not fitted", "disturbed, and left out"})
    plot.set_range(0, 1, 3)
    use(plot, "Copy the data")
    use(plot, "Save the data…")
    operator.pick(tmp_path / "trace.csv")
    operator.until(lambda: not exports.pending)
    with (tmp_path / "trace.csv").open(encoding="utf-8-sig") as file:
        headings, *rows = csv.reader(file)
    seconds, values = np.array(rows, dtype=float).T
    assert "Time (s)" in headings[0] and len(rows) >= 2 * RATE
    assert values == approx(samples[np.rint(seconds * RATE).astype(int), 1])
    assert QApplication.clipboard().text().splitlines()[1].split("\t") == rows[0]


def test_every_plot_takes_either_kind_of_axis(operator, pluck, quick_rig):
    operator.connect(quick_rig())
    operator.until(lambda: operator.window.live.scope.frames)
    operator.view(pluck[0])
    plots = operator.window.findChildren(Plot)
    assert len(plots) > 25
    for plot in plots:
        use(plot, "Cursors")
        use(plot, "Logarithmic y")
        if not plot.scales[0].log:  # the residuals' follows the plot above
            use(plot, "Logarithmic x")
        plot.grab()
        assert plot.scales[0].log and np.isfinite(plot.view.viewRange()).all()


def test_an_error_bar_is_painted_and_leaves_the_scale_alone(operator):
    plot = Plot(operator.window.context, "x (s)", "y (V)", log_y=True)
    operator.qtbot.addWidget(plot)
    dots = plot.add(Dots(BLUE, "points"))
    dots.y_sd = np.array([0, 900.0, 0])
    dots.set([50, 60, 70], [500, 1000, 2000])
    plot.show()
    on_the_bar = operator.pixel(plot, 60, 1500)
    image = plot.canvas.grab().toImage()
    assert len({image.pixel(on_the_bar + QPoint(aside, 0)) for aside in range(-2, 3)}) == 2
    assert plot.range_of(1)[0] > 400


@pytest.mark.slow
def test_an_envelope_is_viewed_imported_and_charted(operator, write, tmp_path):
    path = write("a.csv", in_dbm(head=""))
    viewer = operator.view(path)
    assert "an envelope" in viewer.about.text() and "--" not in viewer.about.text()
    viewer.form.menus["Fit as"].setCurrentText("an envelope")
    operator.click(viewer.refit)
    operator.until(lambda: not viewer.working)
    assert viewer.fit.mode.decay_rate == approx(0.3, rel=0.01) and len(
        viewer.fit.envelope.drawn["fit"].x
    )
    assert "Fitted from 8" in viewer.about.text() and "Mode 1 box" in viewer.fit.words.text()

    operator.view(write("b.csv", bell())).form.menus["Fit as"].setCurrentText("another resonator")
    operator.click(viewer.refit)
    operator.until(lambda: not viewer.working)
    assert len(viewer.fit.table.rows) == 3

    operator.window.import_recordings([path])
    dialog = operator.window.import_dialog
    dialog.form.menus["Fit as"].setCurrentText("an envelope")
    dialog.pressure.setText("8 mbar")
    operator.click(dialog.start)
    operator.until(lambda: not dialog.isVisible())
    overview = operator.wait_for_results()
    assert overview.models is None and "decay_vs_mode" in overview.charts
    assert overview.points[0].mode.decay_rate == approx(0.3, rel=0.01)


def test_the_means_and_each_ring_down_can_be_viewed(operator, tmp_path):
    np.save(tmp_path / "a.npy", strikes())
    viewer = operator.view(tmp_path / "a.npy")
    viewer.form.boxes["rate_hz"].setText("4000")
    operator.click(viewer.refit)
    operator.until(lambda: not viewer.working)
    assert "The Each ring-down box" in viewer.fit.words.text()
    viewer.form.switches["each"].setChecked(True)
    operator.click(viewer.refit)
    operator.until(lambda: not viewer.working)
    assert viewer.fit.mode.decay_rate == approx(5.5, rel=0.01)
    assert "3 of 3" in viewer.fit.words.text() and viewer.fit.envelope.shown
    viewer.fit.ring_down.activated.emit(3)
    assert viewer.fit.mode.decay_rate == approx(6, rel=0.01)
