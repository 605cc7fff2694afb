"""Turning other programs' recordings into a campaign."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtWidgets import QComboBox, QDialog, QLineEdit, QWidget

from analysis.physics import GASES
from labapp.errors import EXPECTED, Aborted, LabError, describe
from labapp.gui.context import Context
from labapp.gui.options_form import OptionsForm, in_terms_of_boxes, typed_number
from labapp.gui.theme import badge
from labapp.gui.widgets import button, column, label, row
from labapp.pipeline.importing import Imported, for_import, import_files


class ImportDialog(QDialog):
    def __init__(
        self, parent: QWidget, context: Context, files: list[Path], show: Callable[[Path], None]
    ) -> None:
        super().__init__(parent)
        self._context, self._files, self._show = context, files, show
        self._worker = context.new_worker()
        self.setWindowTitle(f"Import {len(files)} recording{'s' * (len(files) > 1)}")
        self.pressure, self.table, self.rig = QLineEdit(), QLineEdit(), QLineEdit()
        self.pressure.setPlaceholderText("such as 8 mbar")
        self.table.setPlaceholderText("a CSV with the columns file and pressure")
        self.rig.setPlaceholderText("for the wire, which the models need")
        self.gas, self.temperature = QComboBox(), QLineEdit()
        self.gas.addItems(["as in the rig file", *GASES])
        self.temperature.setPlaceholderText("as in the rig file")
        self.folder = QLineEdit(str(files[0].parent / "campaign"))
        self.form, self.verdict = OptionsForm(context, with_rate=True), label(wrap=True)
        self.form.boxes["modes"].setEnabled(False)
        self.start = button("Import", "Save each as a run, and open the campaign", self._import)
        self.setLayout(
            column(
                row(
                    "Pressure of all",
                    self.pressure,
                    "or a table",
                    self.table,
                    self._browse(self.table),
                ),
                row("Rig file", self.rig, self._browse(self.rig)),
                row("Gas", self.gas, "at (K)", self.temperature),
                self.form,
                row("Save in", self.folder),
                self.verdict,
                row(None, self.start, button("Close", "Import no more", self.reject)),
            )
        )

    def _browse(self, box: QLineEdit) -> QWidget:
        def choose() -> None:
            box.setText(
                str(self._context.memory.ask_open(self, "Choose", "All files (*)") or box.text())
            )

        return button("Choose…", "Pick the file", choose)

    def _import(self) -> None:
        def progress(done: int, total: int) -> None:
            if not self._worker.courier.open:
                raise Aborted
            self._worker.courier.send(self.verdict.setText, f"Imported {done} of {total}")

        def work() -> Imported:
            return import_files(
                self._files,
                folder,
                options,
                pressure=pressure,
                pressures=table,
                progress=progress,
                **for_import(rig, gas, temperature_k),
            )

        pressure, table, rig = (
            box.text().strip() or None for box in (self.pressure, self.table, self.rig)
        )
        folder = Path(self.folder.text().strip()).expanduser()
        gas = self.gas.currentText() if self.gas.currentIndex() else None
        try:
            options = self.form.options()
            temperature_k = typed_number("Temperature", self.temperature.text())
            if not (pressure or table):
                raise LabError("Give a pressure, or a table of them.")
        except EXPECTED as error:
            return self._fail(error)
        self.start.setEnabled(False)
        badge(self.verdict, "plain")
        self._worker.run(work, lambda result: self._done(result, folder), self._fail)

    def _done(self, result: Imported, folder: Path) -> None:
        for warning in result.warnings:
            self._context.messages.warn(in_terms_of_boxes(warning))
        if result.saved or result.already:
            self._show(folder)
        if result.failed:
            first = "\n".join(list(result.failed.values())[:4])
            return self._fail(LabError(f"{len(result.failed)} could not be imported.\n{first}"))
        self.accept()

    def _fail(self, error: BaseException) -> None:
        if not isinstance(error, EXPECTED):
            self._context.messages.crashed(error)
        self.verdict.setText(in_terms_of_boxes(describe(error)))
        badge(self.verdict, "danger")
        self.start.setEnabled(True)
