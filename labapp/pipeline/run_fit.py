"""Fitting one run that is in memory."""

import math
from dataclasses import dataclass, replace
from functools import partial

from analysis import (
    MissingMode,
    Mode,
    ModeFit,
    fit_envelope,
    fit_modes,
)
from analysis.modes.judge.channels import has_dead_channel
from analysis.modes.peaks.series import HINT_TOLERANCE
from analysis.physics import Gas, outside_validity
from labapp.pipeline.envelope import from_its_stretch
from labapp.pipeline.options import FitOptions
from labapp.pipeline.signal import Signal, as_fitted
from labapp.storage.readers.choice import choose_channels
from labapp.storage.run import RunInfo

RUN_FLAG_MEANINGS = {
    "pressure_moved": "The pressure moved during the shot.",
    "numbered_by_drive": "The strongest peak was taken as the driven mode, to number the rest.",
    "altered": "The file has been edited or damaged since it was written. Check its settings.",
    "no_pressure_after": "The gauge failed after the shot, so only the reading before is known.",
}


@dataclass(frozen=True, kw_only=True)
class RunFit:
    """The modes of one run, with what is needed to read them."""

    info: RunInfo
    fit: ModeFit
    start_s: float
    stop_s: float
    unit: str  # of the amplitudes: "m", "m/s", "V", or "" for a recording's own
    clipped_samples: int
    outside_samples: int
    channels: tuple[str, ...] = ()  # those that were fitted
    remarks: tuple[str, ...] = ()  # on how it was fitted. They are among the warnings
    ring_downs: tuple["RunFit", ...] = ()  # With the option `each`, `fit` holds the means of these.
    left_out_because: str = ""  # why this is one of those ring-downs, but is not in the means

    def averaged(self, number: int) -> list[Mode]:
        """Return the mode of this number from each of the `ring_downs` that counts in its mean."""
        takes = (one.fit.mode(number) for one in self.ring_downs if not one.left_out_because)
        return [mode for mode in takes if mode and mode.reliable]

    @property
    def own_modes(self) -> list[Mode]:
        """The mode that the run drove, or every mode if it names none."""
        return [mode for mode in self.fit.modes if self.info.driven_mode in (None, mode.mode)]

    @property
    def warnings(self) -> list[str]:
        """What is wrong with the run as a whole, in sentences."""
        info = self.info
        found = [*self.remarks, *(RUN_FLAG_MEANINGS.get(flag, flag) for flag in info.flags)]
        if self.clipped_samples:
            found.append(f"{self.clipped_samples} samples are clipped.")
        if self.outside_samples:
            found.append(f"{self.outside_samples} samples are outside the calibrated range.")
        if any("dead_channel" in mode.flags for mode in self.fit.modes):
            found.append("One channel shows no motion. Is its detector dead, or its cable out?")
        if info.kind == "ring-down" and _ends_early(self.fit):
            found.append(f"The ringing is cut short at {self.stop_s:.3g} s. Did the string break?")
        if self.unit == "V" and not info.linear_sensor:
            found.append("There is no calibration, so detector volts were fitted.")
        if self.fit.advice and info.kind == "imported":  # a rig's runs are known to be a string's
            found.append(self.fit.advice)
        if info.pressure_pa is not None and info.is_string:
            largest = max((m.amplitude for m in self.fit.modes), default=0) * (self.unit == "m")
            gas = Gas(info.pressure_pa, info.gas)
            found += outside_validity(info.wire, gas, [1], damping="rarefied", amplitude_m=largest)
        return found


def fit_signal(info: RunInfo, signal: Signal, options: FitOptions) -> RunFit:
    info = as_fitted(info, options)
    start_s, stop_s = signal.start_s, signal.start_s + len(signal.samples) / signal.rate_hz
    if info.envelope:
        frequency_hz = _first(options.fundamental_hz, info.fundamental_hz)
        found = fit_envelope(
            signal.samples, signal.rate_hz, scale=info.envelope, frequency=frequency_hz
        )
        fit = from_its_stretch(found, info)
        start_s, stop_s = start_s + found.start_s, start_s + found.stop_s
    elif info.is_string:
        fit, info = _fit_string(info, signal, options)
    else:
        fit = _fitter(info, signal, options)(series="none")
    fit = fit.flagged(*_run_flags(info, signal, fit))
    if not info.envelope:
        first_s, last_s = _free_decay_s(fit, stop_s - start_s)
        fit, start_s, stop_s = fit.delayed(-first_s), start_s + first_s, start_s + last_s
    return RunFit(
        info=info,
        fit=fit,
        start_s=start_s,
        stop_s=stop_s,
        unit=signal.unit,
        clipped_samples=signal.clipped_samples,
        outside_samples=signal.outside_samples,
        channels=tuple(info.channels[k] for k in choose_channels(info.channels, options.channels)),
    )


