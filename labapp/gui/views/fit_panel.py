"""One run's fit: the table of modes, and the chosen one's envelope, backbone and so on."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QCheckBox, QComboBox, QTabWidget, QWidget

from analysis import METHODS, CrossCheck, Mode, cross_check
from labapp.gui.context import Context
from labapp.gui.note import Note
from labapp.gui.tables import Table
from labapp.gui.theme import badge
from labapp.gui.views.mode_plots import ModePlot
from labapp.gui.widgets import column, label, panel, row, scrolling, split, tabs
from labapp.gui.wording import for_window
from labapp.pipeline.run_fit import RunFit
from labapp.report.charts.backbone import frequency_panel, rate_panel
from labapp.report.charts.one_mode import envelope_panel, line_panel, pitch_panel
from labapp.report.findings import one_run as findings
from labapp.report.numbers import (
    LIFETIME_HEADINGS,
    lifetime_cells,
    mode_cells,
    mode_headings,
    verdict_cells,
)
from labapp.report.tables.ring_downs import clearest_ring_down, mean_sentences
from labapp.report.tables.second_opinion import side_by_side
from labapp.units import counted

LINES_OF_WORDS = 3  # more can be scrolled to


class FitPanel(QWidget):
    def __init__(self, context: Context, name: str, wide: bool = False) -> None:
        """A `wide` panel's table has room for the damping ratio and the lifetime."""
        super().__init__()
        self._wide = wide
        self.result: RunFit | None = None
        self._whole: RunFit | None = None  # `result` is this, or one of its ring-downs
        self._worker = context.new_worker()
        self._checks: list[CrossCheck] = []
        self.title, self.words = Note(bold=True), label(wrap=True)
        self.words.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.table, self.other_peaks = Table(mode_headings("m")), Table()
        self.table.chosen_changed.connect(self._show_mode)
        self.ring_down = QComboBox()
        self.ring_down.setToolTip("Show the means, or one of the record's ring-downs")
        self.ring_down.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.ring_down.activated.connect(self._choose_ring_down)
        self.method = QComboBox()
        self.method.addItems(["none", *METHODS])
        self.method.setToolTip("Refit each mode by another method, and show the two side by side")
        self.method.currentTextChanged.connect(self._fill)
        self.details = QCheckBox("Details")
        self.details.setToolTip("Say what each of the chosen mode's flags means")
        self.details.toggled.connect(self._show_mode)
        self.tables = tabs({"Modes": self.table, "Other peaks": self.other_peaks})
        self.tables.setCornerWidget(panel(row(self.details, "Cross-check", self.method)))

        self.envelope = ModePlot(context, envelope_panel)
        self.rates = ModePlot(context, rate_panel, needs_trace=False)
        self.frequencies = ModePlot(context, frequency_panel, needs_trace=False)
        self.backbone = tabs({"Decay rate": self.rates, "Frequency": self.frequencies})
        self.backbone.setTabPosition(QTabWidget.TabPosition.South)
        self.spectrum, self.pitch = ModePlot(context, line_panel), ModePlot(context, pitch_panel)
        self.plots = tabs(
            {
                "Envelope": self.envelope,
                "Backbone": self.backbone,
                "Line": self.spectrum,
                "Pitch": self.pitch,
            }
        )
        words = scrolling(self.words)
        words.setFixedHeight(LINES_OF_WORDS * self.fontMetrics().lineSpacing() + 4)
        top = row(self.title, self.ring_down)
        top.setStretch(0, 1)
        self.ring_down.hide()
        left = panel(column(top, self.tables, words, stretch=self.tables))
        left.layout().setSpacing(2)
        self.setLayout(column(split(f"{name} fit", (left, 8), (self.plots, 5))))
        self.layout().setContentsMargins(0, 2, 0, 0)

    @property
    def mode(self) -> Mode | None:
        modes = self.result.fit.modes if self.result else ()
        return modes[self.table.current] if 0 <= self.table.current < len(modes) else None

    def show_fit(self, title: str, result: RunFit | None, mode: int | None = None) -> None:
        """With no result, the panel is emptied, so that an old fit cannot pass for a new one."""
        self.title.say(f"SIMULATED  {title}" if result and result.info.simulated else title)
        self._whole, ring_downs = result, result.ring_downs if result else ()
        self.ring_down.clear()
        self.ring_down.addItem(f"Means of {counted(len(ring_downs), 'ring-down')}")
        for number, one in enumerate(ring_downs, 1):
            self.ring_down.addItem(f"Ring-down {number}, at {one.start_s:.4g} s")
        self.ring_down.setVisible(bool(ring_downs))
        self._show_result(result, mode)

    def _choose_ring_down(self, place: int) -> None:
        assert self._whole is not None
        self._show_result(
            (self._whole, *self._whole.ring_downs)[place], self.mode.mode if self.mode else None
        )

    def _show_result(self, result: RunFit | None, mode: int | None) -> None:
        self.table.choose()
        self.result, modes = result, result.fit.modes if result else ()
        others = findings.other_peaks_table(result) if result else None
        self.other_peaks.fill(others.rows if others else [], others.headings if others else ())
        self.tables.setTabText(1, f"Other peaks ({len(self.other_peaks.rows)})")
        self._fill()
        numbers = [one.mode for one in modes]
        wanted = mode or (result and result.info.driven_mode)
        if result and modes and not wanted and not result.info.is_string:
            wanted = findings.strongest_first(modes)[0].mode  # Its lowest peak may be nothing much.
        self.table.choose(place := numbers.index(wanted) if wanted in numbers else 0)
        self.table.show_row(place)

    def _fill(self) -> None:
        def show(checks: list[CrossCheck]) -> None:
            table = side_by_side(modes, checks, method)
            self._checks = checks
            self.table.fill(table.rows, table.headings)
            self._show_mode()

        result, method, self._checks = self.result, self.method.currentText(), []
        modes, unit = (result.fit.modes, result.unit) if result else ((), "m")
        headings = mode_headings(unit)
        rows = [mode_cells(mode, unit) + verdict_cells(mode) for mode in modes]
        if self._wide:
            headings += LIFETIME_HEADINGS
            for cells, mode in zip(rows, modes, strict=True):
                cells += lifetime_cells(mode, errors=False)
        self.table.fill(rows, headings)
        self._worker.outdate()
        if modes and method in METHODS and not (result.info.envelope or result.ring_downs):
            self._worker.run_newest(lambda: [cross_check(mode, method) for mode in modes], show)
        self._show_mode()

    def _show_mode(self) -> None:
        mode, result = self.mode, self.result
        sentences = findings.run_sentences(result) if result else []
        doubtful = bool(sentences) or bool(mode and not mode.reliable)
        if mode and result:
            sentences += findings.mode_sentences(result, mode)
            if result.ring_downs:
                sentences.append(mean_sentences(result, mode))
            if self.details.isChecked():
                sentences += findings.detail_sentences(result, mode)
            own = (check for check in self._checks if check.mode == mode.mode)
            sentences += [f"{check.method}: {text}" for check in own for text in check.warnings]
        self.words.setText(for_window(" ".join(sentences)))
        badge(self.words, "notice" if doubtful else "plain")
        self.rates.show_mode(result, mode)
        self.frequencies.show_mode(result, mode)
        if result and mode and result.ring_downs:  # A mean has no trace of its own.
            result = result.ring_downs[clearest_ring_down(result, mode)]
            mode = result.fit.mode(mode.mode)
        for plot in (self.envelope, self.spectrum, self.pitch):
            plot.show_mode(result, mode)
