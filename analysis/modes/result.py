"""What `fit_modes` returns."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from analysis.arrays import Complexes, Floats, Mask
from analysis.modes.judge.flags import (
    ADVICE_IF_INEXACT,
    ADVICE_IF_NOT_VISCOUS,
    ADVICE_IF_UNUSABLE,
    ADVICE_IF_WEAK,
    GOOD_MISFIT,
    GOOD_PRECISION,
    UNRELIABLE,
)

MainDamping = Literal["viscous", "dry friction", "quadratic drag", "cubic"]
FILTER_DELAY_S = 1e-3  # The filter that thins a record may make its clock late by this much.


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
        """Return frequencies near the mode in Hz, and the data's, the model's and the residual's
        amplitudes there. The spectrum is interpolated by the factor `padding`."""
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
class BackbonePoint:
    """A mode's local frequency and decay rate, over one part of its decay. No law is assumed."""

    amplitude: float  # in the middle of that part, in the unit of the mode's amplitude
    frequency_hz: float  # NaN for an envelope whose frequency is not known
    frequency_sd_hz: float  # NaN for an envelope that has no phase
    decay_rate: float  # −d ln(amplitude)/dt, in 1/s
    decay_rate_sd: float


@dataclass(frozen=True, kw_only=True)
class Mode:
    """One mode's eigenvalue, with standard deviations."""

    mode: int
    frequency_hz: float
    frequency_sd_hz: float
    decay_rate: float  # of the amplitude, in 1/s; at small amplitude, if it depends on that
    decay_rate_sd: float
    amplitude: float  # at the first fitted sample: the norm over the channels, in their unit
    efficiency: float  # the share of the record's information that the compression kept
    split_hz: float | None = None
    polarisations: tuple[Polarisation, ...] = ()  # both, lower first, if `split_hz` is known
    glide_hz: float | None = None  # how far above `frequency_hz` the pitch starts
    flags: tuple[str, ...] = ()
    trace: Trace | None = field(default=None, repr=False, compare=False)
    decay_from: Literal["norm", "poles"] = "norm"
    decay_rate_bound: float | None = None  # the most it can be, at 95 %, if no decay shows
    drift_hz_per_s: float | None = None  # `frequency_hz` is then that at the first fitted sample
    drift_sd_hz_per_s: float | None = None
    nonlinear_damping: float | None = None  # β, where the rate is `decay_rate` + β·amplitude²
    nonlinear_damping_sd: float | None = None
    misfit: float = 0.0  # the envelope's rms departure from the fit, beyond noise, as a share
    # The amplitude A obeys dA/dt = −(d + decay_rate·A + q·A² + β·A³). A term is None unless the
    # record calls for it.
    dry_friction: float | None = None  # d, in the amplitude's unit per second
    dry_friction_sd: float | None = None
    quadratic_damping: float | None = None  # q, per unit of amplitude and per second
    quadratic_damping_sd: float | None = None
    # This names the term that takes most of the amplitude away in the record.
    main_damping: MainDamping = "viscous"
    backbone: tuple[BackbonePoint, ...] = ()  # in order of time; empty for a weak mode

    @property
    def eigenvalue(self) -> complex:
        """The eigenvalue λ = −decay_rate + 2πi·frequency_hz, in 1/s."""
        return complex(-self.decay_rate, 2 * math.pi * self.frequency_hz)

    @property
    def q(self) -> float:
        """The quality factor, π·frequency_hz / decay_rate."""
        return math.pi * self.frequency_hz / self.decay_rate

    @property
    def damping_ratio(self) -> float:
        """The damping as a share of critical damping, decay_rate / |λ|, which is nearly 1/(2Q)."""
        return self.decay_rate / abs(self.eigenvalue)

    @property
    def lifetime_s(self) -> float:
        """The time in which the amplitude falls by a factor e, which is 1/decay_rate."""
        return 1 / self.decay_rate if self.decay_rate else math.inf

    @property
    def reliable(self) -> bool:
        """Whether the number and its error bar can be trusted."""
        return UNRELIABLE.isdisjoint(self.flags)

    @property
    def verdict(self) -> Literal["good", "approximate", "unusable"]:
        """A good mode has a rate within 2 %, and an envelope within 5 % of its fit. Any other is
        approximate if it is reliable, and unusable if it is not."""
        if not self.reliable:
            return "unusable"
        precise = self.decay_rate_sd <= GOOD_PRECISION * self.decay_rate
        return "good" if precise and self.misfit <= GOOD_MISFIT else "approximate"

    @property
    def advice(self) -> str | None:
        """One sentence on what most limits the mode, and what to do. It is None for a good one,
        unless the viscous rate is not its main damping."""
        if self.reliable and self.main_damping != "viscous":
            return ADVICE_IF_NOT_VISCOUS.format(cause=self.main_damping)
        if self.verdict == "good":
            return None
        for flag, sentence in ADVICE_IF_UNUSABLE.items():
            if flag in self.flags:
                return sentence
        otherwise = ADVICE_IF_INEXACT["non_exponential"] if self.misfit else ADVICE_IF_WEAK
        causes = (sentence for flag, sentence in ADVICE_IF_INEXACT.items() if flag in self.flags)
        cause = next(causes, otherwise)
        return cause if self.reliable else f"The error is over 20 %: {cause[0].lower()}{cause[1:]}"

    def flagged(self, *flags: str) -> "Mode":
        """Return the same mode with these flags added."""
        return replace(self, flags=tuple(dict.fromkeys(self.flags + flags)))


