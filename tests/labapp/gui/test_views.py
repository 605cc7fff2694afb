"""Live, Calibrate and Measure, and how the whole window is laid out."""

from dataclasses import replace

import numpy as np
import pytest
from PyQt6.QtWidgets import QAbstractButton, QApplication, QPushButton
from pytest import approx

import labapp
from labapp.errors import LabError
from labapp.gui.note import Note
from labapp.gui.plots.plot import Plot
from labapp.gui.theme import legible
from labapp.report.colours import COLOURS, GREY
from labapp.storage.scan import read_scan
from tests.rough import rough_record

SMALL = (1366, 700)  # what a screen of 1366 × 768 leaves, with its title bar and its taskbar


def test_the_first_screen_offers_three_ways_in(operator):
    window, buttons = operator.window, operator.window.welcome.buttons
    operator.click(buttons["Set up a new rig…"])
    assert window.rig_dialog.isVisible()
    operator.click(buttons["Open a campaign…"])
    assert window.context.files.dialog.isVisible()
    operator.click(buttons["Connect the simulated rig"])
    operator.wait_for_rig()
    assert window.session.simulated and window.live.isVisible() and not window.welcome.isVisible()


def test_it_fits_a_small_screen_and_explains_itself(operator, quick_rig):
    window = operator.window
    window.resize(*SMALL)
    operator.connect(quick_rig())
    assert (window.width(), window.height()) == SMALL
    assert all(button.toolTip() for button in window.findChildren(QPushButton))
    labels = {scale.label for plot in window.findChildren(Plot) for scale in plot.scales}
    assert all("(" in label for label in labels - {""})  # those are named when they get data
    for view in (window.live, window.calibrate, window.sequence, window.results, window.measure):
        operator.go_to(view)
        window.grab()
        assert not [
            note.text() for note in window.findChildren(Note) if note.isVisible() and note.is_cut
        ]
    assert window.measure.arriving.view.height() > 150


def test_no_message_moves_a_control(operator, quick_rig):
    def places():
        QApplication.processEvents()
        shown = (one for one in window.findChildren(QAbstractButton) if one.isVisible())
        return {one: (one.mapTo(window, one.rect().topLeft()), one.size()) for one in shown}

    def assert_unmoved():
        after = places()
        assert {one: after[one] for one in before} == before

    window, messages, long = operator.window, operator.window.messages, "A long story. " * 90
    window.resize(*SMALL)
    operator.connect(quick_rig())
    for view in (window.live, window.calibrate, window.measure, window.sequence, window.results):
        operator.go_to(view)
        before = places()
        messages.warn(long)
        window.session.stop()
        messages.error(LabError(long))
        window.session.asked.emit("What does the gauge read?")
        for note in view.findChildren(Note):
            note.say(long, "danger")
        assert_unmoved()
        window.session.asked.emit("")
        messages.dismiss()
        messages.dismiss()
    operator.go_to(window.measure)
    before = places()
    window.measure.by_hand.setChecked(True)
    operator.click(window.measure.shoot)
    operator.until(lambda: window.header.coil.text() == "COIL ON")
    assert_unmoved()


def contrast(one, other):
    """By the WCAG's formula."""

    def luminance(colour):
        parts = np.array(colour.getRgbF()[:3])
        linear = np.where(parts <= 0.04045, parts / 12.92, ((parts + 0.055) / 1.055) ** 2.4)
        return linear @ [0.2126, 0.7152, 0.0722] + 0.05

    return max(luminance(one) / luminance(other), luminance(other) / luminance(one))


def test_both_themes_are_legible_and_the_legend_follows(operator):
    scope = operator.window.live.scope
    scope.hum.show([500.0])
    for theme in ("Dark", "Light"):
        operator.window.set_theme(theme)
        QApplication.processEvents()
        palette = QApplication.palette()
        for ground in (palette.base().color(), palette.window().color()):
            for text in (palette.text(), palette.placeholderText(), palette.link()):
                assert contrast(text.color(), ground) >= 4.5
        assert all(contrast(legible(one), palette.base().color()) >= 3 for one in (*COLOURS, GREY))
        assert legible(scope.hum.colour).name() in scope.spectrum.legend.text()
        assert scope.spectra[0].curve.opts["pen"].color() == legible(scope.spectra[0].colour)


