"""A table of text that wraps where it would be clipped, and copies into a spreadsheet."""

import re
from collections.abc import Callable, Sequence

import numpy as np
from PyQt6.QtCore import QEvent, QItemSelection, Qt
from PyQt6.QtGui import (
    QContextMenuEvent,
    QKeyEvent,
    QKeySequence,
    QResizeEvent,
    QStandardItem,
    QStandardItemModel,
)
from PyQt6.QtWidgets import QApplication, QHeaderView, QMenu, QTableView

from labapp.gui.columns import Need, column_widths
from labapp.gui.theme import legible
from labapp.gui.threads import Signal
from labapp.gui.widgets import decimal_point, tooltip
from labapp.report.tables.spreadsheet import table_text

Rows = Sequence[Sequence[str]]
MEASURED_ROWS = 300  # spread over the table, to find how wide each column would like to be
LONGEST_CELLS = 5  # by their characters. One of them is the widest in pixels
SIDES_PX, SORT_ARROW_PX, BETWEEN_ROWS_PX = 9, 14, 4
BREAK = "\N{ZERO WIDTH SPACE}"
LONGEST_WORD = 14  # characters, after which a line may be broken anywhere


class Table(QTableView):
    """Whole rows are chosen, and nothing is edited. Ctrl+C copies them with the headings.

    Qt is given a row only when it comes into view. So thousands cost nothing, and painting never
    calls Python, where it would wait for the threads that fit.
    """

    chosen_changed = Signal()

    def __init__(self, headings: Sequence[str] = ()) -> None:
        super().__init__()
        self.headings: Sequence[str] = headings
        self.rows: Rows = []
        self._model = QStandardItemModel(self)
        self._needs: list[Need] = []
        self.setModel(self._model)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setEditTriggers(self.EditTrigger.NoEditTriggers)
        self.setAlternatingRowColors(True)
        self.setTabKeyNavigation(False)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(self.fontMetrics().height() + 5)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        header = self.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        header.setMinimumSectionSize(1)
        header.setHighlightSections(False)
        wrap = Qt.AlignmentFlag(Qt.TextFlag.TextWordWrap.value)
        header.setDefaultAlignment(
            Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter | wrap
        )
        self.verticalScrollBar().valueChanged.connect(self._fit_rows)
        self.selectionModel().selectionChanged.connect(self.chosen_changed)
        self.fill([])

    @property
    def current(self) -> int:
        """The first row that is chosen, or -1."""
        return min((span.top() for span in self.selectionModel().selection()), default=-1)

    def chosen(self) -> list[int]:
        spans = self.selectionModel().selection()
        return sorted({k for span in spans for k in range(span.top(), span.bottom() + 1)})

    def choose(self, *rows: int) -> None:
        selection, model, how = QItemSelection(), self._model, self.selectionModel().SelectionFlag
        rows = tuple(row for row in rows if 0 <= row < len(self.rows))
        for run in np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1) if rows else ():
            selection.select(model.index(run[0], 0), model.index(run[-1], len(self.headings) - 1))
        if len(rows) == 1:
            self.selectionModel().setCurrentIndex(model.index(rows[0], 0), how.NoUpdate)
        self.selectionModel().select(selection, how.ClearAndSelect)

    def show_row(self, row: int) -> None:
        for _ in range(2):  # the rows find their heights only once they are in view
            self.scrollTo(self._model.index(row, 0))

    def fill(
        self,
        rows: Rows,
        headings: Sequence[str] = (),
        colour: Callable[[int], str | None] = lambda row: None,
        about: Callable[[int], str] = lambda row: "",
    ) -> None:
        """The same rows stay chosen and in view. `colour` and `about` are by the row's place."""
        model, chosen, scrolled = self._model, self.chosen(), self.verticalScrollBar().value()
        self.blockSignals(True)  # the choice is lost only for a moment
        self.rows, self.headings = [], headings or self.headings
        model.setRowCount(0)
        model.setColumnCount(len(self.headings))
        model.setHorizontalHeaderLabels(self.headings)
        model.setRowCount(len(rows))
        self.rows, self._colour, self._about = rows, colour, about
        self.choose(*chosen)
        self.blockSignals(False)
        self._measure()
        self.updateGeometries()
        self.verticalScrollBar().setValue(scrolled)
        self._fit_columns()

    def copy(self) -> None:
        rows = [self.rows[k] for k in self.chosen()] or self.rows
        QApplication.clipboard().setText(table_text(self.headings, rows, decimal_point()))

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        else:
            super().keyPressEvent(event)

    def contextMenuEvent(self, event: QContextMenuEvent | None) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction("Copy for a spreadsheet\tCtrl+C", self.copy)
        menu.addAction("Select all\tCtrl+A", self.selectAll)
        menu.popup(event.globalPos())

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._fit_columns()

    def changeEvent(self, event: QEvent | None) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange and "_colour" in self.__dict__:
            self.fill(self.rows, colour=self._colour, about=self._about)

    def _measure(self) -> None:
        rows, width = self.rows, self.fontMetrics().horizontalAdvance
        some = [rows[k] for k in range(0, len(rows), len(rows) // MEASURED_ROWS + 1)]
        arrow = SORT_ARROW_PX if self.horizontalHeader().isSortIndicatorShown() else 0
        self._needs = []
        for heading, *cells in zip(self.headings, *some, strict=True):
            longest = sorted(set(cells), key=len)[-LONGEST_CELLS:]
            words = [word for cell in longest for word in re.split(f"[ {BREAK}]", _breakable(cell))]
            halves = [heading.rpartition(" ")[k] for k in (0, 2)]
            self._needs.append(
                Need(
                    word=SIDES_PX + max([*map(width, words), *map(width, halves)]),
                    cell=SIDES_PX + max(map(width, longest), default=0),
                    heading=SIDES_PX + width(heading) + arrow,
                    has_errors=any(" ± " in cell for cell in longest),
                )
            )

    def _fit_columns(self) -> None:
        widths = column_widths(self._needs, self.viewport().width())
        for k, width in enumerate(widths):
            self.setColumnWidth(k, width)
        cramped = any(width < need.heading for width, need in zip(widths, self._needs, strict=True))
        lines = 2 if cramped or self.horizontalHeader().isSortIndicatorShown() else 1
        self.horizontalHeader().setFixedHeight(lines * self.fontMetrics().lineSpacing() + 8)
        self._fit_rows()

    def _fit_rows(self) -> None:
        """Those in view."""
        row, room = max(self.rowAt(0), 0), self.viewport().height()
        while row < len(self.rows) and room > 0:
            if self._model.item(row) is None:
                self._hand_over(row)
            self.setRowHeight(row, self.sizeHintForRow(row) + BETWEEN_ROWS_PX)
            room, row = room - self.rowHeight(row), row + 1

    def _hand_over(self, row: int) -> None:
        colour, about = self._colour(row), tooltip(self._about(row))
        for k, cell in enumerate(self.rows[row]):
            item = QStandardItem(_breakable(cell))
            item.setToolTip(about)
            if colour:
                item.setForeground(legible(colour))
            self._model.setItem(row, k, item)


def _breakable(cell: str) -> str:
    """A value may be parted from its error, and a long name after each underscore."""
    cell = cell.replace("± ", "±\N{NO-BREAK SPACE}")
    cell = re.sub(
        rf"\S{{{LONGEST_WORD + 4},}}", lambda name: name[0].replace("_", f"_{BREAK}"), cell
    )
    return re.sub(rf"[^\s{BREAK}]{{{LONGEST_WORD}}}(?=[^\s{BREAK}]{{4}})", rf"\g<0>{BREAK}", cell)
