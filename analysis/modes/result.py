"""What `fit_modes` returns."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from analysis.arrays import Complexes, Floats, Mask
from analysis.modes.judge.flags import UNRELIABLE

FILTER_DELAY_S = 1e-3  # by which a thinned record's clock may be late


@dataclass(frozen=True, eq=False, kw_only=True)
class Trace:
    """A mode through the record, segment by segment, for plotting and for checking the fit."""

    times_s: Floats
    centre_hz: float
    measured: Complexes  # (channels, segments): the amplitude of a tone at `centre_hz`
    fitted: Complexes  # the same from the poles and lines
    steadied: Complexes  # as measured, with the other tones and the pitch's movement taken out
    poles: int  # how many the band was fitted with
    envelope: Floats  # the norm over the channels, with the other tones removed
    noise: float  # the rms norm that noise alone gives
    kept: Mask | None = None  # False for the segments that were left out
    fitted_envelope: Floats | None = None  # from which the decay rate was taken
    pitch_hz: Floats | None = None  # the frequency in each segment, by the glide and the drift

    def spectra(self, padding: int = 4) -> tuple[Floats, Floats, Floats, Floats]:
        """Frequencies near the mode in Hz, and the amplitudes of data, model and residual there."""
        count, step = len(self.times_s), self.times_s[1] - self.times_s[0]
        parts = np.array([self.measured, self.fitted, self.measured - self.fitted])
        if self.kept is not None:
            parts[0] = np.where(self.kept, self.measured, self.fitted)
            parts[2] *= self.kept
        data, model, residual = np.fft.fftshift(
            np.linalg.norm(np.fft.fft(parts, padding * count), axis=1) / count, axes=1
        )
        offsets_hz = np.fft.fftshift(np.fft.fftfreq(padding * count, step))
        return self.centre_hz + offsets_hz, data, model, residual


@dataclass(frozen=True, kw_only=True)
class Polarisation:
    """One of the two eigenvalues of a split mode."""

    frequency_hz: float
    frequency_sd_hz: float
    decay_rate: float
    decay_rate_sd: float
    amplitude: float


@dataclass(frozen=True, kw_only=True)
class Mode:
    """One mode's eigenvalue, with standard deviations."""

    mode: int
    frequency_hz: float
    frequency_sd_hz: float
    decay_rate: float  # of the amplitude, in 1/s; at small amplitude, if it depends on that
    decay_rate_sd: float
    amplitude: float  # at the first sample: the norm over the channels, in their unit
    efficiency: float  # the share of the record's information that the compression kept
    split_hz: float | None = None
    polarisations: tuple[Polarisation, ...] = ()  # both, lower first, if `split_hz` is known
    glide_hz: float | None = None  # how far above `frequency_hz` the pitch starts
    flags: tuple[str, ...] = ()
    trace: Trace | None = field(default=None, repr=False, compare=False)
    decay_from: Literal["norm", "poles"] = "norm"
    decay_rate_bound: float | None = None  # the most it can be, at 95 %, if no decay shows
    drift_hz_per_s: float | None = None  # `frequency_hz` is then that at the first sample
    drift_sd_hz_per_s: float | None = None
    nonlinear_damping: float | None = None  # β, where the rate is `decay_rate` + β·amplitude²
    nonlinear_damping_sd: float | None = None

    @property
    def eigenvalue(self) -> complex:
        return complex(-self.decay_rate, 2 * math.pi * self.frequency_hz)

    @property
    def q(self) -> float:
        return math.pi * self.frequency_hz / self.decay_rate

    @property
    def reliable(self) -> bool:
        return UNRELIABLE.isdisjoint(self.flags)


@dataclass(frozen=True)
class MissingMode:
    mode: int
    reason: str


@dataclass(frozen=True)
class OtherPeak:
    """A tone that is no mode of the series. Its figures are rough, and have no error bars."""

    frequency_hz: float
    decay_rate: float | None  # None if it is steady
    amplitude: float  # at the first sample
    removed_from: int | None = None  # the mode whose band it lay in


@dataclass(frozen=True)
class Stretch:
    """A part of the record that was left out, in seconds from its first sample."""

    start_s: float
    stop_s: float
    # A spike or a thump; a knock or lost samples; and what comes before or after the free decay.
    cause: Literal["burst", "jump", "before", "after"]


@dataclass(frozen=True, kw_only=True)
class ModeFit:
    """The modes of one record. A string's follow f = n·f₀·√(1 + inharmonicity·n²)."""

    rate_hz: float
    fundamental_hz: float | None  # mode 1 of that series, even if it is absent; or no series
    inharmonicity: float | None  # None with fewer than two modes
    modes: tuple[Mode, ...]
    missing: tuple[MissingMode, ...]
    other_peaks: tuple[OtherPeak, ...] = ()
    left_out: tuple[Stretch, ...] = ()
    advice: str | None = None  # for the user, if the record does not look like a string's

    def mode(self, number: int) -> Mode | None:
        """The mode of that number, or None if it was not found."""
        return next((mode for mode in self.modes if mode.mode == number), None)

    def leaves_out(self, times_s: Floats) -> bool:
        """Whether all these moments lie in disturbances that were left out. The very start counts
        as none, since that is where too strong a drive shows."""
        spans = np.array(
            [(s.start_s, s.stop_s + FILTER_DELAY_S) for s in self.left_out if s.start_s]
        )
        starts, stops = spans.reshape(-1, 2, 1).swapaxes(0, 1)
        return bool(((starts <= times_s) & (times_s < stops)).any(axis=0).all())

    def flagged(self, *flags: str) -> "ModeFit":
        """The same fit with these flags added to every mode."""
        if not flags:
            return self
        modes = (replace(m, flags=tuple(dict.fromkeys(m.flags + flags))) for m in self.modes)
        return replace(self, modes=tuple(modes))
