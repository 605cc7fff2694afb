"""How a record's spectrum changes with time. It is worked out afresh for each zoom."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF, QTimer
from PyQt6.QtGui import QShowEvent

from analysis.arrays import Floats
from labapp.gui.context import Context
from labapp.gui.plots.canvas import restyle_axis
from labapp.gui.plots.drawing import drawing
from labapp.gui.plots.plot import Plot
from labapp.gui.plots.readout import Pair
from labapp.gui.plots.series import NONE, Series
from labapp.gui.viewer.trace import frequency_label, time_label, unit_of
from labapp.pipeline.record import Record
from labapp.report.colours import GREEN
from labapp.report.tables.spreadsheet import Columns

COLUMNS, BANDS = 240, 300
REST_MS = 120  # of the view, before it is worked out again
DEEPEST_DB = 80.0  # below the highest, where a record made without noise would have no floor


class Image(Series):
    glyph, is_data = "▦", False

    def __init__(self) -> None:
        super().__init__(GREEN, "amplitude")
        self.decibels: Floats = np.zeros((0, 0))
        self.image = pg.ImageItem(axisOrder="col-major")
        self.items = [self.image]

    def draw(self) -> None:
        """`x` and `y` are the edges of its columns and bands."""
        x, y = self.scales[0].placed(self.x), self.scales[1].placed(self.y)
        if self.is_empty or not np.isfinite([*x, *y]).all():
            return self.image.clear()
        self.image.setImage(self.decibels, autoLevels=False)
        self.image.setRect(QRectF(x[0], y[0], x[-1] - x[0], y[-1] - y[0]))

    def places(self) -> tuple[Floats, Floats]:
        return NONE, NONE

    def at(self, x: float, y: float) -> float:
        column, band = np.searchsorted(self.x, x) - 1, np.searchsorted(self.y, y) - 1
        inside = 0 <= column < len(self.x) - 1 and 0 <= band < len(self.y) - 1
        return float(self.decibels[column, band]) if inside else np.nan

    def columns(self) -> Columns:
        x, y = np.meshgrid(_middles(self.x), _middles(self.y), indexing="ij")
        labels = (self.scales[0].label, self.scales[1].label, "Amplitude (dB)")
        return list(zip(labels, (x.ravel(), y.ravel(), self.decibels.ravel()), strict=True))


class SpectrogramPlot(Plot):
    def __init__(self, context: Context) -> None:
        super().__init__(context, "", "")
        self._worker = context.new_worker()
        self.record: Record | None = None
        self.image = self.add(Image())
        self._bar = pg.ColorBarItem(
            colorMap="viridis", interactive=False, width=12, colorMapMenu=False
        )
        self._bar.setImageItem(self.image.image, insert_in=self.canvas.plotItem)
        self.restyle()
        self._rest = QTimer(self)
        self._rest.setSingleShot(True)
        self._rest.timeout.connect(self._work_out)
        self.view.sigRangeChanged.connect(lambda *_: self._rest.start(REST_MS))
        self.view_changed.connect(lambda: self._rest.start(REST_MS))
        self.canvas.hideButtons()

    def show_record(self, record: Record | None, top: float | None = None) -> None:
        """`top` is the highest frequency to show at first."""
        self.record = record
        self._worker.outdate()
        self.clear()
        self.name_axes(*((time_label(record), frequency_label(record)) if record else ("", "")))
        self._bar.setVisible(record is not None)
        if record:
            self.simulated = record.simulated
            self._bar.axis.setLabel(f"dB re 1 {unit_of(record)}")
            self.show_everything(top)

    def show_everything(self, top: float | None = None) -> None:
        if self.record:
            first = self.record.first
            span = first.last_x - first.first_x + first.step
            self.set_range(
                0, first.step if self.scales[0].log else first.first_x, first.first_x + span
            )
            self.set_range(1, 1 / span if self.scales[1].log else 0, top or 0.5 / first.step)

    def set_log(self, which: int, log: bool) -> None:
        self.image.clear()
        super().set_log(which, log)
        if any(self.view.autoRangeEnabled()):  # the range that it had cannot be shown so
            self.show_everything()

    def restyle(self) -> None:
        super().restyle()
        if "_bar" in self.__dict__:
            restyle_axis(self._bar.axis)

    def pointer_words(self, place: Pair) -> str:
        decibels = self.image.at(
            *(float(s.value(at)) for s, at in zip(self.scales, place, strict=True))
        )
        return super().pointer_words(place) + (
            "" if np.isnan(decibels) else f",  {decibels:.1f} dB"
        )

    def showEvent(self, event: QShowEvent | None) -> None:
        self._rest.start(0)

    def _work_out(self) -> None:
        def work() -> Floats:
            assert record is not None
            amplitudes = record.spectrogram(_middles(x), y)
            return 20 * np.log10(np.maximum(amplitudes, np.finfo(float).tiny))

        record, (x_view, y_view) = self.record, self.view.viewRange()
        x = self.scales[0].edges(x_view, COLUMNS)
        y = self.scales[1].edges(y_view, BANDS)
        is_drawn = np.array_equal(x, self.image.x) and np.array_equal(y, self.image.y)
        if record and self.isVisible() and not is_drawn:
            self._worker.run_newest(work, lambda decibels: self._show(x, y, decibels))

    @drawing
    def _show(self, x: Floats, y: Floats, decibels: Floats) -> None:
        known = decibels[np.isfinite(decibels)]
        if not len(known):
            return self.image.clear()
        floor = max(float(np.median(known)), known.max() - DEEPEST_DB)  # most of it is noise
        self.image.decibels = decibels
        self._bar.setLevels((floor, max(float(known.max()), floor + 1)))
        self.image.set(x, y)


def _middles(edges: Floats) -> Floats:
    return (edges[1:] + edges[:-1]) / 2
