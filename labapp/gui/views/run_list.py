"""A campaign's eigenvalues as a list that can be sorted."""

from PyQt6.QtCore import Qt

from labapp.gui.tables import Table
from labapp.report.colours import GREY
from labapp.report.tables.rows import HEADINGS, Row


class RunList(Table):
    """Sorted in Python, since Qt's own way asks for every cell many times over."""

    def __init__(self) -> None:
        super().__init__(HEADINGS)
        self.shown: list[Row] = []
        header = self.horizontalHeader()
        header.setSortIndicatorShown(True)
        header.setSortIndicator(HEADINGS.index("file"), Qt.SortOrder.AscendingOrder)
        header.sortIndicatorChanged.connect(lambda *_: self.show_rows(self.shown))
        self.fill([])

    def chosen_rows(self) -> list[Row]:
        return [self.shown[place] for place in self.chosen()]

    def choose_rows(self, wanted: set[tuple[str, int | None]]) -> None:
        """By file and mode."""
        self.choose(*(k for k, row in enumerate(self.shown) if (row.name, row.mode) in wanted))

    def show_rows(self, rows: list[Row]) -> None:
        header, chosen = self.horizontalHeader(), {(r.name, r.mode) for r in self.chosen_rows()}
        place, order = header.sortIndicatorSection(), header.sortIndicatorOrder()
        self.choose()
        self.shown = shown = sorted(
            rows, key=lambda row: row.keys[place], reverse=order == Qt.SortOrder.DescendingOrder
        )
        self.fill(
            [row.cells for row in shown],
            colour=lambda k: GREY if shown[k].left_out else None,
            about=lambda k: shown[k].about,
        )
        self.choose_rows(chosen)
