"""A window on one run, or on a recording from another program."""

from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QWidget

from labapp.errors import EXPECTED, describe
from labapp.gui.context import Context
from labapp.gui.fit_panel import FitPanel
from labapp.gui.options_form import OptionsForm, in_terms_of_boxes
from labapp.gui.theme import badge
from labapp.gui.widgets import button, column, label, row
from labapp.pipeline.single import RunFit, fit_file
from labapp.units import format_pressure


class RunWindow(QWidget):
    def __init__(self, parent: QWidget, context: Context) -> None:
        QWidget.__init__(self, parent, Qt.WindowType.Window)
        self._context, self._worker = context, context.new_worker()
        self.path: Path | None = None
        self.form, self.fit = OptionsForm(context, with_rate=True), FitPanel(context, "run")
        self.about = label(wrap=True)
        self.refit = button("Refit", "Fit this run alone with these settings", self._fit, "Return")
        self.setLayout(column(row(self.form, self.refit), self.about, self.fit, stretch=self.fit))

    def open(self, path: Path, settings: dict[str, str], mode: int | None = None) -> None:
        self.path = path
        self.setWindowTitle(str(path))
        self.form.set_texts(settings)
        if not self.isVisible():  # under the header, so as not to hide the Stop button
            self.setGeometry(self.parentWidget().window().geometry().adjusted(60, 115, -60, -5))
        self.show()
        self.raise_()
        self._fit(mode)

    def _fit(self, mode: int | None = None) -> None:
        path = self.path
        assert path is not None
        self.fit.show_fit(f"Fitting {path.name}…", None)
        self._tell("", "plain")
        try:
            options = self.form.options()
        except EXPECTED as error:
            return self._fail(error)
        self._worker.run(
            lambda: fit_file(path, options), lambda r: self._show(path, r, mode), self._fail
        )

    def _show(self, path: Path, result: RunFit, mode: int | None) -> None:
        info = result.info
        facts = [f"Fitted from {result.start_s:.3g} s to {result.stop_s:.4g} s"]
        facts += [format_pressure(info.pressure_pa)] * (info.pressure_pa is not None)
        facts += [f"{info.time_utc:%Y-%m-%d %H:%M:%S} UTC"] * info.time_known
        facts += [f"driven at {info.drive_hz:.3f} Hz"] if info.drive_hz else []
        self._tell(", ".join(facts) + f". {info.note[:300]}", "plain")
        self.fit.show_fit(path.name, result, mode)

    def _fail(self, error: BaseException) -> None:
        if not isinstance(error, EXPECTED):
            self._context.messages.crashed(error)
        self._tell(in_terms_of_boxes(describe(error)), "danger")
        self.fit.show_fit("", None)

    def _tell(self, text: str, kind: str) -> None:
        self.about.setText(text)
        badge(self.about, kind)