@pytest.mark.parametrize(
    ("x_um", "words"), [(20, "Off centre"), (104, "Outside the calibrated"), (400, "CLIPPING")]
)
def test_the_centring_aid(operator, quick_rig, x_um, words):
    rig = operator.connect(quick_rig("range_v = 2.5\n[sim]\nspeed = 3"))
    rig.world.detector.move_to(x_um * 1e-6, 0)
    operator.until(lambda: operator.window.live.advice.text().startswith(words), 10)


@pytest.mark.slow
def test_live_has_micrometres_averaging_hold_hum_and_the_pressure(operator, quick_rig):
    rig, view = operator.connect(quick_rig("[sim]\nspeed = 5")), operator.window.live
    scope = view.scope
    rig.world.detector.move_to(30e-6, 0)
    view.micrometres.setChecked(True)
    operator.until(lambda: scope.summary and abs(scope.summary.mean[0] - 30e-6) < 0.3e-6)
    assert scope.orbit.scales[0].label == "x (µm)" and "µm rms" in view.levels.text()
    assert list(scope.hum.x[:2]) == [500, 1000] and "hum" in scope.spectrum.legend.text()
    view.average.setCurrentText("16 s")
    operator.until(lambda: scope.summary.averaged_s > 1.2)
    assert "Average of" in scope.spectrum.legend.text()

    operator.click(view.hold)
    frames, summary = scope.frames, scope.summary
    operator.window.session.run(
        "Pumping", lambda rig: rig.set_pressure("800 mbar", hold_s=0), print
    )
    operator.until(lambda: len(view.pressure.setpoint.y) and view.pressure.reading.y[-1] < 1000)
    assert (
        view.pressure.setpoint.y[-1] == 800
        and "set to 800 mbar" in operator.window.header.pressure.text()
    )
    assert (scope.frames, scope.summary) == (frames, summary) and "HELD" in view.advice.text()
    operator.click(view.hold)
    operator.until(lambda: scope.frames > frames)


def test_the_signal_is_not_left_standing_when_there_is_none(operator, quick_rig):
    operator.connect(quick_rig())
    view = operator.window.live
    operator.until(lambda: view.scope.frames)
    operator.window.session.run("Waiting", lambda rig: rig.operator.wait(60), print)
    operator.until(lambda: view.advice.text().startswith("No signal"), 10)
    assert not (view.scope.traces.shown or view.scope.orbit.shown or view.scope.spectrum.shown)


def test_the_orbit_and_the_spectrum_are_live_in_a_shot(operator, quick_rig, tmp_path):
    rig, view = operator.connect(quick_rig()), operator.go_to(operator.window.measure)
    view.by_hand.setChecked(True)
    view.frequency.setValue(hertz := rig.world.true_eigenvalues()[1].mean().imag / (2 * np.pi))
    view.drive_s.setValue(5)
    operator.press(view.note, "Return")
    operator.until(lambda: view.progress.format() == "Driving")
    frames = view.scope.frames

    def shows_the_mode():
        near = [
            spectrum.point_near(hertz + off)
            for spectrum in view.scope.spectra
            for off in (-8, 0, 8)
        ]
        return any(abs(x - hertz) < 1 and micrometres > 2 for x, micrometres in filter(None, near))

    operator.until(lambda: shows_the_mode() and view.scope.frames > frames + 5, 5)
    assert rig.coil.state == "on" and 0 < view.progress.value() < view.progress.maximum()


@pytest.mark.slow
def test_a_sweep_draws_the_resonance_within_the_coils_limits(operator, quick_rig):
    rig = operator.connect(quick_rig("[coil]\nmax_v = 1\nmax_on_s = 2\n[sim]\nspeed = 40"))
    view = operator.go_to(operator.window.measure)
    view.below.setCurrentWidget(panel := view.sweep)
    panel.centre_on(500.4)
    panel.volts.setValue(1.5)
    operator.click(panel.start)
    operator.wait_for_rig()
    assert "outside the coil's 0 to 1 V (“Highest voltage”" in operator.problem
    panel.volts.setValue(1)
    operator.press(panel.volts, "Return")
    operator.until(lambda: panel.curve and panel.curve.is_whole)
    assert operator.window.session.worker.sweep.acquisition.drive.seconds == 2
    truth_hz = rig.world.true_eigenvalues()[2].imag / (2 * np.pi)
    assert truth_hz.min() - 0.02 < panel.curve.peak_hz < truth_hz.max() + 0.02
    assert all(word in panel.plot.legend.text() for word in ("hum", "mbar"))
    panel.centre_on(205)
    operator.click(panel.start)
    operator.until(lambda: panel.curve and panel.curve.is_whole and panel.curve.first_hz < 300)
    assert "No peak" in panel.verdict.text()


