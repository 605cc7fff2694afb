"""One run's fit: the table of modes, and the chosen one's envelope, pitch and spectrum."""

import numpy as np
from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QComboBox, QSizePolicy, QTabWidget, QWidget

from analysis import FLAG_MEANINGS, METHODS, CrossCheck, Mode, cross_check
from labapp.gui.context import Context
from labapp.gui.plots import Plot, drawing, positive
from labapp.gui.theme import badge
from labapp.gui.widgets import TextTable, column, label, panel, row, split
from labapp.pipeline.single import RunFit
from labapp.report import findings
from labapp.report.colours import BLUE, GREEN, GREY, ORANGE, RED
from labapp.report.numbers import amplitude_unit, flag_words, mode_cells, mode_headings, with_error
from labapp.report.second_opinion import side_by_side


class FitPanel(QWidget):
    def __init__(self, context: Context, name: str) -> None:
        super().__init__()
        self.result: RunFit | None = None
        self.title, self.words = label(bold=True), label(wrap=True)
        self.table = TextTable(mode_headings("m"))
        self.table.setToolTip("Choose a mode to see it plotted. ± is one standard deviation.")
        self.table.itemSelectionChanged.connect(self._show_mode)

        self.envelope = Plot("Time (s)", "Amplitude (µm)", log_y=True, legend=True)
        self._measured = self.envelope.dots(BLUE, "measured", size=4)
        self._line = self.envelope.line(RED, "fit")
        self._noise = self.envelope.line(GREY, "noise", dashed=True)
        self._noise.curve.dataBounds = lambda *_, **__: (None, None)  # it must not set the scale
        self.spectrum = Plot("Frequency (Hz)", "Amplitude (µm)", log_y=True, legend=True)
        self._spectra = [
            self.spectrum.line(BLUE, "data"),
            self.spectrum.line(RED, "model", dashed=True),
            self.spectrum.line(GREEN, "residual"),
        ]
        self.pitch = Plot("Time (s)", "Pitch change (mHz)", legend=True)
        self._pitches = [self.pitch.dots(BLUE, "measured", size=4), self.pitch.line(RED, "fit")]
        self.other_peaks = TextTable()
        self.tables, beside = QTabWidget(), QTabWidget()
        self.tables.setDocumentMode(True)
        beside.setDocumentMode(True)
        self.tables.addTab(self.table, "Modes")
        self.tables.addTab(self.other_peaks, "Other peaks")
        beside.addTab(self.spectrum, "Spectrum")
        beside.addTab(self.pitch, "Pitch")
        self._worker = context.new_worker()
        self._checks: list[CrossCheck] = []
        self.method = QComboBox()
        self.method.addItems(["none", *METHODS])
        self.method.setToolTip("Refit each mode by another method, and show the two side by side")
        self.method.currentTextChanged.connect(self._fill)
        top = row(self.title, "Cross-check", self.method)
        top.setStretch(0, 1)
        self.title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        plots = panel(row(self.envelope, beside))
        below = panel(column(self.tables, self.words, stretch=self.tables))
        parts = split(f"{name} fit", (plots, 3), (below, 2), vertical=True)
        self.setLayout(column(top, parts, stretch=parts))
        self.layout().setContentsMargins(0, 0, 0, 0)

    @property
    def mode(self) -> Mode | None:
        modes = self.result.fit.modes if self.result else ()
        return modes[self.table.currentRow()] if 0 <= self.table.currentRow() < len(modes) else None

    def show_fit(self, title: str, result: RunFit | None, mode: int | None = None) -> None:
        """With no result, the panel is emptied, so that an old fit cannot pass for a new one."""
        self.result, modes = result, result.fit.modes if result else ()
        self.title.setText(f"{'SIMULATED  ' * bool(result and result.info.simulated)}{title}")
        others = findings.other_peaks_table(result) if result else None
        self.other_peaks.fill(others.rows if others else [], others.headings if others else ())
        self.tables.setTabText(1, f"Other peaks ({self.other_peaks.rowCount()})")
        self._fill()
        numbers = [one.mode for one in modes]
        wanted = mode or (result and result.info.driven_mode)
        self.table.setCurrentCell(numbers.index(wanted) if wanted in numbers else 0, 0)
        self._show_mode()
        # Once the words beneath have taken their room.
        QTimer.singleShot(0, self._scroll_to_mode)

    def _scroll_to_mode(self) -> None:
        self.table.scrollTo(self.table.currentIndex(), self.table.ScrollHint.PositionAtTop)

    def _fill(self) -> None:
        def show(checks: list[CrossCheck]) -> None:
            if (self.result, self.method.currentText()) == (result, method):
                table = side_by_side(modes, checks, method)
                self.table.fill(table.rows, table.headings)
                self._checks = checks
                self._show_mode()

        result, method, self._checks = self.result, self.method.currentText(), []
        modes, unit = (result.fit.modes, result.unit) if result else ((), "m")
        self.table.fill(([*mode_cells(m, unit), flag_words(m)] for m in modes), mode_headings(unit))
        if modes and method in METHODS:
            self._worker.run(lambda: [cross_check(mode, method) for mode in modes], show)
        self._show_mode()

    def _show_mode(self) -> None:
        mode, result = self.mode, self.result
        sentences = list(result.warnings) if result else []
        if result and not result.fit.modes:
            sentences.append("Nothing here rings down above the noise.")
        if result:
            driven = (m for m in result.fit.missing if m.mode == result.info.driven_mode)
            sentences += [
                f"Mode {missing.mode} is missing: {missing.reason}." for missing in driven
            ]
        doubtful = bool(sentences) or bool(mode and not mode.reliable)
        if mode and result:
            sentences.append(
                f"Mode {mode.mode} is {'reliable' if mode.reliable else 'UNRELIABLE'}."
            )
            sentences += [FLAG_MEANINGS[flag] for flag in mode.flags]
            sentences += findings.damping_sentences(mode, result.unit)
            sentences += findings.drift_sentences((mode,))
            if result.fit.left_out:
                sentences.append("The shaded stretches were disturbed, and are left out.")
            if mode.decay_from == "poles":
                sentences.append("The decay rate is from the poles, as the norm could not give it.")
            pair = (with_error(one.frequency_hz, one.frequency_sd_hz) for one in mode.polarisations)
            sentences += [f"Polarisations: {' and '.join(pair)} Hz."] * bool(mode.polarisations)
            own = (check for check in self._checks if check.mode == mode.mode)
            sentences += [f"{check.method}: {text}" for check in own for text in check.warnings]
        self.words.setText(" ".join(sentences))
        badge(self.words, "notice" if doubtful else "plain")
        self._draw(mode)

    @drawing
    def _draw(self, mode: Mode | None) -> None:
        for plot in (self.envelope, self.pitch):
            plot.shade(findings.left_out_spans(self.result) if mode and self.result else [], ORANGE)
        if mode is None or mode.trace is None or self.result is None:
            for curve in (self._measured, self._line, self._noise, *self._spectra, *self._pitches):
                curve.setData([], [])
            return
        (factor, unit), trace = amplitude_unit(self.result.unit), mode.trace
        assert trace.kept is not None and trace.fitted_envelope is not None
        times, line = self.result.start_s + trace.times_s, trace.fitted_envelope * trace.kept
        self._measured.setData(times, positive(factor * trace.envelope * trace.kept))
        self._line.setData(times, positive(factor * line * (line > 0.3 * trace.noise)))
        self._noise.setData(times[[0, -1]], [factor * trace.noise] * 2)
        t, *changes = findings.pitch_change_hz(trace)
        for curve, change in zip(self._pitches, changes, strict=True):
            known = np.isfinite(change)
            curve.setData(self.result.start_s + t[known], 1e3 * change[known])
        self.pitch.enableAutoRange()
        frequencies, *heights = trace.spectra()
        for curve, height in zip(self._spectra, heights, strict=True):
            curve.setData(frequencies, positive(factor * height))
        for plot, x in ((self.envelope, "Time (s)"), (self.spectrum, "Frequency (Hz)")):
            plot.name_axes(x, f"Mode {mode.mode} ({unit})")
            plot.enableAutoRange()
