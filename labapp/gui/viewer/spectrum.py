"""The whole spectrum of the fit's range, with its peaks told apart."""

from labapp.gui.context import Context
from labapp.gui.plots.marks import Marks
from labapp.gui.plots.plot import Plot
from labapp.gui.plots.series import Zoomable
from labapp.gui.viewer.trace import CHANNEL_COLOURS, frequency_label, unit_of
from labapp.pipeline.outline import Outline
from labapp.pipeline.peaks import Peaks
from labapp.pipeline.record import Record
from labapp.report.colours import GREEN, PINK, RED


class SpectrumPlot(Plot):
    def __init__(self, context: Context) -> None:
        super().__init__(context, "", "", log_y=True)
        self.view.along_x = True
        self.channels: list[Zoomable] = []
        self.modes = self.add(Marks(GREEN, "modes"))
        self.lines = self.add(Marks(PINK, "steady lines", "dashed", row=1))
        self.others = self.add(Marks(RED, "other peaks", "dotted", row=2))

    def show_spectra(
        self, record: Record | None, spectra: dict[str, Outline], peaks: Peaks
    ) -> None:
        """The range stays, so that one peak can be watched through several refits."""
        self.remove(self.channels)
        self.channels = []
        if record is None:
            self.clear()
            return self.name_axes("", "")
        self.simulated = record.simulated
        self.name_axes(frequency_label(record), f"Amplitude ({unit_of(record)})")
        for colour, (name, outline) in zip(CHANNEL_COLOURS, spectra.items(), strict=False):
            self.channels.append(self.add(Zoomable(colour, name, tops=True)))
            self.channels[-1].show(outline)
        self.modes.show(list(peaks.modes_hz.values()), [str(mode) for mode in peaks.modes_hz])
        self.lines.show(peaks.lines_hz, ["line"] * len(peaks.lines_hz))
        self.others.show(peaks.others_hz, ["other"] * len(peaks.others_hz))
