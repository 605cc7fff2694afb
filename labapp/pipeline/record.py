"""Any run or recording as it was recorded, to be looked at whether or not it can be fitted."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from analysis.arrays import Floats
from labapp.errors import EXPECTED, LabError, describe
from labapp.pipeline.fitting import fit_as_it_suits
from labapp.pipeline.options import FitOptions
from labapp.pipeline.outline import Outline
from labapp.pipeline.peaks import Peaks, peaks_of
from labapp.pipeline.run_fit import RunFit
from labapp.pipeline.signal import taper
from labapp.pipeline.single import open_as_run
from labapp.storage.readers import is_run_file, read_columns
from labapp.storage.run import Run

MOST_CHANNELS = 6  # that can be told apart by their colours
FEWEST_SAMPLES = 16  # for a spectrum
SEGMENTS = 40  # of a spectrogram in its width, not counting their overlap
LONGEST_SEGMENT = 2**16


@dataclass(frozen=True, eq=False)
class Record:
    """Its clock is that of the fit's range. If it has no `run`, it counts samples instead."""

    path: Path
    channels: dict[str, Outline]
    run: Run | None
    why_no_run: str = ""
    read_with: object = None  # the options that shaped it; None if it must always be read again

    @property
    def first(self) -> Outline:
        return next(iter(self.channels.values()))

    @property
    def simulated(self) -> bool:
        return self.run is not None and self.run.info.simulated

    def serves(self, path: Path, options: FitOptions) -> bool:
        return (self.path, self.read_with) == (path, _reading(path, options))

    def fit(self, options: FitOptions) -> RunFit:
        if self.run is None:
            raise LabError(self.why_no_run)
        chosen_already = options.envelope or not is_run_file(self.path)
        return fit_as_it_suits(
            self.run, replace(options, channels=None) if chosen_already else options
        )

    def spectra(self, start: float, stop: float) -> dict[str, Outline]:
        """Each channel's amplitude in that stretch, at every frequency but zero."""
        span = self.first.span(start, stop)
        if len(span) < FEWEST_SAMPLES:
            return {}
        size = fft.prev_fast_len(len(span), real=True)
        window, step = taper(size).astype(self.first.values.dtype), 1 / (size * self.first.step)
        return {
            name: Outline(_amplitudes(one.values[span.start :][:size], window)[1:], step, step)
            for name, one in self.channels.items()
        }

    def spectrogram(self, times: Floats, edges: Floats) -> Floats:
        """(times, bands): the highest amplitude in each band between these rising frequencies, as
        the norm over the channels. It is NaN outside the record."""
        first, image = self.first, np.full((len(times), len(edges) - 1), np.nan)
        if len(first.values) < FEWEST_SAMPLES:
            return image
        shown = len(first.span(times[0], times[-1]))
        size = int(np.clip(shown // SEGMENTS, FEWEST_SAMPLES, LONGEST_SEGMENT))
        size = fft.prev_fast_len(size, real=True)
        window, bins = np.hanning(size).astype(np.float32), np.rint(edges * size * first.step)
        inside = (edges[1:] > 0) & (bins[:-1] <= size // 2)
        starts = np.clip(bins, 0, size // 2).astype(int)
        for column, time in zip(image, times, strict=True):
            if first.first_x <= time <= first.last_x:
                centre = round((time - first.first_x) / first.step)
                start = int(np.clip(centre - size // 2, 0, len(first.values) - size))
                segments = (one.values[start : start + size] for one in self.channels.values())
                norm = np.linalg.norm([_amplitudes(one, window) for one in segments], axis=0)
                column[inside] = np.maximum.reduceat(norm, starts)[:-1][inside]
        return image


@dataclass(frozen=True, eq=False, kw_only=True)
class Inspection:
    """A record with its fit, or with the reason that it has none."""

    record: Record
    options: FitOptions
    result: RunFit | None
    problem: str
    start_s: float  # of the fit, or else as it was asked for
    stop_s: float
    spectra: dict[str, Outline]  # of that range
    peaks: Peaks


def inspect(record: Record, options: FitOptions) -> Inspection:
    result, problem, (start_s, stop_s) = None, "", (0.0, record.first.last_x)
    try:
        result = record.fit(options)
        start_s, stop_s = result.start_s, result.stop_s
    except EXPECTED as error:
        problem = describe(error)
        if record.run and (options.start_s or 0) < stop_s:
            start_s, stop_s = options.start_s or 0.0, min(options.stop_s or stop_s, stop_s)
    spectra = record.spectra(start_s, stop_s)
    return Inspection(
        record=record,
        options=options,
        result=result,
        problem=problem,
        start_s=start_s,
        stop_s=stop_s,
        spectra=spectra,
        peaks=peaks_of(record.run.info, result, list(spectra.values())) if record.run else Peaks(),
    )


def open_record(path: Path, options: FitOptions) -> Record:
    """Raises only if no samples can be read at all."""
    whole = replace(options, start_s=None, stop_s=None)
    try:
        return _of_run(path, open_as_run(path, whole)[0], _reading(path, options))
    except LabError as error:
        problem = error
    if (options.start_s, options.stop_s) != (None, None):
        with suppress(LabError):  # a range can choose one side of a gap, or what a cut file has
            return _of_run(path, open_as_run(path, options)[0], None)
    try:
        samples = read_columns(path, options.channels, decibels=True)
    except LabError:
        raise problem from None
    if np.iscomplexobj(samples):
        samples = np.column_stack([samples.real, samples.imag])
    names = [f"column {number}" for number in range(1, samples.shape[1] + 1)]
    return Record(path, _outlines(names, samples.astype(float), 0.0, 1.0), None, str(problem))


def _reading(path: Path, options: FitOptions) -> object:
    if is_run_file(path) and not options.envelope:
        return (options.rate_hz,)
    return options.rate_hz, options.channels, options.series, options.envelope, options.scale


def _of_run(path: Path, run: Run, read_with: object) -> Record:
    info, values = run.info, run.volts(single=run.samples.dtype == np.int16)
    first_s = -info.drive_end_sample / info.rate_hz
    channels = _outlines(list(info.channels), values, first_s, 1 / info.rate_hz)
    return Record(path, channels, run, read_with=read_with)


def _outlines(
    names: list[str], values: NDArray[Any], first_x: float, step: float
) -> dict[str, Outline]:
    if not len(values):
        raise LabError("The record holds no samples.")
    return {
        name: Outline(np.where(np.isfinite(column), column, np.nan), first_x, step)
        for name, column in zip(names[:MOST_CHANNELS], values.T, strict=False)
    }


def _amplitudes(values: NDArray[Any], window: NDArray[Any]) -> NDArray[Any]:
    """A gap counts as the mean."""
    known = ~np.isnan(values)
    centred = np.where(known, values - values.sum(where=known) / max(int(known.sum()), 1), 0)
    return np.abs(fft.rfft(centred * window)) * (2 / window.sum())