def test_resonances_go_with_their_pressure_and_a_fit_outlasts_a_refused_shot(operator, quick_rig):
    operator.connect(quick_rig("[sim]\nspeed = 100"))
    view, shares = operator.go_to(operator.window.measure), set()
    view.progress.valueChanged.connect(shares.add)
    operator.window.session.happened.connect(lambda event: view.progress._poll())
    view.resonances.modes.setText("1-2")
    operator.press(view.resonances.modes, "Return")
    operator.wait_for_rig()
    assert len(view.resonances.table.rows) == 2 and view.progress.maximum() / 2 in shares
    view.record_s.setValue(3)
    operator.click(view.shoot)
    operator.until(lambda: view.fit.result)
    fit = view.fit.result
    view.drive_s.setValue(30)
    operator.click(view.shoot)
    operator.wait_for_rig()
    assert "outside the coil's" in operator.problem and view.fit.result is fit
    assert not view.fit.envelope.drawn["measured"].is_empty

    view.pressure.setText("500 mbar")
    operator.press(view.pressure, "Return")
    operator.wait_for_rig()
    assert not view.resonances.table.rows and "find again" in view.resonances.when.text()


@pytest.mark.slow
def test_a_scan_is_no_shot_and_its_calibration_outlasts_a_restart(operator, tmp_path, monkeypatch):
    monkeypatch.setattr("drivers.clock.SystemClock.sleep", lambda *_: None)  # 25 points, at once
    operator.connect("sim")
    view = operator.go_to(operator.window.calibrate)
    view.steps.setValue(5)
    operator.click(view.new)
    operator.wait_for_rig()
    assert operator.window.session.worker.shot is None
    operator.click(view.save, picking=tmp_path / "mine.json")
    operator.window.close()
    operator.open_window()
    assert len(operator.connect("sim").calibration.scan_volts) == 25
    assert "mine.json" in operator.window.header.calibration.text()

    (tmp_path / "mine.json").unlink()
    operator.connect("sim")
    assert "simulator's own calibration" in operator.problem


@pytest.mark.slow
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
    assert "NI-DAQmx" in operator.problem and "--" not in operator.problem
    assert operator.window.session.rig is None


def test_a_typed_pressure_is_shown_as_typed_and_confirmed_for_each_shot(
    operator, quick_rig, tmp_path
):
    def answer(text, *asked):
        operator.until(messages.reply.isVisible)
        assert all(words in messages.prompt.text() for words in asked), messages.prompt.text()
        messages.reply.setText(text)
        operator.press(messages.reply, "Return")
        operator.until(
            lambda: not messages.reply.text() and (text or not messages.reply.isVisible())
        )

    rig = operator.connect(quick_rig('[gauge]\ndriver = "manual"\n[sim]\nspeed = 20'))
    window, view = operator.window, operator.go_to(operator.window.measure)
    messages = window.messages
    operator.type(view.pressure, "8 mbar")
    operator.click(view.go)
    for typed in ("8", "8.2 mbar"):
        answer(typed, "the gauge read", "to 8 mbar")
    operator.wait_for_rig()
    assert rig.chamber.last_pa == approx(820) and not (
        messages.prompt.isVisible() or operator.problem
    )
    operator.until(lambda: window.header.pressure.text() == "8.2 mbar\ntyped 1 s ago")
    assert window.header.pressure.kind == "notice" and window.session.pressures.latest() is None

    operator.click(view.shoot)
    view.note.setFocus()
    operator.until(messages.reply.isVisible)
    assert view.note.hasFocus()  # or what is being typed there would become the pressure
    operator.press(messages.reply, "Escape")
    operator.wait_for_rig()
    assert rig.coil.driven_at_s is None

    view.by_hand.setChecked(True)
    view.record_s.setValue(0.5)
    view.folder.edit.setText(str(tmp_path / "shots"))
    for typed in ("", "9 mbar"):
        driven_at_s = rig.coil.driven_at_s
        operator.click(view.shoot)
        operator.until(messages.reply.isVisible)
        assert rig.coil.driven_at_s == driven_at_s
        answer(typed, "8.2 mbar was typed", "s ago")
        operator.wait_for_rig()
    runs = map(labapp.load_run, sorted((tmp_path / "shots").glob("*.h5")))
    assert [run.info.pressure_pa for run in runs] == approx([820, 900])


