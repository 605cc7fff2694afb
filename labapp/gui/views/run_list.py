"""A campaign's runs as a list that can be sorted and filtered."""

from typing import Any

from PyQt6.QtCore import QAbstractTableModel, QItemSelectionModel, QModelIndex, Qt
from PyQt6.QtWidgets import QApplication, QTableView

from labapp.gui.widgets import as_list, tooltip
from labapp.report.overview import HEADINGS, Row

Role = Qt.ItemDataRole
TOP = QModelIndex()


class _Model(QAbstractTableModel):
    """Sorted and filtered in Python, since Qt's own way asks for every cell many times over."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[Row] = []

    def rowCount(self, parent: QModelIndex = TOP) -> int:
        return len(self.rows)

    def columnCount(self, parent: QModelIndex = TOP) -> int:
        return len(HEADINGS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        wanted = role == Role.DisplayRole and orientation == Qt.Orientation.Horizontal
        return HEADINGS[section] if wanted else None

    def data(self, index: QModelIndex, role: int = 0) -> Any:
        row = self.rows[index.row()]
        if role == Role.DisplayRole:
            return row.cells[index.column()]
        if role == Role.ToolTipRole:
            return tooltip(f"{row.name}: {row.cells[-2]}")
        if role == Role.ForegroundRole and row.left_out:
            return QApplication.palette().placeholderText()
        return None


class RunList(QTableView):
    def __init__(self) -> None:
        super().__init__()
        self._model, self._filter = _Model(), ""
        self._all: list[Row] = []
        self.setModel(self._model)
        as_list(self)
        header = self.horizontalHeader()
        header.setSortIndicatorShown(True)
        header.setSortIndicator(HEADINGS.index("file"), Qt.SortOrder.AscendingOrder)
        header.sortIndicatorChanged.connect(self._arrange)

    @property
    def rows(self) -> list[Row]:
        """Those that are shown, in their order."""
        return self._model.rows

    def chosen(self) -> list[str]:
        spans = self.selectionModel().selection()
        return [self.rows[k].name for span in spans for k in range(span.top(), span.bottom() + 1)]

    def choose(self, name: str) -> None:
        for k, row in enumerate(self.rows):
            if row.name == name:
                self.selectRow(k)

    def show_rows(self, rows: list[Row]) -> None:
        few, self._all = len(self._all) < 10, rows
        self._arrange()
        if few:
            self.resizeColumnsToContents()
            self.setColumnWidth(HEADINGS.index("remarks"), 150)
            self.setColumnWidth(0, 62)
            self.setColumnWidth(1, 56)

    def set_filter(self, text: str) -> None:
        self._filter = text
        self._arrange()

    def _arrange(self) -> None:
        header, words = self.horizontalHeader(), self._filter.casefold().split()
        chosen, scrolled = set(self.chosen()), self.verticalScrollBar().value()
        rows = [row for row in self._all if all(_matches(row, word) for word in words)]
        place = header.sortIndicatorSection()
        descending = header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder
        rows.sort(key=lambda row: row.keys[place], reverse=descending)
        self._model.beginResetModel()
        self._model.rows = rows
        self._model.endResetModel()
        how = QItemSelectionModel.SelectionFlag
        for k in [k for k, row in enumerate(rows) if row.name in chosen][:200]:
            self.selectionModel().select(self._model.index(k, 0), how.Select | how.Rows)
        self.verticalScrollBar().setValue(scrolled)


def _matches(row: Row, word: str) -> bool:
    """A plain number is a mode. Anything else is looked for in the name and the remarks."""
    if word.isdecimal() and len(word) < 4:
        return row.cells[1] == word
    return word in f"{row.name} {row.cells[-2]}".casefold()