def _free_decay_s(fit: ModeFit, duration_s: float) -> tuple[float, float]:
    """Return when the free decay starts and ends, from the signal's first sample."""
    return (
        next((one.stop_s for one in fit.left_out if one.cause == "before"), 0.0),
        next((one.start_s for one in fit.left_out if one.cause == "after"), duration_s),
    )


def _fitter(info: RunInfo, signal: Signal, options: FitOptions) -> partial[ModeFit]:
    return partial(
        fit_modes,
        signal.samples,
        signal.rate_hz,
        modes=options.modes,
        hum=info.hum_hz if options.hum_hz is None else options.hum_hz or None,
        lines=info.lines_hz,
        glide=info.kind == "ring-down",
        gain_sd=signal.gain_sd,
    )


def _fit_string(info: RunInfo, signal: Signal, options: FitOptions) -> tuple[ModeFit, RunInfo]:
    known_series = options.fundamental_hz is None and info.fundamental_hz is not None
    nominal_hz = None if info.kind == "imported" else math.sqrt(info.wire.c2) / (2 * math.pi)
    fundamental_hz = _first(options.fundamental_hz, info.fundamental_hz, nominal_hz)
    inharmonicity = info.inharmonicity if known_series else None
    fit_from = partial(_fitter(info, signal, options), inharmonicity=inharmonicity)
    fit = fit_from(fundamental=fundamental_hz)
    if info.kind == "imported" and info.driven_mode:
        # Modes 3, 6 and 9 look like 1, 2 and 3, unless the strongest is known to have been driven.
        every = fit_from(fundamental=fundamental_hz, modes=None) if options.modes else fit
        strongest = max(every.modes, key=lambda mode: mode.amplitude, default=None)
        if strongest:
            implied_hz = strongest.frequency_hz / info.driven_mode
            allowed = abs(implied_hz / (fundamental_hz or implied_hz) - 1) < HINT_TOLERANCE
            if allowed and (strongest.mode != info.driven_mode or "lone_peak" in strongest.flags):
                fit = fit_from(fundamental=implied_hz)
                flags = ("numbered_by_drive",) * (fundamental_hz is None and len(every.modes) > 1)
                info = info.model_copy(update={"flags": info.flags + flags})
    listed = {entry.mode for entry in fit.modes} | {entry.mode for entry in fit.missing}
    if info.driven_mode and info.driven_mode not in listed and not options.modes:
        absent = MissingMode(info.driven_mode, "it was driven, but no decaying peak is there")
        fit = replace(fit, missing=(*fit.missing, absent))
    if info.kind != "imported":  # A DAQ has no automatic gain, so its noise rose by itself.
        fit = replace(fit, modes=tuple(_without_flag(m, "automatic_gain") for m in fit.modes))
    return fit, info


def _without_flag(mode: Mode, flag: str) -> Mode:
    return replace(mode, flags=tuple(other for other in mode.flags if other != flag))


def _run_flags(info: RunInfo, signal: Signal, fit: ModeFit) -> list[str]:
    conditions = {
        "clipped": not fit.leaves_out(signal.clipped / signal.rate_hz),
        "outside_calibration": not fit.leaves_out(signal.outside / signal.rate_hz),
        "dead_channel": signal.slopes is not None and has_dead_channel(fit, signal.slopes),
        # Nobody touches a rig's string, and its two detectors' norm has no nulls. So it broke.
        "cut_off": info.kind == "ring-down" and signal.samples.shape[1] > 1 and _ends_early(fit),
        "uncalibrated": signal.unit == "V" and not info.linear_sensor,
    }
    return [flag for flag, holds in conditions.items() if holds]


def _ends_early(fit: ModeFit) -> bool:
    return any(stretch.cause == "after" for stretch in fit.left_out)


def _first(*values: float | None) -> float | None:
    return next((value for value in values if value is not None), None)
