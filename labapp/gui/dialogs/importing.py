"""Turning other programs' recordings into a campaign."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtWidgets import QDialog, QLineEdit, QWidget

from labapp.errors import EXPECTED, Aborted, LabError
from labapp.gui.context import Context
from labapp.gui.forms.options import ConditionsForm, FileBox, OptionsForm
from labapp.gui.note import Note
from labapp.gui.widgets import button, column, on_enter, panel, row, rows
from labapp.pipeline.importing import Imported, for_import, import_files
from labapp.units import counted

LISTED_FAILURES = 4


class ImportDialog(QDialog):
    """`files` are recordings, or folders of them."""

    def __init__(
        self, parent: QWidget, context: Context, files: list[Path], show: Callable[[Path], None]
    ) -> None:
        super().__init__(parent)
        self._context, self._files, self._show = context, files, show
        self._worker, self._wanted = context.new_worker(), True
        what = files[0].name if len(files) == 1 else counted(len(files), "recording")
        self.setWindowTitle(f"Import {what}")
        self.pressure = QLineEdit()
        self.pressure.setPlaceholderText("such as 8 mbar")
        self.table = FileBox(
            context, "Table of pressures", "a CSV with the columns file and pressure"
        )
        self.conditions = ConditionsForm(context, "as in the rig file")
        self.form, self.verdict = OptionsForm(context, "import"), Note(5)
        home = files[0] if files[0].is_dir() else files[0].parent
        self.folder = QLineEdit(str(home / "campaign"))
        self.start = button("Import", "Save each as a run, and open the campaign", self._import)
        pressures = rows({"Pressure of all": self.pressure, "or a table": self.table})
        boxes = panel(column(pressures, self.conditions, self.form, rows({"Save in": self.folder})))
        buttons = row(None, self.start, button("Close", "Import no more", self.reject))
        self.setLayout(column(boxes, self.verdict, buttons))
        self.setMinimumWidth(620)
        on_enter(self.start, boxes)

    def reject(self) -> None:
        self._wanted = False
        super().reject()

    def _import(self) -> None:
        def progress(done: int, total: int) -> None:
            if not (self._wanted and self._worker.courier.open):
                raise Aborted
            self._worker.courier.send(self.verdict.say, f"Imported {done} of {total}")

        def work() -> Imported:
            return import_files(
                self._files,
                folder,
                options,
                pressure=pressure,
                pressures=table,
                progress=progress,
                **for_import(*conditions),
            )

        pressure, table = self.pressure.text().strip() or None, self.table.text()
        folder = Path(self.folder.text().strip()).expanduser()
        try:
            options, conditions = self.form.options(), self.conditions.conditions()
            if not (pressure or table):
                raise LabError("Give a pressure, or a table of them.")
        except EXPECTED as error:
            return self._fail(error)
        self.start.setEnabled(False)
        self._worker.run(work, lambda result: self._done(result, folder), self._fail)

    def _done(self, result: Imported, folder: Path) -> None:
        for source, run in result.already.items():
            self._context.messages.say(f"{source.name} is there already, as {run.name}")
        for warning in result.warnings:
            self._context.messages.warn(warning)
        if result.saved or result.already:
            self._show(folder)
        if result.failed:
            for problem in result.failed.values():
                self._context.messages.say(problem)
            first = "\n".join(list(result.failed.values())[:LISTED_FAILURES])
            return self._fail(LabError(f"{len(result.failed)} could not be imported.\n{first}"))
        self.accept()

    def _fail(self, error: BaseException) -> None:
        self.verdict.explain(self._context.messages.harmless(error), "danger")
        self.start.setEnabled(True)
