"""A record's samples at any zoom, with the fit's range to drag."""

from functools import partial

import numpy as np

from labapp.gui.context import Context
from labapp.gui.plots.marks import Handle, Shade
from labapp.gui.plots.plot import Plot
from labapp.gui.plots.series import Zoomable
from labapp.gui.threads import Signal
from labapp.pipeline.record import Record
from labapp.report.colours import BLUE, COLOURS, GREEN, GREY, ORANGE, PINK, RED

CHANNEL_COLOURS = (BLUE, ORANGE, GREEN, PINK, RED, COLOURS[5])
SEE_THROUGH = 0.7  # the opacity of later channels, which would hide the first


class TracePlot(Plot):
    range_dragged = Signal(int, float)  # which end, 0 or 1, and to where

    def __init__(self, context: Context) -> None:
        super().__init__(context, "", "")
        self.view.along_x = True
        self.record: Record | None = None
        self.channels: list[Zoomable] = []
        self.handles = [self.add(Handle(GREEN)), self.add(Handle(GREEN))]
        for end, handle in enumerate(self.handles):
            handle.on_drag = self._shade
            handle.on_drop = partial(self._dropped, end)
        self._unfitted = self.add(Shade(GREY, "not fitted"))
        self._disturbed = self.add(Shade(RED, "disturbed, and left out"))

    def show_record(self, record: Record | None) -> None:
        self.record = record
        self.remove(self.channels)
        self.clear()
        self.channels = []
        self.name_axes(
            *((time_label(record), f"Signal ({unit_of(record)})") if record else ("", ""))
        )
        if record:
            self.simulated = record.simulated
            for colour, (name, outline) in zip(
                CHANNEL_COLOURS, record.channels.items(), strict=False
            ):
                self.channels.append(self.add(Zoomable(colour, name)))
                self.channels[-1].curve.setOpacity(SEE_THROUGH if len(self.channels) > 1 else 1)
                self.channels[-1].show(outline)

    def show_range(
        self, start_s: float, stop_s: float, disturbed: list[tuple[float, float]]
    ) -> None:
        for handle, at in zip(self.handles, (start_s, stop_s), strict=True):
            handle.move_to(at)
        self._disturbed.show(disturbed)
        self._shade()

    def _shade(self) -> None:
        first, (start, stop) = self.record.first, (handle.at for handle in self.handles)
        spans = [(first.first_x, start), (stop, first.last_x)]
        self._unfitted.show([(low, high) for low, high in spans if high - low > first.step])

    def _dropped(self, end: int) -> None:
        """To the digits that a pixel tells apart, and within the free decay."""
        low, high = self.range_of(0)
        digits = 3 - int(np.floor(np.log10(high - low)))
        at = round(float(np.clip(self.handles[end].at, 0, self.record.first.last_x)), digits)
        self.range_dragged.emit(end, at)


def time_label(record: Record) -> str:
    if record.run is None:
        return "Sample number"
    return "Time from the switch-off (s)" if record.run.info.drive_end_sample else "Time (s)"


def frequency_label(record: Record) -> str:
    return "Frequency (Hz)" if record.run else "Frequency (cycles a sample)"


def unit_of(record: Record) -> str:
    return "V" if record.run and record.run.info.kind != "imported" else "file's units"
