"""Short ways to make the usual widgets. Text in them is always plain, never markup."""

from collections.abc import Callable, Iterable, Sequence
from html import escape

from PyQt6.QtCore import QLocale, Qt
from PyQt6.QtWidgets import (
    QAbstractItemView,
    QBoxLayout,
    QDoubleSpinBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QSplitter,
    QTableView,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

Item = QWidget | QLayout | str | None  # a string is a label, and None a stretch


def label(text: str = "", *, wrap: bool = False, bold: bool = False) -> QLabel:
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setWordWrap(wrap)
    font = made.font()
    font.setBold(bold)
    made.setFont(font)
    return made


def tooltip(text: str) -> str:
    return f"<p>{escape(text)}</p>" if text else ""


def button(text: str, tip: str, action: Callable[[], object], shortcut: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setToolTip(tooltip(f"{tip} ({shortcut})" if shortcut else tip))
    made.setShortcut(shortcut)
    made.setAutoDefault(False)
    # Or, when a click disables it, the focus would fall into the next box and select its text.
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.clicked.connect(lambda: action())
    return made


def number(
    value: float, low: float, high: float, unit: str, tip: str, decimals: int = 1
) -> QDoubleSpinBox:
    made = QDoubleSpinBox()
    made.setLocale(QLocale.c())
    made.setDecimals(decimals)
    made.setRange(low, high)
    made.setValue(value)
    made.setSuffix(f" {unit}" if unit else "")
    made.setToolTip(tooltip(tip))
    return made


def row(*items: Item) -> QBoxLayout:
    return _filled(QHBoxLayout(), items)


def column(*items: Item, stretch: QWidget | QLayout | None = None) -> QBoxLayout:
    """`stretch` is the item that takes the spare room."""
    layout = _filled(QVBoxLayout(), items)
    if stretch is not None:
        layout.setStretchFactor(stretch, 1)
    return layout


def panel(layout: QLayout) -> QWidget:
    made = QWidget()
    layout.setContentsMargins(0, 0, 0, 0)
    made.setLayout(layout)
    return made


def split(name: str, *parts: tuple[QWidget, int], vertical: bool = False) -> QSplitter:
    """Widgets with their shares of the room. The window remembers the shares by `name`."""
    made = QSplitter(Qt.Orientation.Vertical if vertical else Qt.Orientation.Horizontal)
    made.setObjectName(name)
    made.setChildrenCollapsible(False)
    for widget, _ in parts:
        made.addWidget(widget)
    made.setSizes([1000 * share for _, share in parts])
    return made


def as_list(table: QTableView) -> None:
    """Whole rows are chosen, and nothing is edited."""
    table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
    table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
    table.setAlternatingRowColors(True)
    table.setWordWrap(False)
    table.verticalHeader().hide()
    table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 6)
    table.horizontalHeader().setStretchLastSection(True)
    table.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
    table.horizontalHeader().setHighlightSections(False)
    table.horizontalHeader().setResizeContentsPrecision(30)


class TextTable(QTableWidget):
    def __init__(self, headings: Sequence[str] = ()) -> None:
        super().__init__()
        as_list(self)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.fill([], headings)

    def fill(self, rows: Iterable[Sequence[str]], headings: Sequence[str] = ()) -> None:
        if headings:
            self.setColumnCount(len(headings))
            self.setHorizontalHeaderLabels(headings)
        listed = list(rows)
        self.setRowCount(len(listed))
        for i, cells in enumerate(listed):
            for j, cell in enumerate(cells):
                if self.item(i, j) is None:
                    self.setItem(i, j, QTableWidgetItem(cell))
                else:
                    self.item(i, j).setText(cell)
        for j in range(self.columnCount() - 1):
            self.resizeColumnToContents(j)


def _filled(layout: QBoxLayout, items: Iterable[Item]) -> QBoxLayout:
    for item in items:
        if item is None:
            layout.addStretch()
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(label(item) if isinstance(item, str) else item)
    return layout
