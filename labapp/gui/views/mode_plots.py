"""One mode of a fitted run: its envelope, its spectrum and its pitch, each over its model."""

import numpy as np

from analysis import Mode, Trace
from labapp.gui.context import Context
from labapp.gui.plots.drawing import drawing
from labapp.gui.plots.marks import Shade
from labapp.gui.plots.plot import Plot
from labapp.gui.plots.series import Dots, Line
from labapp.pipeline.run_fit import RunFit
from labapp.report.colours import BLUE, GREEN, GREY, ORANGE, RED
from labapp.report.findings import one_run as findings
from labapp.report.numbers import amplitude_unit

MODEL_PX = 3  # wide enough to show beneath the data
FADED = 0.3  # of the noise, where the fitted line is broken off


class ModePlot(Plot):
    needs_phase = True

    def __init__(self, context: Context, x: str, y: str, log_y: bool) -> None:
        super().__init__(context, x, y, log_y=log_y)
        self._labels = (x, y)

    @drawing
    def show_mode(self, result: RunFit | None, mode: Mode | None) -> None:
        self.clear()
        self.name_axes(*self._labels)
        if result and mode and mode.trace:
            self.simulated = result.info.simulated
            self.set_title(f"Mode {mode.mode}")
            if result.info.envelope and self.needs_phase:
                return self.set_title("An envelope has no phase")
            self._draw(result, mode.trace)

    def _draw(self, result: RunFit, trace: Trace) -> None:
        raise NotImplementedError

    def _name_amplitude(self, result: RunFit) -> float:
        """Returns the factor to its unit."""
        factor, unit = amplitude_unit(result.unit)
        self.name_axes(self._labels[0], f"Amplitude ({unit})")
        return factor


class EnvelopePlot(ModePlot):
    needs_phase = False

    def __init__(self, context: Context) -> None:
        super().__init__(context, "Time (s)", "Amplitude (µm)", log_y=True)
        self.measured = self.add(Dots(BLUE, "measured", size=3))
        self.fitted = self.add(Line(RED, "fit", model=True, width=MODEL_PX))
        self._noise = Line(GREY, "noise", style="dashed", model=True)
        self._noise.off_scale = self._noise.items
        self.add(self._noise)
        self.left_out = self.add(Shade(ORANGE, "left out"))

    def _draw(self, result: RunFit, trace: Trace) -> None:
        assert trace.kept is not None and trace.fitted_envelope is not None
        factor, times = self._name_amplitude(result), result.start_s + trace.times_s
        shown = trace.kept & (trace.fitted_envelope > FADED * trace.noise)
        self.measured.set(times[trace.kept], factor * trace.envelope[trace.kept])
        self.fitted.set(times, np.where(shown, factor * trace.fitted_envelope, np.nan))
        if trace.noise:
            self._noise.set(times[trace.kept][[0, -1]], [factor * trace.noise] * 2)
        self.left_out.show(findings.disturbed_spans(result))


class BandPlot(ModePlot):
    def __init__(self, context: Context) -> None:
        super().__init__(context, "Frequency (Hz)", "Amplitude (µm)", log_y=True)
        self._curves = [
            self.add(Line(BLUE, "data")),
            self.add(Line(ORANGE, "model", model=True, width=MODEL_PX)),
            self.add(Line(GREEN, "residual")),
        ]

    def _draw(self, result: RunFit, trace: Trace) -> None:
        factor, (frequencies, *heights) = self._name_amplitude(result), trace.spectra()
        for curve, height in zip(self._curves, heights, strict=True):
            curve.set(frequencies, factor * height)


class PitchPlot(ModePlot):
    def __init__(self, context: Context) -> None:
        super().__init__(context, "Time (s)", "Pitch change (mHz)", log_y=False)
        self.measured = self.add(Dots(BLUE, "measured", size=3))
        self.fitted = self.add(Line(RED, "fit", model=True, width=MODEL_PX))
        self._left_out = self.add(Shade(ORANGE, "left out"))

    def _draw(self, result: RunFit, trace: Trace) -> None:
        t, *changes = findings.pitch_change_hz(trace)
        for curve, change in zip((self.measured, self.fitted), changes, strict=True):
            known = np.isfinite(change)
            curve.set(result.start_s + t[known], 1e3 * change[known])
        self._left_out.show(findings.disturbed_spans(result))
