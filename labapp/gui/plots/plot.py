"""A plot with its legend and its tools: a readout, cursors, either kind of axis, and export."""

from html import escape
from typing import Any, TypeVar

import numpy as np
from PyQt6.QtCore import QEvent, QPointF, Qt
from PyQt6.QtGui import QCursor, QImage, QPalette
from PyQt6.QtWidgets import QLabel, QSizePolicy, QToolButton, QWidget

from labapp.errors import LabError
from labapp.gui.context import Context
from labapp.gui.plots import export
from labapp.gui.plots.canvas import Canvas
from labapp.gui.plots.drawing import drawing
from labapp.gui.plots.legend import legend_entries
from labapp.gui.plots.marks import Handle
from labapp.gui.plots.menu import tools_menu
from labapp.gui.plots.readout import Pair, cursor_words, pointer_words
from labapp.gui.plots.scale import Scale
from labapp.gui.plots.series import Series, Zoomable
from labapp.gui.threads import Signal
from labapp.gui.widgets import column, label, row
from labapp.report.colours import GREY
from labapp.report.tables.spreadsheet import Columns

S = TypeVar("S", bound=Series)
HELP = (
    "Cursors, axes, copy and save; a right click does the same. Drag the plot to pan and scroll to "
    "zoom, or an axis for that one alone. A double click shows everything, and a click on the "
    "legend hides a series."
)


