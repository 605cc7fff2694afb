"""What `fit_modes` returns."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.modes.flags import UNRELIABLE


@dataclass(frozen=True, eq=False, kw_only=True)
class Trace:
    """A mode through the record, segment by segment, for plotting and for checking the fit."""

    times_s: Floats
    centre_hz: float
    measured: Complexes  # (channels, segments): the amplitude of a tone at `centre_hz`
    fitted: Complexes  # the same from the poles and lines
    steadied: Complexes  # as measured, with the steady lines and the pitch glide taken out
    poles: int  # how many the band was fitted with
    envelope: Floats  # the norm over the channels, with the steady lines removed
    noise: float  # the rms norm that noise alone gives

    def spectra(self, padding: int = 4) -> tuple[Floats, Floats, Floats, Floats]:
        """Frequencies near the mode in Hz, and the amplitudes of data, model and residual there."""
        count, step = len(self.times_s), self.times_s[1] - self.times_s[0]
        parts = np.array([self.measured, self.fitted, self.measured - self.fitted])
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
    decay_rate: float  # of the amplitude, in 1/s; negative only when flagged as growing
    decay_rate_sd: float
    amplitude: float  # at the first sample: the norm over the channels, in their unit
    efficiency: float  # the share of the record's information that the compression kept
    split_hz: float | None = None
    polarisations: tuple[Polarisation, ...] = ()  # both, lower first, if `split_hz` is known
    glide_hz: float | None = None  # how far above `frequency_hz` the pitch starts
    flags: tuple[str, ...] = ()
    trace: Trace | None = field(default=None, repr=False, compare=False)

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


@dataclass(frozen=True, kw_only=True)
class ModeFit:
    """The modes of one record. Together they follow f = n·f₀·√(1 + inharmonicity·n²)."""

    rate_hz: float
    fundamental_hz: float | None  # mode 1 of that series, even if it is absent
    inharmonicity: float | None  # None with fewer than two modes
    modes: tuple[Mode, ...]
    missing: tuple[MissingMode, ...]

    def mode(self, number: int) -> Mode | None:
        """The mode of that number, or None if it was not found."""
        return next((mode for mode in self.modes if mode.mode == number), None)

    def flagged(self, *flags: str) -> "ModeFit":
        """The same fit with these flags added to every mode."""
        modes = (replace(m, flags=tuple(dict.fromkeys(m.flags + flags))) for m in self.modes)
        return replace(self, modes=tuple(modes))
