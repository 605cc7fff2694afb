"""The one place at which a `Mode` is made, for a string, any other resonator and an envelope."""

from collections.abc import Iterable
from dataclasses import dataclass

from analysis.modes.judge.flags import FLAG_MEANINGS
from analysis.modes.law.backbone import backbone
from analysis.modes.law.measurement import (
    CUBIC,
    DRY,
    QUADRATIC,
    VISCOUS,
    Damping,
    Estimate,
    Measurement,
)
from analysis.modes.result import MainDamping, Mode, Polarisation, Trace
from analysis.modes.significance import DEVIATIONS

BARELY = 0.1  # Under so many lifetimes in the record, a mode has barely decayed.
IMPRECISE = 0.2  # A rate with a larger relative error is under five error bars from zero.
BOUND_DEVIATIONS = 1.96  # This is the upper end of a 95 % interval.
TERM_FLAGS = {DRY: "dry_friction", QUADRATIC: "quadratic_damping", CUBIC: "amplitude_dependent"}
TERM_NAMES: dict[int, MainDamping] = {
    VISCOUS: "viscous",
    DRY: "dry friction",
    QUADRATIC: "quadratic drag",
    CUBIC: "cubic",
}


@dataclass(frozen=True, kw_only=True)
class Frequency:
    """This is a mode's frequency, with its split, glide and drift. Each is None if none shows."""

    hz: Estimate
    split_hz: float | None = None
    polarisations: tuple[Polarisation, ...] = ()
    glide_hz: float | None = None
    drift_hz_per_s: Estimate | None = None

    @property
    def moves(self) -> bool:
        """Return whether the pitch glides or drifts."""
        return self.glide_hz is not None or self.drift_hz_per_s is not None


def build_mode(
    number: int,
    measurement: Measurement,
    damping: Damping,
    frequency: Frequency,
    *,
    flags: Iterable[str] = (),
    efficiency: float = 1.0,
    trace: Trace | None = None,
) -> Mode:
    """Return a mode in the samples' unit, with its backbone and with all its flags.

    `flags` are those that only the caller can know. The rest follow from the other arguments.
    """
    rate, drift = damping.rate, frequency.drift_hz_per_s
    shares = damping.shares(measurement.valid) if damping.terms else {VISCOUS: rate.value}
    whole_rate = sum(shares.values())
    duration_s = len(measurement.times_s) * measurement.step_s
    tests = {
        "split": frequency.split_hz is not None,
        "glide": frequency.glide_hz is not None,
        "drift": drift is not None,
        **{flag: exponent in damping.terms for exponent, flag in TERM_FLAGS.items()},
        # The viscous part of a clear decay may be nothing, so its error is judged by the whole.
        **rate_tests(whole_rate, rate.sd, duration_s),
    }
    may_be_zero = bool(damping.terms) and rate.value < BOUND_DEVIATIONS * rate.sd
    bound = rate_bound(rate.value, rate.sd) if tests["no_decay"] or may_be_zero else None
    raised = {*flags, *(flag for flag, holds in tests.items() if holds)}

    def term(exponent: int) -> tuple[float, float] | tuple[None, None]:
        """Return a term's coefficient and its error in the samples' unit, if the law has it."""
        if exponent not in damping.terms:
            return None, None
        estimate, factor = damping.terms[exponent], measurement.unit**-exponent
        return estimate.value * factor, estimate.sd * factor

    dry, dry_sd = term(DRY)
    quadratic, quadratic_sd = term(QUADRATIC)
    cubic, cubic_sd = term(CUBIC)
    return Mode(
        mode=number,
        frequency_hz=frequency.hz.value,
        frequency_sd_hz=frequency.hz.sd,
        decay_rate=rate.value,
        decay_rate_sd=rate.sd,
        amplitude=damping.amplitude * measurement.unit,
        efficiency=efficiency,
        split_hz=frequency.split_hz,
        polarisations=frequency.polarisations,
        glide_hz=frequency.glide_hz,
        flags=tuple(flag for flag in FLAG_MEANINGS if flag in raised),
        trace=trace,
        decay_from="poles" if damping.from_poles else "norm",
        decay_rate_bound=bound,
        drift_hz_per_s=None if drift is None else drift.value,
        drift_sd_hz_per_s=None if drift is None else drift.sd,
        nonlinear_damping=cubic,
        nonlinear_damping_sd=cubic_sd,
        misfit=damping.misfit,
        dry_friction=dry,
        dry_friction_sd=dry_sd,
        quadratic_damping=quadratic,
        quadratic_damping_sd=quadratic_sd,
        main_damping=TERM_NAMES[max(shares, key=lambda exponent: shares[exponent])],
        backbone=backbone(measurement, damping),
    )


def rate_tests(rate: float, sd: float, duration_s: float) -> dict[str, bool]:
    """Return the flags that depend only on a decay rate and its error, and whether each holds.

    `rate` and `sd` are in 1/s, and `duration_s` is the length of the stretch that was fitted.
    """
    lifetimes = abs(rate) * duration_s
    no_decay = abs(rate) < DEVIATIONS * sd and lifetimes < 1
    return {
        "growing": rate < 0 and not no_decay,
        "barely_decayed": lifetimes < BARELY,
        "no_decay": no_decay,
        "imprecise": sd > IMPRECISE * abs(rate) and not no_decay,
    }


def rate_bound(rate: float, sd: float) -> float:
    """Return the most that a decay rate can be, at 95 %."""
    return max(rate, 0) + BOUND_DEVIATIONS * sd