@pytest.mark.slow
def test_a_rough_fit_shows_its_stretches_its_drift_and_its_other_peaks(operator, tmp_path):
    record = rough_record("drift spike stranger", 0)
    np.save(tmp_path / "a.npy", record.samples)
    result = labapp.fit_file(tmp_path / "a.npy", labapp.FitOptions(rate_hz=record.rate))
    panel = operator.go_to(operator.window.measure).fit
    panel.show_fit("a", result, record.driven)
    shaded = panel.envelope.drawn["left out"].spans
    assert all(any(a <= at <= b for a, b in shaded) for at in record.planted["spoilt_s"])
    assert float(panel.other_peaks.rows[0][0]) == approx(record.planted["hertz"], abs=0.1)
    drift = record.planted["drift"] * panel.mode.frequency_hz
    fitted = panel.pitch.drawn["fit"]
    known = np.isfinite(fitted.y)
    assert np.polyfit(fitted.x[known], fitted.y[known] / 1e3, 1)[0] == approx(drift, rel=0.1)
    assert (
        panel.envelope.drawn["measured"].spots.zValue() > panel.envelope.drawn["fit"].curve.zValue()
    )
    law, points = panel.rates.drawn["fitted law"], panel.rates.drawn["measured"]
    assert law.y == approx(panel.mode.decay_rate)
    assert (np.abs(points.y - panel.mode.decay_rate) < 4 * points.y_sd).all()
    assert panel.frequencies.drawn["measured"].y == approx(panel.mode.frequency_hz, rel=1e-3)
    weak = tuple(replace(mode, backbone=()) for mode in result.fit.modes)
    panel.show_fit("weak", replace(result, fit=replace(result.fit, modes=weak)))
    assert not panel.rates.shown and "too weak" in panel.rates.legend.text()
    panel.show_fit("none", None)
    assert not (panel.envelope.shown or panel.other_peaks.rows or panel.envelope.legend.text())


@pytest.mark.slow
@pytest.mark.parametrize("linear", [True, False])
def test_a_day_with_one_detector_and_no_gauge(operator, quick_rig, tmp_path, linear):
    sensor = '[detector]\nresponse = "linear"\nvolts_per_m = 2e4\n' if linear else ""
    gauge = '[gauge]\ndriver = "none"\npressure = "985 mbar"\n'
    operator.connect(quick_rig(f'y_channel = "none"\n{sensor}{gauge}[sim]\nspeed = 30'))
    window, live = operator.window, operator.go_to(operator.window.live)
    live.micrometres.setChecked(True)
    operator.until(lambda: "µm rms" in live.levels.text() and live.scope.frames > 2)
    assert live.levels.text().startswith("x ") and "y " not in live.levels.text()
    assert not live.scope.orbit.isVisible()
    assert window.header.pressure.text() == "985 mbar\nstated, no gauge"
    live.below.setCurrentWidget(live.background)
    operator.click(live.background.start)
    operator.until(lambda: "Noise on x" in live.background.noise.text())

    calibrate = operator.go_to(window.calibrate)
    assert calibrate.new.isEnabled() != linear
    if not linear:
        operator.click(calibrate.new)
        operator.wait_for_rig()
        operator.until(lambda: calibrate.fit and calibrate.scan.next_unread() is None)
        operator.click(calibrate.save, picking=tmp_path / "line.json")
        assert window.session.rig.calibration.scan_volts.shape == (7, 1)

    measure = operator.go_to(window.measure)
    operator.click(measure.shoot)
    operator.wait_for_rig()
    assert len(measure.arriving.curves[0].x) and not len(measure.arriving.curves[1].x)
    operator.start_sequence(tmp_path / "c", pressures="", modes="7", repeats="2")
    operator.wait_for_sequence()
    operator.go_to(window.results)
    points = operator.wait_for_results().points
    assert [point.mode.reliable for point in points] == [True, True]