@dataclass(frozen=True)
class MissingMode:
    """A mode that was asked for or expected, and why it is not among the results."""

    mode: int
    reason: str


@dataclass(frozen=True)
class OtherPeak:
    """A tone that is no mode of the series. Its figures are rough, and have no error bars."""

    frequency_hz: float
    decay_rate: float | None  # None if it is steady
    amplitude: float  # at the first fitted sample, or after a jump that may have started it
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
    advice: str | None = None  # for the user, if the record is no string's or has many ring-downs

    def mode(self, number: int) -> Mode | None:
        """Return the mode of that number, or None if it was not found."""
        return next((mode for mode in self.modes if mode.mode == number), None)

    def leaves_out(self, times_s: Floats) -> bool:
        """Return whether all these moments lie in stretches that were left out.

        A burst at the very start does not count, since that is where too strong a drive shows.
        """
        counted = (s for s in self.left_out if s.start_s or s.cause == "before")
        spans = np.array([(s.start_s, s.stop_s + FILTER_DELAY_S) for s in counted])
        starts, stops = spans.reshape(-1, 2, 1).swapaxes(0, 1)
        return bool(((starts <= times_s) & (times_s < stops)).any(axis=0).all())

    def flagged(self, *flags: str) -> "ModeFit":
        """Return the same fit with these flags added to every mode."""
        if not flags:
            return self
        return replace(self, modes=tuple(mode.flagged(*flags) for mode in self.modes))

    def within(self, start_s: float, stop_s: float, duration_s: float) -> "ModeFit":
        """Return this fit of a stretch as the fit of the whole record, which lasts `duration_s`.

        Its times then count from the record's first sample, and the rest is listed as left out.
        """
        fit = self.delayed(start_s)
        before = (Stretch(0.0, start_s, "before"),) if start_s > 0 else ()
        after = (Stretch(stop_s, duration_s, "after"),) if stop_s < duration_s else ()
        inner = fit.left_out
        # A stretch that the fit itself left out at either end is joined to the rest.
        if before and inner and inner[0].cause == "before":
            before, inner = (Stretch(0.0, inner[0].stop_s, "before"),), inner[1:]
        if after and inner and inner[-1].cause == "after":
            after, inner = (Stretch(inner[-1].start_s, duration_s, "after"),), inner[:-1]
        return replace(fit, left_out=before + inner + after)

    def delayed(self, by_s: float) -> "ModeFit":
        """Return the same fit with `by_s` added to the times of its traces and its stretches."""
        if not by_s:
            return self
        modes = (
            replace(m, trace=m.trace and replace(m.trace, times_s=m.trace.times_s + by_s))
            for m in self.modes
        )
        left_out = (Stretch(s.start_s + by_s, s.stop_s + by_s, s.cause) for s in self.left_out)
        return replace(self, modes=tuple(modes), left_out=tuple(left_out))
