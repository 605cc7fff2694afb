"""A form over a rig or sequence file, made from its keys and their descriptions."""

from functools import partial
from typing import Any

from PyQt6.QtWidgets import QComboBox, QGridLayout, QLineEdit, QScrollArea, QTabWidget, QWidget

from labapp.gui.threads import Signal
from labapp.gui.widgets import label, tooltip
from labapp.settings.draft import Draft, Keys

PLAINER: dict[Keys, str] = {
    ("pressures",): 'with commas between, or { from = "1 atm", to = "8 mbar", steps = 5 }',
    ("modes",): "such as 1-6, 10",
}


class SettingsForm(QTabWidget):
    """A tab for each section. An empty box stands for the default, which it shows in grey."""

    edited = Signal()

    def __init__(self, draft: Draft[Any], first_tab: str = "") -> None:
        super().__init__()
        self.editors: dict[Keys, QLineEdit] = {}
        grids: dict[str, QGridLayout] = {}
        for keys, field in draft.fields().items():
            section = keys[0] if len(keys) > 1 else first_tab
            if section not in grids:
                grids[section] = self._add_tab(section)
            grid, place = grids[section], grids[section].rowCount()
            editor = self._editor(draft, keys)
            description = PLAINER.get(keys, field.description or "")
            editor.setToolTip(tooltip(description))
            for k, widget in enumerate([label(keys[-1]), editor, label(description, wrap=True)]):
                grid.addWidget(widget, place, k)
        for grid in grids.values():
            grid.setRowStretch(grid.rowCount(), 1)
        self.show_draft(draft)

    def show_draft(self, draft: Draft[Any]) -> None:
        self.draft, self._loading = draft, True
        for keys, editor in self.editors.items():
            editor.setText(draft.get(keys))
            editor.setCursorPosition(0)
        self._loading = False
        self.edited.emit()

    def _add_tab(self, section: str) -> QGridLayout:
        grid, page, scroll = QGridLayout(), QWidget(), QScrollArea()
        grid.setColumnStretch(1, 2)
        grid.setColumnStretch(2, 3)
        page.setLayout(grid)
        scroll.setWidget(page)
        scroll.setWidgetResizable(True)
        self.addTab(scroll, section)
        return grid

    def _editor(self, draft: Draft[Any], keys: Keys) -> QWidget:
        line = QLineEdit()
        widget: QWidget = line
        if choices := draft.choices(keys):
            widget = box = QComboBox()
            box.addItems(choices)
            box.setLineEdit(line)
            box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        line.setPlaceholderText(draft.default(keys))
        line.textChanged.connect(partial(self._change, keys))
        widget.setMinimumWidth(190)
        self.editors[keys], self._loading = line, True
        return widget

    def _change(self, keys: Keys, text: str) -> None:
        if not self._loading:
            self.draft.set(keys, text)
            for other in (other for other in self.editors if other[-1] == "driver"):
                self.editors[other].setPlaceholderText(self.draft.default(other))
            self.edited.emit()