class Plot(QWidget):
    """An axis's label carries its unit, in brackets."""

    view_changed = Signal()  # its range, its scales, or which series are hidden

    def __init__(self, context: Context, x: str, y: str, *, log_y: bool = False) -> None:
        super().__init__()
        self._context, self._title = context, ""
        self.scales = (Scale(x), Scale(y, log_y))
        self.series: list[Series] = []
        self.hidden: set[str] = set()
        self.simulated: bool | None = None  # whether its data are; None follows the rig
        self.pictured: QWidget = self  # what a copy of the picture shows
        self.has_legend = True
        self._pointer: QPointF | None = None

        self.canvas = Canvas()
        self.view = self.canvas.plotItem.vb
        self.legend = QLabel()
        self.legend.setTextFormat(Qt.TextFormat.RichText)
        self.legend.setWordWrap(True)
        policy = self.legend.sizePolicy()
        policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)
        self.legend.setSizePolicy(policy)
        self.legend.setContentsMargins(6, 0, 0, 0)
        self.legend.linkActivated.connect(lambda place: self.toggle(self.series[int(place)].name))
        self.tools = QToolButton()
        self.tools.setText("☰")
        self.tools.setAutoRaise(True)
        self.tools.setFixedSize(22, 18)
        self.tools.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.tools.setToolTip(f"<p>{HELP}</p>")
        self.tools.clicked.connect(self._open_menu)
        self.readout = label()
        self.readout.setParent(self.canvas)
        self.readout.setAutoFillBackground(True)
        self.readout.setContentsMargins(4, 1, 4, 1)
        self.readout.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.readout.hide()
        top = row(self.legend, self.tools)
        top.setStretch(0, 1)
        layout = column(top, self.canvas, stretch=self.canvas)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        self.setLayout(layout)
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self.setAutoFillBackground(True)
        self.readout.setBackgroundRole(QPalette.ColorRole.Window)

        self.cursors = [self.add(Handle(GREY)) for _ in range(2)]
        for cursor in self.cursors:
            cursor.on_drag = self._read_out
        self.view.sigXRangeChanged.connect(self._follow_view)
        self.view.sigResized.connect(self._follow_view)
        self.canvas.scene().sigMouseMoved.connect(self._point_at)
        self.canvas.scene().sigMouseClicked.connect(self._clicked)
        self.canvas.axis(1).setLogMode(log_y)
        self.name_axes(x, y)
        self.restyle()

    @property
    def shown(self) -> list[Series]:
        return [one for one in self.series if not one.is_empty and not self._is_hidden(one)]

    def add(self, series: S) -> S:
        series.scales, series.on_change = self.scales, self._changed
        self.series.append(series)
        for item in series.items:
            item.setVisible(not self._is_hidden(series))
            self.view.addItem(item, ignoreBounds=item in series.off_scale)
        series.draw()
        return series

    def remove(self, many: list[Any]) -> None:
        for series in many:
            self.series.remove(series)
            for item in series.items:
                self.view.removeItem(item)
        self._write_legend()

    def clear(self) -> None:
        """Empty every series and forget the range, so that nothing of the last data is left."""
        for series in self.series:
            series.clear()
        self.set_title("")
        self.view.setRange(xRange=(0, 1), yRange=(0, 1))
        self.view.enableAutoRange()

    def set_title(self, text: str) -> None:
        self._title = text
        self._write_legend()

    def name_axes(self, x: str, y: str) -> None:
        for which, (scale, text) in enumerate(zip(self.scales, (x, y), strict=True)):
            scale.label = text
            self.canvas.axis(which).setLabel(escape(text) or None)
            self.canvas.axis(which).resizeEvent()  # which centres it

    def range_of(self, which: int) -> Pair:
        low, high = self.scales[which].value(self.view.viewRange()[which])
        return float(low), float(high)

    def set_range(self, which: int, low: float, high: float) -> None:
        """An axis that cannot show that range shows everything."""
        places = self.scales[which].placed([low, high])
        if np.isfinite(places).all():
            self.view.setRange(**{("xRange", "yRange")[which]: places.tolist()}, padding=0)
        else:
            self.view.enableAutoRange(axis=which)

    def show_everything(self) -> None:
        self.view.enableAutoRange()
        self._follow_view()

    def set_log(self, which: int, log: bool) -> None:
        if self.scales[which].log == log:
            return
        ends, automatic = self.range_of(which), self.view.autoRangeEnabled()[which]
        self.scales[which].log = log
        self.canvas.axis(which).setLogMode(log)
        self.set_range(which, *ends)
        if automatic:
            self.view.enableAutoRange(axis=which)
        for series in self.series:
            series.draw()
        self.view_changed.emit()

    def toggle(self, name: str) -> None:
        self.hide_series(self.hidden ^ {name})

    def hide_series(self, names: set[str]) -> None:
        if names == self.hidden:
            return
        self.hidden = names
        for series in self.series:
            if any(series.names):
                for item in series.items:
                    item.setVisible(not self._is_hidden(series))
        self.view.updateAutoRange()
        self._write_legend()
        self._read_out()
        self.view_changed.emit()

    def show_cursors(self, wanted: bool) -> None:
        low, high = self.view.viewRange()[0]
        for cursor, share in zip(self.cursors, (1 / 3, 2 / 3), strict=True):
            if wanted:
                cursor.move_to(float(self.scales[0].value(low + share * (high - low))))
            else:
                cursor.clear()
        self._read_out()

    def picture(self) -> QImage:
        return export.picture_of(self.pictured, self._is_simulated())

    def columns(self) -> Columns:
        columns = [entry for series in self.shown for entry in series.columns()]
        if not columns:
            raise LabError("This plot shows no data.")
        return columns + ([(export.SIMULATED, [])] if self._is_simulated() else [])

    def restyle(self) -> None:
        self.canvas.restyle()
        for series in self.series:
            series.restyle()
        self._write_legend()

    def pointer_words(self, place: Pair) -> str:
        return pointer_words(self.scales, self.view.viewPixelSize(), self.shown, place)

    def changeEvent(self, event: QEvent | None) -> None:
        if event.type() == QEvent.Type.PaletteChange and "cursors" in self.__dict__:
            self.restyle()
        super().changeEvent(event)

    def leaveEvent(self, event: QEvent | None) -> None:
        self._point_at(None)

    def _is_hidden(self, series: Series) -> bool:
        return not self.hidden.isdisjoint(series.names)

    def _is_simulated(self) -> bool:
        return self._context.session.simulated if self.simulated is None else self.simulated

    def _changed(self, series: Series) -> None:
        self._write_legend()
        if self.readout.isVisible():
            self._read_out()

    def _write_legend(self) -> None:
        if not self.has_legend:
            return
        entries = [f"<b>{escape(self._title)}</b>"] if self._title else []
        self.legend.setText(" &nbsp; ".join(entries + legend_entries(self.series, self.hidden)))

    @drawing
    def _follow_view(self, *_: Any) -> None:
        for series in self.series:
            if isinstance(series, Zoomable):
                series.draw()
        self.view_changed.emit()

    def _point_at(self, scene_place: QPointF | None) -> None:
        inside = scene_place is not None and self.view.sceneBoundingRect().contains(scene_place)
        self._pointer = scene_place if inside else None
        self._read_out()

    @drawing
    def _read_out(self) -> None:
        lines, area = [], self.view.sceneBoundingRect().toRect()
        if not any(cursor.is_empty for cursor in self.cursors):
            ends = (self.cursors[0].at, self.cursors[1].at)
            lines.append(cursor_words(self.scales, self.view.viewPixelSize(), self.shown, ends))
        if self._pointer is not None:
            place = self.view.mapSceneToView(self._pointer)
            lines.append(self.pointer_words((place.x(), place.y())))
        self.readout.setText("\n".join(lines))
        self.readout.adjustSize()
        # In the corner away from the pointer, so that it hides nothing that is being looked at.
        on_the_right = self._pointer is not None and self._pointer.x() > area.center().x()
        left = area.left() if on_the_right else area.right() - self.readout.width()
        self.readout.move(max(min(left, self.width() - self.readout.width()), 0), area.top())
        self.readout.setVisible(bool(lines))

    def _clicked(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.RightButton:
            self._open_menu()
        elif event.double():
            self.show_everything()

    def _open_menu(self) -> None:
        menu = tools_menu(self, self._context)
        menu.aboutToHide.connect(menu.deleteLater)
        menu.popup(QCursor.pos())
