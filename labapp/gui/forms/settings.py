"""A form over a rig or sequence file, in the words and units of `settings.labels`."""

from functools import partial
from typing import Any

from PyQt6.QtCore import QEvent, QObject
from PyQt6.QtWidgets import QGridLayout, QLineEdit, QTabWidget, QWidget

from labapp.gui.forms.editors import Choice, Editor, Suggestions, Switch
from labapp.gui.note import Note
from labapp.gui.threads import Signal
from labapp.gui.widgets import column, label, scrolling, tooltip
from labapp.settings.draft import Draft
from labapp.settings.form import Form
from labapp.settings.labels import LABELS, SECTIONS, Keys

DISCOVERED = ("device", "resource")
EDITOR_PX = 120  # at the least


class SettingsForm(QWidget):
    """A tab for each section. An empty box stands for the default, which it shows in grey.

    Without `hints_beside` it is narrow, and has the hint of the box in use beneath.
    """

    edited = Signal()

    def __init__(self, draft: Draft[Any], hints_beside: bool) -> None:
        super().__init__()
        self.form, self._loading = Form(draft), False
        self.editors: dict[Keys, Editor] = {}
        self.tabs, self.hint = QTabWidget(), Note(2)
        grids: dict[str, QGridLayout] = {}
        for keys in self.form.listed():
            section = keys[0] if len(keys) > 1 else ""
            if section not in grids:
                grids[section] = self._add_tab(SECTIONS[section], hints_beside)
            grid, place = grids[section], grids[section].rowCount()
            widgets = [label(LABELS[keys].name), self._editor(keys), label(LABELS[keys].unit)]
            if hints_beside:
                widgets.append(label(self.form.hint(keys), wrap=True))
            for k, widget in enumerate(widgets):
                grid.addWidget(widget, place, k)
        for grid in grids.values():
            grid.setRowStretch(grid.rowCount(), 1)
        self.setLayout(column(self.tabs, self.hint))
        self.layout().setContentsMargins(0, 0, 0, 0)
        self.hint.setVisible(not hints_beside)
        self.show_draft(draft)

    @property
    def draft(self) -> Draft[Any]:
        return self.form.draft

    def settings(self) -> Any:
        """Raises LabError, in the form's words, if it is not valid as it stands."""
        return self.form.settings()

    def show_draft(self, draft: Draft[Any]) -> None:
        self.form, self._loading = Form(draft), True
        for keys, editor in self.editors.items():
            editor.setPlaceholderText(self.form.default(keys))
            editor.setText(self.form.get(keys))
            if isinstance(editor, QLineEdit):
                editor.setCursorPosition(0)
        self._loading = False
        self._follow_drivers()
        self.edited.emit()

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event.type() == QEvent.Type.FocusIn:
            keys = next(keys for keys, editor in self.editors.items() if editor is watched)
            self.hint.explain(f"{LABELS[keys].name}: {self.form.hint(keys)}")
        return False

    def _add_tab(self, name: str, hints_beside: bool) -> QGridLayout:
        grid, page = QGridLayout(), QWidget()
        grid.setColumnStretch(1, 2)
        grid.setColumnStretch(3, 3 if hints_beside else 0)
        grid.setVerticalSpacing(3)
        page.setLayout(grid)
        self.tabs.addTab(scrolling(page), name)
        return grid

    def _editor(self, keys: Keys) -> Editor:
        choices = self.draft.choices(keys)
        editor: Editor = QLineEdit()
        if choices:
            editor = Switch() if "true" in choices else Choice(choices)
        elif keys[-1] in DISCOVERED:
            editor = Suggestions()
        editor.setToolTip(tooltip(self.form.hint(keys)))
        editor.setMinimumWidth(EDITOR_PX)
        editor.textChanged.connect(partial(self._change, keys))
        self.editors[keys] = editor
        QObject.installEventFilter(editor, self)
        return editor

    def _change(self, keys: Keys, text: str) -> None:
        if not self._loading:
            self.form.set(keys, text)
            self._follow_drivers()
            self.edited.emit()

    def _follow_drivers(self) -> None:
        """One driver's default follows another. An empty box that it has no use for is greyed."""
        for keys, editor in self.editors.items():
            if keys[-1] == "driver":
                editor.setPlaceholderText(self.form.default(keys))
            elif LABELS[keys].drivers:
                editor.setEnabled(
                    self.form.applies(keys) or bool(editor.text()) or editor.hasFocus()
                )
