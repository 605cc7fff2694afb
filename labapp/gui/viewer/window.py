"""A window on one run, or on a recording from another program."""

from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QWidget

from labapp.errors import EXPECTED, describe
from labapp.gui.context import Context
from labapp.gui.forms.options import OptionsForm
from labapp.gui.note import Note
from labapp.gui.stopping import StopButton
from labapp.gui.viewer.spectrogram import SpectrogramPlot
from labapp.gui.viewer.spectrum import SpectrumPlot
from labapp.gui.viewer.trace import TracePlot
from labapp.gui.views.fit_panel import FitPanel
from labapp.gui.widgets import button, column, on_enter, row, split, tabs
from labapp.pipeline.options import FitOptions
from labapp.pipeline.peaks import Peaks
from labapp.pipeline.record import Inspection, Record, inspect, open_record
from labapp.pipeline.refits import (
    chosen,
    forget_refit,
    keep_refit,
    load_refit,
    overruled,
    refit_path,
)
from labapp.pipeline.run_fit import RunFit
from labapp.report.findings.one_run import disturbed_spans
from labapp.storage.readers import is_run_file
from labapp.units import format_pressure

BENEATH_THE_HEADER_PX = 150  # so that it hides neither the coil's state nor the messages
ABOVE_THE_MODES = 1.3  # how far past the highest the spectra reach at first


class Viewer(QDialog):
    def __init__(self, parent: QWidget, context: Context) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self._context, self._worker = context, context.new_worker()
        self.path: Path | None = None
        self._campaigns = FitOptions()  # the options of the campaign that it was opened from
        self._inspected: Inspection | None = None
        self._kept: FitOptions | None = None  # what the boxes held when they showed the kept refit
        self._is_new = True  # until this file's first fit has been shown

        self.form, self.about = OptionsForm(context, "fit", in_a_row=True), Note(2)
        self.refit = button("Refit", "Fit this record with these settings", self._fit)
        self.keep = button(
            "Keep this fit", "Have its campaign use these settings for it", self._keep
        )
        self.forget = button("Forget the kept fit", "Fit it like the other runs", self._forget)
        self.stop = StopButton(context.session, "STOP")
        self.trace, self.spectrum = TracePlot(context), SpectrumPlot(context)
        self.spectrogram, self.fit = (
            SpectrogramPlot(context),
            FitPanel(context, "viewer", wide=True),
        )
        self.below = tabs(
            {"Spectrum": self.spectrum, "Spectrogram": self.spectrogram, "Fit": self.fit}
        )
        plots = split("viewer", (self.trace, 2), (self.below, 3), vertical=True)
        second = row(self.about, self.keep, self.forget, self.stop)
        second.setStretch(0, 1)
        self.setLayout(column(row(self.form, self.refit), second, plots, stretch=plots))
        policy = self.stop.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self.stop.setSizePolicy(policy)
        on_enter(self.refit, self.form)
        self.trace.range_dragged.connect(self._drag)
        context.session.changed.connect(self._enable)

    @property
    def working(self) -> bool:
        return self._worker.pending > 0

    def show_file(
        self, path: Path, options: FitOptions | None = None, mode: int | None = None
    ) -> None:
        """`options` are its campaign's. A refit that is kept for it overrules them."""
        self.path, self._campaigns, self._is_new = path.resolve(), options or FitOptions(), True
        self.setWindowTitle(str(path))
        self.trace.show_record(None)
        self.spectrum.show_spectra(None, {}, Peaks())
        self.spectrogram.show_record(None)
        if mode:
            self.below.setCurrentWidget(self.fit)
        if not self.isVisible():
            area = self.parentWidget().window().geometry()
            self.setGeometry(area.adjusted(20, BENEATH_THE_HEADER_PX, -20, -5))
        self.show()
        self.raise_()
        self.activateWindow()
        self.below.setFocus()
        self._show_kept(mode)

    def _show_kept(self, mode: int | None = None) -> None:
        assert self.path is not None
        refit = None
        with self._context.messages.reporting():
            refit = load_refit(self.path) if is_run_file(self.path) else None
        self.form.show_options(overruled(self._campaigns, refit.options if refit else None))
        self._kept = self.form.options() if refit else None
        self._fit(mode)

    def _drag(self, end: int, seconds: float) -> None:
        self.form.boxes[("start_s", "stop_s")[end]].setText(f"{seconds:.12g}")
        self._fit()

    def _fit(self, mode: int | None = None) -> None:
        def read() -> Record:
            return shown if shown and shown.serves(path, options) else open_record(path, options)

        def fit(record: Record) -> None:
            if record is not shown:
                self.trace.show_record(record)
            self._worker.run_newest(
                lambda: inspect(record, options), lambda seen: self._show(seen, mode), self._fail
            )

        assert self.path is not None
        path, shown = self.path, self.trace.record
        mode = mode or (self.fit.mode.mode if self.fit.mode and not self._is_new else None)
        try:
            options = self.form.options()
        except EXPECTED as error:
            if self._inspected:  # what is shown stays, with its own range
                self._show_range(self._inspected)
            return self.about.explain(describe(error), "danger")
        self._inspected = None
        self.fit.show_fit("Fitting…", None)
        self.about.say(f"Fitting {path.name}…")
        self._enable()
        self._worker.run_newest(read, fit, self._fail)

    def _show(self, seen: Inspection, mode: int | None) -> None:
        record, self._inspected = seen.record, seen
        if record is not self.spectrogram.record:
            self.spectrum.clear()
            top_hz = ABOVE_THE_MODES * max(seen.peaks.modes_hz.values(), default=0)
            self.spectrogram.show_record(record, top_hz)
            if top_hz:
                self.spectrum.set_range(0, 0, top_hz)
                self.spectrum.set_title("Double-click for all of it")
        self._is_new = False
        self.spectrum.show_spectra(record, seen.spectra, seen.peaks)
        self._show_range(seen)
        self.fit.show_fit(
            record.path.name if seen.result else "There is no fit.", seen.result, mode
        )
        self._describe()

    def _show_range(self, seen: Inspection) -> None:
        if seen.record.run:
            spans = disturbed_spans(seen.result) if seen.result else []
            self.trace.show_range(seen.start_s, seen.stop_s, spans)

    def _describe(self) -> None:
        seen = self._inspected
        assert seen is not None
        if seen.result is None:
            self.about.explain(f"It cannot be fitted: {seen.problem}", "notice")
        elif seen.options == self._kept:
            self.about.say(f"This is its kept refit. {_facts(seen.result)}", "good")
        else:
            other = "Its campaign uses the kept refit, and not this. " if self._has_refit() else ""
            self.about.say(other + _facts(seen.result))
        self._enable()

    def _has_refit(self) -> bool:
        return self.path is not None and is_run_file(self.path) and refit_path(self.path).exists()

    def _enable(self) -> None:
        seen, is_run = self._inspected, self.path is not None and is_run_file(self.path)
        is_news = seen is not None and seen.options != self._kept and bool(chosen(seen.options))
        self.keep.setEnabled(is_run and is_news and seen.result is not None)
        self.forget.setEnabled(self._has_refit())
        self.stop.setVisible(self._context.session.rig is not None)

    def _keep(self) -> None:
        seen = self._inspected
        assert seen is not None and seen.record.run is not None
        try:
            path = keep_refit(seen.record.path, seen.record.run.info, seen.options)
        except EXPECTED as error:
            return self.about.explain(describe(error), "danger")
        self._kept = seen.options
        self._context.messages.say(f"The refit is kept in {path}")
        self._context.campaign_changed.emit(path.parent)
        self._describe()

    def _forget(self) -> None:
        assert self.path is not None
        try:
            forget_refit(self.path)
        except EXPECTED as error:
            return self.about.explain(describe(error), "danger")
        self._context.campaign_changed.emit(self.path.parent)
        self._show_kept()

    def _fail(self, error: BaseException) -> None:
        self.about.explain(self._context.messages.harmless(error), "danger")
        self.spectrum.show_spectra(None, {}, Peaks())
        self.fit.show_fit("", None)


def _facts(result: RunFit) -> str:
    info = result.info
    kind = "" if info.is_string or info.envelope else " as a resonator that is no string,"
    facts = [f"Fitted{kind} from {result.start_s:.4g} s to {result.stop_s:.4g} s"]
    if info.pressure_pa is not None:
        facts.append(format_pressure(info.pressure_pa))
    if info.time_known:
        facts.append(f"{info.time_utc:%Y-%m-%d %H:%M:%S} UTC")
    if info.drive_hz:
        facts.append(f"driven at {info.drive_hz:.3f} Hz")
    return f"{'SIMULATED. ' if info.simulated else ''}{', '.join(facts)}. {info.note}"
